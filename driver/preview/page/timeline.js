// The ruler, the roll and the waveform, which share one view, and the overview under them.
//
// A change invalidates what it affects, which is drawn on the next frame. While the piece plays,
// the view turns a page at a time, so that only the playhead and the sounding notes are redrawn.

import { readTheme } from "./colours.js";
import { $, surfaceOf } from "./elements.js";
import { bindGestures } from "./gestures.js";
import { drawLines, drawRuler, gridLines } from "./grid.js";
import { clamp, clock } from "./numbers.js";
import { Roll } from "./roll.js";
import { View } from "./view.js";
import { drawOutline, magnificationOf } from "./waveform.js";

/** The distance in pixels within which the end of a dragged range snaps to a grid line. */
const SNAP = 6;
/** How long the view stays where the user has put it, before it follows the playhead again. */
const HOLD_MILLISECONDS = 3000;

export class Timeline {
  view = new View();
  #theme = readTheme();
  #piece = null;
  #roll = null;
  #outline = null;
  #lines = [];
  #silent = [];
  #sounding = [];
  #chosen = null;
  #range = null;
  #time = 0;
  #heldUntil = 0;
  #dirty = new Set();

  /** Binds the handlers `onSeek(time)`, `onRange(range)` and `onNote(note, time)`. */
  constructor(handlers) {
    bindGestures(this, handlers);
    new ResizeObserver(() => this.#invalidate("view")).observe($("timeline"));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
      this.#theme = readTheme();
      this.#invalidate("view");
    });
  }

  show(piece) {
    this.#piece = piece;
    this.#roll = new Roll(piece, this.view);
    $("music").style.setProperty("--drums", piece.drums.length);
    $("music").style.setProperty("--letters", Math.max(0, ...piece.drums.map((d) => d.length)));
    $("keyboard").ariaLabel = piece.drums.length ? `Drums: ${piece.drums.join(", ")}` : "Keys";
    this.#sounding = [];
    this.view.width = Math.max($("timeline").clientWidth, 1);
    this.view.setLength(piece.seconds);
    $("timeline").setAttribute("aria-valuemax", piece.seconds.toFixed(2));
    this.#invalidate("view");
  }

  showMix(silent, outline) {
    this.#silent = silent;
    this.#outline = outline;
    $("waveform").setAttribute("aria-busy", true);
    this.#invalidate("view");
  }

  drawWaveform() {
    this.#invalidate("waveform");
  }

  showRange(range, isOn) {
    this.#range = range;
    $("range").classList.toggle("off", !isOn);
    this.#placeMarks();
  }

  showChosen(note) {
    this.#chosen = note;
    this.#invalidate("sounding");
  }

  showPosition(time, sounding, follow) {
    if (follow && performance.now() > this.#heldUntil) this.reveal(time);
    if (String(sounding) !== String(this.#sounding)) this.#invalidate("sounding");
    this.#time = time;
    this.#sounding = sounding;
    this.#placeMarks();
    $("timeline").setAttribute("aria-valuenow", time.toFixed(2));
    $("timeline").setAttribute("aria-valuetext", clock(this.#piece.offset + time, 0));
  }

  reveal(time) {
    if (this.view.shows(time)) return;
    this.view.scrollTo(time - 0.04 * this.view.span);
    this.#invalidate("view");
  }

  /** Zooms by a factor, around the time `anchor`. A factor of 0 shows the whole piece. */
  zoom(factor, anchor) {
    const { view } = this;
    view.zoom(factor, anchor ?? (view.shows(this.#time) ? this.#time : view.start + view.span / 2));
    this.#invalidate("view");
  }

  scrollTo(start) {
    this.view.scrollTo(start);
    this.hold();
    this.#invalidate("view");
  }

  hold() {
    this.#heldUntil = performance.now() + HOLD_MILLISECONDS;
  }

  noteAt(x, y) {
    return y >= 0 && y <= $("roll").clientHeight ? this.#roll.noteAt(x, y, this.#silent) : null;
  }

  snapped(x) {
    const gap = (time) => Math.abs(this.view.xOf(time) - x);
    const near = this.#lines.map((line) => line.time).filter((time) => gap(time) <= SNAP);
    const time = near.sort((a, b) => gap(a) - gap(b))[0] ?? this.view.timeAt(x);
    return clamp(time, 0, this.#piece.seconds);
  }

  #invalidate(what) {
    if (this.#piece === null) return;
    if (this.#dirty.size === 0) requestAnimationFrame(() => this.#draw());
    this.#dirty.add(what);
  }

  #draw() {
    const [dirty, { view }, theme] = [this.#dirty, this, this.#theme];
    this.#dirty = new Set();
    if (dirty.has("view")) {
      view.width = Math.max($("timeline").clientWidth, 1);
      this.#lines = gridLines(this.#piece, view);
      drawRuler($("ruler"), this.#lines, view, theme);
      this.#roll.draw(this.#lines, this.#silent, theme);
      this.#placeMarks();
    }
    if (dirty.has("view") || dirty.has("sounding")) {
      this.#roll.drawSounding(this.#sounding, this.#chosen, theme);
    }
    if (dirty.has("view") || dirty.has("waveform")) this.#drawWaveforms();
  }

  #drawWaveforms() {
    const [{ view }, outline, theme] = [this, this.#outline, this.#theme];
    const surface = surfaceOf($("waveform"));
    const strongLines = this.#lines.filter((line) => line.strong);
    drawLines(surface, strongLines, view, theme);
    drawOutline(surface, outline, view.start, view.end, theme);
    drawOutline(surfaceOf($("overview").querySelector("canvas")), outline, 0, view.seconds, theme);
    const scale = magnificationOf(outline);
    $("magnified").hidden = scale === 1;
    $("magnified").textContent = `Quiet: drawn ${scale} times as tall`;
    if (outline.complete && $("waveform").ariaBusy === "true") performance.mark("outlined");
    $("waveform").setAttribute("aria-busy", !outline.complete);
  }

  #placeMarks() {
    const { view } = this;
    const within = (time) => clamp(view.xOf(time), -10, view.width + 10);
    const share = (time) => `${(100 * time) / view.seconds}%`;
    $("playhead").style.transform = `translateX(${within(this.#time)}px)`;
    $("range").hidden = this.#range === null;
    if (this.#range) {
      const [left, right] = [within(this.#range.start), within(this.#range.end)];
      Object.assign($("range").style, { left: `${left}px`, width: `${right - left}px` });
    }
    const frame = $("overview").querySelector(".window");
    frame.classList.toggle("whole", view.isWhole);
    Object.assign(frame.style, { left: share(view.start), width: share(view.span) });
    const place = Math.round((view.width * this.#time) / view.seconds);
    $("overview").querySelector(".place").style.transform = `translateX(${place}px)`;
  }
}
