// Draws the piano roll, and finds the note under the pointer.
//
// Every key that the piece uses fits in the height, so there is nothing to scroll. The notes that
// sound are drawn on a second canvas, which spares the first from being drawn on every frame.

import { $, surfaceOf } from "./elements.js";
import { drawLines } from "./grid.js";
import { clamp, pitchName } from "./numbers.js";

const BLACK_KEYS = new Set([1, 3, 6, 8, 10]);
const FEWEST_ROWS = 25;
/** The least size of a note, and the distance within which a click picks it, in pixels. */
const THINNEST = 2;
const REACH = 3;

export class Roll {
  #notes;
  #view;
  #top;
  #rows;
  #rowHeight = 1;
  #loudest = 0;

  constructor(notes, view) {
    this.#notes = notes;
    this.#view = view;
    let [low, high] = notes.count ? [Infinity, -Infinity] : [60, 60];
    for (let note = 0; note < notes.count; note++) {
      low = Math.min(low, notes.key[note], notes.key[note] + notes.slide[note]);
      high = Math.max(high, notes.key[note], notes.key[note] + notes.slide[note]);
      this.#loudest = Math.max(this.#loudest, notes.velocity[note]);
    }
    this.#rows = Math.max(Math.ceil(high - low) + 5, FEWEST_ROWS);
    this.#top = Math.round((high + low + this.#rows - 1) / 2);
  }

  draw(lines, silent, theme) {
    const surface = surfaceOf($("roll"));
    this.#rowHeight = surface.height / this.#rows;
    this.#drawKeys(surface, theme);
    drawLines(surface, lines, this.#view, theme);
    const shown = this.#notes.between(this.#view.start, this.#view.end);
    const isSilent = (note) => silent[this.#notes.track[note]];
    this.#drawNotes(surface.context, shown.filter(isSilent), () => theme.faint, 0.2);
    const heard = shown.filter((note) => !isSilent(note));
    this.#drawNotes(surface.context, heard, theme.ofTrack, 0.9);
  }

  drawSounding(sounding, chosen, theme) {
    const { context } = surfaceOf($("glow"));
    context.strokeStyle = theme.ink;
    context.lineWidth = 1;
    for (const note of sounding) {
      context.fillStyle = theme.ofTrack(this.#notes.track[note]);
      this.#trace(context, note);
      context.fill();
      context.stroke();
    }
    if (chosen === null) return;
    context.lineWidth = 2.5;
    this.#trace(context, chosen);
    context.stroke();
  }

  /** Returns the nearest note within reach of a point, or null. The top one wins a tie. */
  noteAt(x, y, silent) {
    const { start, end, key, slide, track } = this.#notes;
    const time = this.#view.timeAt(x);
    let [found, least] = [null, Infinity];
    for (const note of this.#notes.between(
      this.#view.timeAt(x - REACH),
      this.#view.timeAt(x + REACH),
    )) {
      const inside = clamp(time, start[note], end[note]);
      const pitch = key[note] + (slide[note] * (inside - start[note])) / (end[note] - start[note]);
      const above = Math.abs(this.#yOf(pitch) + this.#rowHeight / 2 - y) - this.#rowHeight / 2;
      const gap = Math.max(above, Math.abs(this.#view.xOf(inside) - x), 0);
      const distance = gap + (silent[track[note]] ? 1 : 0);
      if (gap <= REACH && distance <= least) [found, least] = [note, distance];
    }
    return found;
  }

  #yOf(key) {
    return (this.#top - key) * this.#rowHeight;
  }

  #drawKeys({ context, width }, theme) {
    const side = surfaceOf($("keyboard"));
    side.context.textAlign = "right";
    side.context.fillStyle = theme.faint;
    for (let key = this.#top; key > this.#top - this.#rows; key--) {
      const [y, pitchClass] = [this.#yOf(key), ((key % 12) + 12) % 12];
      context.fillStyle = theme["black-key"];
      if (BLACK_KEYS.has(pitchClass)) context.fillRect(0, y, width, this.#rowHeight);
      context.fillStyle = theme.beat;
      if (pitchClass === 0) context.fillRect(0, Math.round(y + this.#rowHeight), width, 1);
      const labelFits = this.#rowHeight >= 14 && !BLACK_KEYS.has(pitchClass);
      const middle = clamp(y + this.#rowHeight / 2, 6, side.height - 6);
      if (pitchClass === 0 || labelFits)
        side.context.fillText(pitchName(key), side.width - 7, middle);
    }
  }

  #drawNotes(context, shown, colourOf, opacity) {
    const { start, end, key, track, velocity } = this.#notes;
    const paintedTo = new Map();
    let painting = null;
    for (const note of shown) {
      // Zoomed out, hundreds of notes fall on one pixel. One for each key and track is enough.
      const [row, right] = [key[note] + 1000 * track[note], Math.ceil(this.#view.xOf(end[note]))];
      if (paintedTo.get(row) === right && right - this.#view.xOf(start[note]) <= THINNEST) continue;
      paintedTo.set(row, right);
      if (painting !== track[note]) context.fillStyle = colourOf((painting = track[note]));
      context.globalAlpha = opacity * (0.55 + 0.45 * Math.sqrt(velocity[note] / this.#loudest));
      this.#trace(context, note);
      context.fill();
    }
    context.globalAlpha = 1;
  }

  #trace(context, note) {
    const { start, end, key, slide } = this.#notes;
    const [x, y] = [this.#view.xOf(start[note]), this.#yOf(key[note])];
    const width = Math.max(this.#view.xOf(end[note]) - x - 1, THINNEST);
    const height = Math.max(this.#rowHeight - 1, THINNEST);
    context.beginPath();
    if (slide[note] !== 0) {
      const last = this.#yOf(key[note] + slide[note]);
      context.moveTo(x, y);
      context.lineTo(x + width, last);
      context.lineTo(x + width, last + height);
      context.lineTo(x, y + height);
      context.closePath();
    } else if (width > 4) {
      context.roundRect(x, y + 0.5, width, height, 2);
    } else {
      context.rect(x, y + 0.5, width, height);
    }
  }
}
