// Shows the score's text, and highlights the lines that are sounding.
//
// A score may have 100,000 lines, so only those in view are elements, and one is made again only
// when its look changes. Lines count from 0 here, and from 1 on the screen.

import { tint } from "./colours.js";
import { $, element, press } from "./elements.js";
import { fragmentsOf } from "./line.js";
import { countUpTo } from "./numbers.js";

/** The height of a line and the padding, in pixels. They must match style.css. */
const LINE_HEIGHT = 19;
const PADDING = 8;
const SPARE_LINES = 12;
/** How long scrolling pauses: after the user moves the text, and after a sounding line was seen. */
const HOLD_MILLISECONDS = 4000;
const LINGER_MILLISECONDS = 600;

class File {
  constructor({ name, text }) {
    this.name = name;
    this.text = text;
    this.starts = [0];
    for (const end of text.matchAll(/\r\n|\r|\n/g)) this.starts.push(end.index + end[0].length);
  }

  lineAt(offset) {
    return countUpTo(this.starts, offset) - 1;
  }

  line(number) {
    return this.text.slice(this.starts[number], this.starts[number + 1]).replace(/[\r\n]+$/, "");
  }
}

export class Listing {
  #piece = null;
  #tracks = new Map();
  #files = [];
  #shown = 0;
  #notes = [];
  #calls = [];
  #chosen = null;
  /** The elements on the page, as a map from a line's number to `{ row, look }`. */
  #rows = new Map();
  #heldUntil = 0;
  #catchingUp = false;

