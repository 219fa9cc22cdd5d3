// The transport controls: play, seek, choose a note, and loop.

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

  show(piece) {
    this.#piece = piece;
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
    const { seconds } = this.#piece;
    if (this.#range && Math.min(this.#range.end, seconds) - this.#range.start < SHORTEST_LOOP) {
      this.#range = null; // A save may have cut the piece short of it.
      this.#looping = false;
    }
    const loop = this.#range ?? { start: 0, end: seconds };
    this.#player.setLoop(this.#looping && seconds >= SHORTEST_LOOP ? loop : null);
    this.#timeline.showRange(this.#range, this.#looping);
    press($("loop"), this.#looping);
  }

  #mark(note) {
    const { notes, tracks } = this.#piece;
    this.#chosen = note;
    this.#timeline.showChosen(note);
    const line = this.#listing.choose(note);
    const words =
      note === null ? [] : [tracks[notes.track[note]], pitchName(notes.key[note]), line];
    $("spoken").textContent = words.filter(Boolean).join(", ");
  }
}
