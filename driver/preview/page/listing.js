// Shows the score's text, and highlights the lines that are sounding or have a diagnostic.
//
// A score may have 100,000 lines, so only those in view are elements, and one is made again only
// when its look changes. Lines count from 0 here, and from 1 on the screen.

import { tint } from "./colours.js";
import { $, element, press } from "./elements.js";
import { File } from "./file.js";
import { fragmentsOf } from "./line.js";

/** The height of a line and the padding, in pixels. They must match style.css. */
const LINE_HEIGHT = 19;
const PADDING = 8;
const SPARE_LINES = 12;
/** How long scrolling pauses: after the user moves the text, and after a sounding line was seen. */
const HOLD_MILLISECONDS = 4000;
const LINGER_MILLISECONDS = 600;

export class Listing {
  #piece = null;
  #status = { diagnostics: [], documents: [] };
  #visited = null;
  #onPlace;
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

  /**
   * Sets the listing up. A click on a line calls `onOrigin` with that line's first span, and
   * `onPlace` hears of each `{ file, line, column }` that the user points at.
   */
  constructor(onOrigin, onPlace) {
    this.#onPlace = onPlace;
    const listing = $("listing");
    listing.addEventListener("scroll", () => this.#draw());
    new ResizeObserver(() => this.#draw()).observe(listing);
    for (const type of ["wheel", "pointerdown", "keydown"]) {
      $("text").addEventListener(type, () => this.#hold(HOLD_MILLISECONDS), { passive: true });
    }
    $("lines").addEventListener("click", (event) => {
      const y = event.clientY - $("lines").getBoundingClientRect().top - PADDING;
      const line = Math.floor(y / LINE_HEIGHT);
      if (!this.#rows.has(line) || !getSelection().isCollapsed) return;
      const origin = this.#firstSpanOn(line);
      this.#point(this.#shown, line, origin < 0 ? null : this.#placeOf(origin));
      if (origin >= 0) onOrigin(origin);
    });
  }

  show(piece) {
    this.#piece = piece;
    this.#tracks = new Map(piece.tracks.map((each, track) => [each, track]));
    [this.#notes, this.#calls, this.#chosen] = [[], [], null];
    this.#load();
  }

  /** Marks the lines of the diagnostics, and shows the newer text of a save that has errors. */
  showStatus(status) {
    const hasNewText = status.documents.length + this.#status.documents.length > 0;
    [this.#status, this.#visited] = [status, null];
    if (hasNewText) this.#load();
    else this.#draw();
  }

  /** Shows the line of a diagnostic. */
  goTo({ file, line, column }) {
    this.#onPlace({ file, line, column });
    const position = this.#files.findIndex((each) => each.name === file);
    if (position < 0) return;
    this.#visited = { file, line };
    this.#scrollTo(position, line - 1);
    this.#hold(HOLD_MILLISECONDS);
  }

  /** Reports the place of a note to `onPlace`. */
  pointAt(note) {
    const place = this.#placeOf(this.#piece.notes.origin[note]);
    if (place) this.#point(place.file, place.line, place);
  }

  #load() {
    const name = this.#files[this.#shown]?.name;
    const byName = (documents) => new Map(documents.map((each) => [each.name, each.text]));
    const compiled = byName(this.#piece?.documents ?? []);
    const latest = new Map([...compiled, ...byName(this.#status.documents)]);
    this.#files = [...latest].map(([each, text]) => new File(each, text, compiled.get(each) ?? ""));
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
    [this.#chosen, this.#visited] = [note, null];
    this.#draw();
    const place = note === null ? null : this.#placeOf(this.#piece.notes.origin[note]);
    if (place === null) return "";
    this.#reveal(note);
    this.#hold(HOLD_MILLISECONDS);
    return `line ${place.line + 1} of ${this.#files[place.file].name}`;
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

  /** Finds a span in the text that is shown, or gives null if a later save has changed it. */
  #placeOf(origin) {
    const { document, start, end } = this.#piece.spans;
    const found = this.#files[document[origin]]?.find(start[origin], end[origin]);
    return found ? { file: document[origin], ...found } : null;
  }

  #firstSpanOn(line) {
    if (this.#piece === null) return -1;
    const isOnIt = (place) => place?.file === this.#shown && place.line === line;
    const { notes, calls, spans } = this.#piece;
    const played = [...new Set([...notes.origin, ...calls.origin])];
    const found = played.filter((origin) => isOnIt(this.#placeOf(origin)));
    return found.sort((a, b) => spans.start[a] - spans.start[b])[0] ?? -1;
  }

  /** Reports a place to `onPlace`, with the column of a span on its line if there is one. */
  #point(position, line, place) {
    const file = this.#files[position];
    const before = place ? file.text.slice(file.starts[line], place.start) : "";
    this.#onPlace({ file: file.name, line: line + 1, column: [...before].length + 1 });
  }

  // Following

  #hold(milliseconds) {
    this.#heldUntil = Math.max(this.#heldUntil, performance.now() + milliseconds);
  }

  #follow() {
    const notes = this.#notes.filter((note) => this.#placeOf(this.#piece.notes.origin[note]));
    if (notes.some((note) => this.#isInView(note))) this.#hold(LINGER_MILLISECONDS);
    else if (notes.length > 0 && performance.now() > this.#heldUntil) this.#reveal(notes.at(-1));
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
    const { file, line } = this.#placeOf(this.#piece.notes.origin[note]);
    this.#scrollTo(file, line);
  }

  #scrollTo(file, line) {
    const listing = $("listing");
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
    const { notes, calls } = this.#piece ?? {};
    const looks = new Map();
    const mark = ({ file: name, line }, kind) => {
      const kinds = [...(looks.get(line - 1)?.kinds ?? []), kind];
      if (name === file.name && line !== null) looks.set(line - 1, { kinds, marks: [] });
    };
    for (const each of this.#status.diagnostics) mark(each, each.severity);
    if (this.#visited) mark(this.#visited, "chosen");
    const add = (origin, kind, track) => {
      const place = this.#placeOf(origin);
      if (place?.file !== this.#shown) return;
      for (let line = place.line; line <= place.last; line++) {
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
    const notation = this.#piece?.notation;
    row.replaceChildren(...fragmentsOf(file.line(line), marks, notation, this.#tracks));
    if (!old) $("lines").insertBefore(row, this.#rows.get(line + 1)?.row ?? null);
    this.#rows.set(line, { row: tint(row, track), look });
  }
}