  /** Sets the listing up. A click on a line calls `onOrigin` with that line's first span. */
  constructor(onOrigin) {
    const listing = $("listing");
    listing.addEventListener("scroll", () => this.#draw());
    new ResizeObserver(() => this.#draw()).observe(listing);
    for (const type of ["wheel", "pointerdown", "keydown"]) {
      $("text").addEventListener(type, () => this.#hold(HOLD_MILLISECONDS), { passive: true });
    }
    $("lines").addEventListener("click", (event) => {
      const y = event.clientY - $("lines").getBoundingClientRect().top - PADDING;
      const origin = this.#firstSpanOn(Math.floor(y / LINE_HEIGHT));
      if (origin >= 0 && getSelection().isCollapsed) onOrigin(origin);
    });
  }

  show(piece) {
    const name = this.#files[this.#shown]?.name;
    this.#piece = piece;
    this.#tracks = new Map(piece.tracks.map((each, track) => [each, track]));
    this.#files = piece.documents.map((each) => new File(each));
    [this.#notes, this.#calls, this.#chosen] = [[], [], null];
    $("text").hidden = this.#files.length === 0;
    $("files").replaceChildren(...this.#files.map((file, position) => this.#tab(file, position)));
    const shownBefore = this.#files.findIndex((each) => each.name === name);
    if (this.#files.length > 0) this.#open(Math.max(shownBefore, 0));
  }

  highlight(notes, calls, follow) {
    if (this.#files.length === 0) return;
    const changed = `${notes};${calls}` !== `${this.#notes};${this.#calls}`;
    [this.#notes, this.#calls] = [notes, calls];
    if (changed) this.#draw();
    if (follow || this.#catchingUp) this.#follow();
    this.#catchingUp = false;
  }

  /** Makes the next highlighted lines scroll into view at once. */
  catchUp() {
    this.#catchingUp = true;
    this.#heldUntil = 0;
  }

  /** Marks and reveals a note's line, or unmarks it for null. Returns the line's description. */
  choose(note) {
    if (this.#files.length === 0) return "";
    this.#chosen = note;
    this.#draw();
    if (note === null) return "";
    this.#reveal(note);
    this.#hold(HOLD_MILLISECONDS);
    const { file, line } = this.#placeOf(this.#piece.notes.origin[note]);
    return `line ${line + 1} of ${this.#files[file].name}`;
  }

  #tab(file, position) {
    const tab = element("button", "", file.name.split(/[\\/]/).at(-1));
    tab.title = file.name;
    tab.addEventListener("click", () => this.#open(position));
    return tab;
  }

  #open(position) {
    const count = this.#files[position].starts.length;
    this.#shown = position;
    this.#rows.clear();
    [...$("files").children].forEach((tab, each) => press(tab, each === position));
    $("lines").replaceChildren();
    $("lines").style.height = `${count * LINE_HEIGHT + 2 * PADDING}px`;
    $("lines").style.setProperty("--digits", String(count).length);
    this.#draw();
  }

  #placeOf(origin) {
    const { document, start, end } = this.#piece.spans;
    const file = this.#files[document[origin]];
    const [line, last] = [file.lineAt(start[origin]), file.lineAt(end[origin] - 1)];
    return { file: document[origin], line, last, start: start[origin], end: end[origin] };
  }

  #firstSpanOn(line) {
    const { document, start } = this.#piece.spans;
    const [from, to = Infinity] = this.#files[this.#shown].starts.slice(line, line + 2);
    const isOnIt = (origin) =>
      document[origin] === this.#shown && start[origin] >= from && start[origin] < to;
    const played = [this.#piece.notes, this.#piece.calls].flatMap(({ origin }) => [
      ...origin.filter(isOnIt),
    ]);
    return played.reduce(
      (first, each) => (first < 0 || start[each] < start[first] ? each : first),
      -1,
    );
  }

  // Following

  #hold(milliseconds) {
    this.#heldUntil = Math.max(this.#heldUntil, performance.now() + milliseconds);
  }

  #follow() {
    if (this.#notes.some((note) => this.#isInView(note))) this.#hold(LINGER_MILLISECONDS);
    else if (this.#notes.length > 0 && performance.now() > this.#heldUntil)
      this.#reveal(this.#notes.at(-1));
  }

  #isInView(note) {
    const { file, line } = this.#placeOf(this.#piece.notes.origin[note]);
    const y = PADDING + line * LINE_HEIGHT - $("listing").scrollTop;
    const isOnScreen = y >= 0 && y + LINE_HEIGHT <= $("listing").clientHeight;
    return file === this.#shown && isOnScreen && this.#overhangOf(line) === 0;
  }

  /** Returns how far the text must scroll sideways to show the mark in a line. */
  #overhangOf(line) {
    const mark = this.#rows.get(line)?.row.querySelector("mark")?.getBoundingClientRect();
    const { left, right, width } = $("listing").getBoundingClientRect();
    return !mark || (mark.left >= left && mark.left < right - 20)
      ? 0
      : mark.left - left - width / 4;
  }

  #reveal(note) {
    if (this.#isInView(note)) return;
    const listing = $("listing");
    const { file, line } = this.#placeOf(this.#piece.notes.origin[note]);
    if (file !== this.#shown) this.#open(file);
    listing.scrollTo(0, line * LINE_HEIGHT - listing.clientHeight / 3);
    this.#draw();
    listing.scrollLeft += this.#overhangOf(line);
  }

  // Drawing

  #draw() {
    const file = this.#files[this.#shown];
    if (!file) return;
    const { scrollTop, clientHeight } = $("listing");
    const first = Math.max(Math.floor(scrollTop / LINE_HEIGHT) - SPARE_LINES, 0);
    const stop = Math.min(
      Math.ceil((scrollTop + clientHeight) / LINE_HEIGHT) + SPARE_LINES,
      file.starts.length,
    );
    for (const [line, { row }] of this.#rows) {
      if (line >= first && line < stop) continue;
      row.remove();
      this.#rows.delete(line);
    }
    const looks = this.#looks(file);
    for (let line = stop - 1; line >= first; line--) this.#drawLine(file, line, looks.get(line));
  }

  /** Maps each highlighted line to its CSS classes, the track that tints it, and its marks. */
  #looks(file) {
    const { notes, calls } = this.#piece;
    const looks = new Map();
    const add = (origin, kind, track) => {
      const place = this.#placeOf(origin);
      for (let line = place.line; line <= place.last && place.file === this.#shown; line++) {
        const look = looks.get(line) ?? { kinds: [], marks: [] };
        const text = file.line(line);
        const from = Math.max(place.start - file.starts[line], 0);
        const to = Math.min(place.end - file.starts[line], text.length);
        const sharesItsLine =
          /[^\s]/.test(text.slice(0, from)) || /^\s*[^\s#]/.test(text.slice(to));
        if (!look.kinds.includes(kind)) look.kinds.push(kind);
        if (track !== undefined && sharesItsLine) look.marks.push({ from, to, track });
        looks.set(line, { ...look, track: track ?? look.track });
      }
    };
    for (const call of this.#calls) add(calls.origin[call], "calling");
    for (const note of this.#notes) add(notes.origin[note], "lit", notes.track[note]);
    if (this.#chosen !== null) add(notes.origin[this.#chosen], "chosen", notes.track[this.#chosen]);
    return looks;
  }

  /** Draws a line. The line below must be drawn first, to keep the elements in order. */
  #drawLine(file, line, { kinds = [], marks = [], track = 0 } = {}) {
    const look = JSON.stringify([kinds, marks, track]);
    const old = this.#rows.get(line);
    if (old?.look === look) return;
    const row = old?.row ?? element("div");
    row.className = ["line", ...kinds].join(" ");
    row.dataset.number = line + 1;
    row.style.top = `${PADDING + line * LINE_HEIGHT}px`;
    row.replaceChildren(...fragmentsOf(file.line(line), marks, this.#piece.notation, this.#tracks));
    if (!old) $("lines").insertBefore(row, this.#rows.get(line + 1)?.row ?? null);
    this.#rows.set(line, { row: tint(row, track), look });
  }
}
