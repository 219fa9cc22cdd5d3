// Plays a sound, and owns the place in it.
//
// Whatever changes, be it the sound, the loop or the place, the player fetches the chunk at the
// playhead and starts a new run. The old run plays on until then, and the two cross over. That is
// how a save, a mute or a solo is heard without a gap.

import { clamp } from "./numbers.js";
import { LEAD, Run } from "./run.js";
import { Superseded } from "./sound.js";

export class Player {
  playing = false;
  /** Whether the sound at the playhead has yet to arrive. */
  waiting = false;
  #onChange;
  #sound = null;
  #loop = null;
  #context = null;
  #run = null;
  #place = 0;
  #turn = 0;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** In seconds. */
  get position() {
    return this.#positionIn(-(this.#context?.outputLatency ?? 0));
  }

  use(sound) {
    this.#sound?.close();
    this.#sound = sound;
    this.#restart();
  }

  /** `{ start, end }` in seconds, or null. */
  setLoop(loop) {
    this.#loop = loop;
    if (this.playing) this.#restart();
  }

  play() {
    if (this.position >= this.#sound.piece.seconds) this.#place = this.#loop?.start ?? 0;
    this.playing = true;
    this.#openContext().resume(); // A browser allows this only while it handles a key or a click.
    this.#restart();
  }

  pause() {
    this.playing = false;
    this.seek(this.position);
  }

  seek(time) {
    this.#run?.fadeOut(this.#context.currentTime);
    this.#run = null;
    this.#place = time;
    this.#restart();
  }

  #positionIn(seconds) {
    const place = this.#run?.positionAt(this.#context.currentTime + seconds) ?? this.#place;
    return clamp(place, 0, this.#sound.piece.seconds);
  }

  #openContext() {
    const { rate } = this.#sound.piece;
    if (this.#context?.sampleRate !== rate) {
      this.#place = this.position;
      this.#run = null;
      this.#context?.close();
      this.#context = new AudioContext({ sampleRate: rate });
    }
    return this.#context;
  }

  async #restart() {
    const turn = ++this.#turn;
    const isCurrent = () => turn === this.#turn;
    this.#run?.stopFeeding();
    try {
      while (isCurrent() && !this.#hasNextFrame()) {
        this.#setWaiting(true);
        await this.#sound.chunkAt(this.#nextFrame());
      }
      if (!isCurrent()) return;
      this.#setWaiting(false);
      performance.mark("playable");
      if (!this.playing) return;
      await this.#crossOver().feed();
      if (isCurrent()) this.#halt(this.#sound.piece.seconds);
    } catch (error) {
      // The status says why: the server has stopped, or the render has met a fault.
      if (isCurrent() && !(error instanceof Superseded)) this.#halt(this.position);
    }
  }

  #nextFrame() {
    return Math.round(this.#positionIn(LEAD) * this.#sound.piece.rate);
  }

  #hasNextFrame() {
    const frame = this.#nextFrame();
    return frame >= this.#sound.piece.frames || this.#sound.has(frame);
  }

  #crossOver() {
    const context = this.#openContext();
    const { rate, frames } = this.#sound.piece;
    const [frame, start] = [this.#nextFrame(), context.currentTime + LEAD];
    const inFrames = (time) => Math.min(Math.round(time * rate), frames);
    const loop = this.#loop && { start: inFrames(this.#loop.start), end: inFrames(this.#loop.end) };
    this.#run?.fadeOut(start);
    this.#run = new Run(context, this.#sound, loop?.end > loop?.start ? loop : null, frame, start);
    return this.#run;
  }

  #halt(place) {
    this.#run?.fadeOut(this.#context.currentTime);
    this.#run = null;
    this.#place = place;
    this.playing = false;
    this.#setWaiting(false);
  }

  #setWaiting(waiting) {
    this.waiting = waiting;
    this.#onChange();
  }
}
