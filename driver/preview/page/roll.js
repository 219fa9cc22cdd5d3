// Draws the piano roll, and finds the note under the pointer.
//
// Every key that the piece uses fits in the height, so there is nothing to scroll. Drums have a
// lane of their own under the keys, with a row each. The notes that sound are drawn on a second
// canvas, which spares the first from being drawn on every frame.

import { $, surfaceOf } from "./elements.js";
import { drawLines } from "./grid.js";
import { clamp, pitchName } from "./numbers.js";

const BLACK_KEYS = new Set([1, 3, 6, 8, 10]);
const FEWEST_ROWS = 25;
/** The least size of a note, and the distance within which a click picks it, in pixels. */
const THINNEST = 2;
const REACH = 3;
/** The height of a drum's row in pixels, and the most of the roll that drums take from keys. */
const [DRUM_ROW, TALLEST_DRUM_ROW] = [15, 40];
const MOST_FOR_DRUMS = 0.55;
const WIDEST_HIT = 7;

export class Roll {
  #notes;
  #view;
  #top;
  #rows;
  #rowHeight = 1;
  #drums;
  #drumHeight = 0;
  #laneTop = 0;
  #loudest = 0;

  constructor({ notes, drums }, view) {
    this.#drums = drums;
    this.#notes = notes;
    this.#view = view;
    let [low, high] = notes.count ? [Infinity, -Infinity] : [60, 60];
    for (let note = 0; note < notes.count; note++) {
      this.#loudest = Math.max(this.#loudest, notes.velocity[note]);
      if (notes.drum[note] >= 0) continue;
      low = Math.min(low, notes.key[note], notes.key[note] + notes.slide[note]);
      high = Math.max(high, notes.key[note], notes.key[note] + notes.slide[note]);
    }
    this.#rows = low > high ? 0 : Math.max(Math.ceil(high - low) + 5, FEWEST_ROWS);
    this.#top = Math.round((high + low + this.#rows - 1) / 2);
  }

  draw(lines, silent, theme) {
    const surface = surfaceOf($("roll"));
    const [tallest, share] = this.#rows ? [DRUM_ROW, MOST_FOR_DRUMS] : [TALLEST_DRUM_ROW, 1];
    this.#drumHeight = Math.min(tallest, (share * surface.height) / (this.#drums.length || 1));
    this.#laneTop = this.#rows ? surface.height - this.#drumHeight * this.#drums.length : 0;
    this.#rowHeight = this.#laneTop / this.#rows;
    const side = surfaceOf($("keyboard"));
    side.context.textAlign = "right";
    side.context.fillStyle = theme.faint;
    this.#drawKeys(surface, side, theme);
    this.#drawLane(surface, side, theme);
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
    const { start, end, slide, track } = this.#notes;
    const time = this.#view.timeAt(x);
    let [found, least] = [null, Infinity];
    for (const note of this.#notes.between(
      this.#view.timeAt(x - REACH),
      this.#view.timeAt(x + REACH),
    )) {
      const inside = clamp(time, start[note], end[note]);
      const slid = (slide[note] * (inside - start[note])) / (end[note] - start[note]);
      const [top, height] = this.#rowOf(note, slid);
      const above = Math.abs(top + height / 2 - y) - height / 2;
      const gap = Math.max(above, Math.abs(this.#view.xOf(inside) - x), 0);
      const distance = gap + (silent[track[note]] ? 1 : 0);
      if (gap <= REACH && distance <= least) [found, least] = [note, distance];
    }
    return found;
  }

  #yOf(key) {
    return (this.#top - key) * this.#rowHeight;
  }

  #yOfDrum(drum) {
    return this.#laneTop + (this.#drums.length - 1 - drum) * this.#drumHeight;
  }

  /** Returns the top and the height of a note's row, once it has slid so many semitones. */
  #rowOf(note, slid = 0) {
    const { key, drum } = this.#notes;
    if (drum[note] >= 0) return [this.#yOfDrum(drum[note]), this.#drumHeight];
    return [this.#yOf(key[note] + slid), this.#rowHeight];
  }

  #drawLane({ context, width }, side, theme) {
    side.context.font = `${Math.min(this.#drumHeight, 11)}px system-ui, sans-serif`;
    context.fillStyle = theme["black-key"];
    this.#drums.forEach((name, drum) => {
      const y = this.#yOfDrum(drum);
      if (drum % 2 === 0) context.fillRect(0, y, width, this.#drumHeight);
      side.context.fillText(name, side.width - 7, y + this.#drumHeight / 2, side.width - 10);
    });
    if (this.#drums.length === 0 || this.#rows === 0) return;
    for (const each of [context, side.context]) {
      each.fillStyle = theme.bar;
      each.fillRect(0, Math.round(this.#laneTop) - 1, width, 1);
    }
  }

  #drawKeys({ context, width }, side, theme) {
    for (let key = this.#top; key > this.#top - this.#rows; key--) {
      const [y, pitchClass] = [this.#yOf(key), ((key % 12) + 12) % 12];
      context.fillStyle = theme["black-key"];
      if (BLACK_KEYS.has(pitchClass)) context.fillRect(0, y, width, this.#rowHeight);
      context.fillStyle = theme.beat;
      if (pitchClass === 0) context.fillRect(0, Math.round(y + this.#rowHeight), width, 1);
      const labelFits = this.#rowHeight >= 14 && !BLACK_KEYS.has(pitchClass);
      const middle = clamp(y + this.#rowHeight / 2, 6, this.#laneTop - 7);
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
    const { start, end, slide, drum } = this.#notes;
    const [x, [y, row]] = [this.#view.xOf(start[note]), this.#rowOf(note)];
    const widest = drum[note] < 0 ? Infinity : WIDEST_HIT;
    const width = clamp(this.#view.xOf(end[note]) - x - 1, THINNEST, widest);
    const height = Math.max(row - (drum[note] < 0 ? 1 : 2), THINNEST);
    context.beginPath();
    if (slide[note] !== 0) {
      const last = this.#rowOf(note, slide[note])[0];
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
