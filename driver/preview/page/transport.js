// The transport controls: play, seek, choose a note, and loop.

import { carried, placeOf, timeOf } from "./bars.js";
import { $, press } from "./elements.js";
import { clamp, countUpTo, pitchName } from "./numbers.js";
import { EPSILON } from "./piece.js";

const SHORTEST_LOOP = 0.05;
/** The seconds after a bar line in which, while playing, a skip back goes to the bar before. */
const JUST_PASSED = 0.3;

export class Transport {
  following = true;
  #player;
  #timeline;
  #listing;
  #piece = null;
  #range = null;
  #looping = false;
  #chosen = null;

  constructor(player, timeline, listing) {
    this.#player = player;
    this.#timeline = timeline;
    this.#listing = listing;
  }

  get hasPiece() {
    return this.#piece !== null;
  }

  /** The place and the loop in bars, in a form that can be stored and given to `restore`. */
  get settings() {
    const [piece, range] = [this.#piece, this.#range];
    return {
      pattern: piece.pattern,
      place: placeOf(piece, this.#player.position),
      range: range && [range.start, range.end].map((time) => placeOf(piece, time)),
      looping: this.#looping,
    };
  }

  restore({ pattern, place, range, looping }) {
    if (pattern !== this.#piece.pattern) return;
    const [start, end] = range?.map((each) => timeOf(this.#piece, each)) ?? [];
    [this.#range, this.#looping] = [range && { start, end }, looping];
    this.#applyLoop();
    this.seek(timeOf(this.#piece, place));
  }

  show(piece) {
    const before = this.#piece;
    this.#piece = piece;
    if (before?.pattern !== piece.pattern) {
      [this.#range, this.#looping] = [null, piece.loop !== null];
    } else if (this.#range) {
      const { start, end } = this.#range;
      this.#range = { start: carried(start, before, piece), end: carried(end, before, piece) };
    }
    this.#mark(null);
    this.#applyLoop();
  }

  togglePlay() {
    if (this.#player.playing) this.#player.pause();
    else this.#player.play();
  }

  toggleFollow() {
    this.following = !this.following;
    press($("follow"), this.following);
  }

  seek(time) {
    const position = clamp(time, 0, this.#piece.seconds);
    this.#mark(null);
    this.#player.seek(position);
    this.#timeline.reveal(position);
    if (this.following) this.#listing.catchUp();
  }

  /** Moves by a bar or a beat, or by seconds if there are no bars. `direction` is 1 or -1. */
  skip(direction, fine) {
    const lines = fine ? this.#piece.grid.beats : this.#piece.grid.bars;
    const now = this.#player.position;
    const before = now - (this.#player.playing ? JUST_PASSED : EPSILON);
    if (lines.length === 0) this.seek(now + direction * (fine ? 0.25 : 2));
    else if (direction > 0) this.seek(lines[countUpTo(lines, now + EPSILON)] ?? Infinity);
    else this.seek(lines[countUpTo(lines, before) - 1] ?? 0);
  }

  choose(note, time = this.#piece.notes.start[note]) {
    this.seek(time);
    this.#mark(note);
  }

  skipNote(direction) {
    const { start, count } = this.#piece.notes;
    const coming = countUpTo(start, this.#player.position - EPSILON);
    const note =
      this.#chosen === null ? coming - (direction < 0 ? 1 : 0) : this.#chosen + direction;
    if (note >= 0 && note < count) this.choose(note);
  }

  /** Goes to the next time that a statement is played, or else to the first. */
  goToOrigin(origin) {
    const { notes, calls } = this.#piece;
    const next = (table) => {
      const later = table.origin.indexOf(
        origin,
        countUpTo(table.start, this.#player.position + EPSILON),
      );
      return later < 0 ? table.origin.indexOf(origin) : later;
    };
    const [note, call] = [next(notes), next(calls)];
    if (note >= 0) this.choose(note);
    else if (call >= 0) this.seek(calls.start[call]);
  }

  /** Loops over `{ start, end }`, or clears the loop for null. */
  loopOver(range) {
    this.#range = range;
    this.#looping = range !== null;
    this.#applyLoop();
    const now = this.#player.position;
    if (this.#range && (now < this.#range.start || now >= this.#range.end)) this.seek(range.start);
  }

  /** Moves the loop's "start" or "end" to the playhead. The other edge resets if they cross. */
  loopEdge(edge) {
    const whole = { start: 0, end: this.#piece.seconds, [edge]: this.#player.position };
    const kept = { ...(this.#range ?? whole), [edge]: this.#player.position };
    this.loopOver(kept.start < kept.end ? kept : whole);
  }

  toggleLoop() {
    this.#looping = !this.#looping;
    this.#applyLoop();
  }

  #applyLoop() {
    const { seconds, frames, rate, loop: marks } = this.#piece;
    if (this.#range) this.#range.end = Math.min(this.#range.end, seconds);
    if (this.#range && this.#range.end - this.#range.start < SHORTEST_LOOP) {
      this.#range = null; // A save may have cut the piece short of it.
      this.#looping = false;
    }
    const loop = this.#range ?? { start: (marks?.start ?? 0) / rate, end: frames / rate };
    this.#player.setLoop(this.#looping && seconds >= SHORTEST_LOOP ? loop : null);
    const afterIntro = marks?.intro ? { start: marks.intro / rate, end: seconds } : null;
    this.#timeline.showRange(this.#range ?? afterIntro, this.#looping);
    press($("loop"), this.#looping);
  }

  #mark(note) {
    const { notes, tracks, drums } = this.#piece;
    this.#chosen = note;
    this.#timeline.showChosen(note);
    const line = this.#listing.choose(note);
    const name = (row) => drums[notes.drum[row]] ?? pitchName(notes.key[row]);
    const words = note === null ? [] : [tracks[notes.track[note]], name(note), line];
    $("spoken").textContent = words.filter(Boolean).join(", ");
  }
}
