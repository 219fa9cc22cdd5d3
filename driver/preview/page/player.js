// Plays a sound, and keeps the position of the playhead.
//
// Whatever changes, be it the sound, the loop or the position, the player fetches the chunk at the
// playhead and starts a new run. The old run plays on until then, and the two crossfade. That is
// how a save, a mute or a solo is heard without a gap.

import { carried } from "./bars.js";
import { clamp } from "./numbers.js";
import { LEAD, Run } from "./run.js";
import { Superseded } from "./sound.js";

/** The time constant with which a new volume takes effect, so that it does not click. */
const VOLUME_SECONDS = 0.01;

export class Player {
  playing = false;
  /** Whether the sound at the playhead has yet to arrive. */
  waiting = false;
  #onChange;
  #sound = null;
  #loop = null;
  #context = null;
  #output = null;
  #volume = 1;
  #run = null;
  #stoppedAt = 0;
  #generation = 0;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** The position of the playhead, in seconds. */
  get position() {
    return this.#positionIn(-(this.#context?.outputLatency ?? 0));
  }

  use(sound) {
    if (this.#sound) this.#stoppedAt = carried(this.#stoppedAt, this.#sound.piece, sound.piece);
    this.#sound?.close();
    this.#sound = sound;
    this.#restart();
  }

  /** Sets the gain on what is heard, from 0 to 1. */
  setVolume(volume) {
    this.#volume = volume;
    this.#output?.gain.setTargetAtTime(volume, this.#context.currentTime, VOLUME_SECONDS);
  }

  /** Sets the loop to `{ start, end }` in seconds, or turns it off for null. */
  setLoop(loop) {
    this.#loop = loop;
    if (this.playing) this.#restart();
  }

  play() {
    const { seconds } = this.#sound.piece;
    const first = this.#loop?.end <= seconds ? this.#loop.start : 0;
    if (this.position >= seconds) this.#stoppedAt = first;
    this.playing = true;
    this.#openContext().resume(); // A browser allows this only while it handles a key or a click.
    this.#restart();
  }

  pause() {
    this.playing = false;
    this.seek(this.position);
  }

  seek(time) {
    this.#stopAt(time);
    this.#restart();
  }

  #positionIn(seconds) {
    const [run, { piece }] = [this.#run, this.#sound];
    const time = run?.positionAt(this.#context.currentTime + seconds);
    return clamp(run ? carried(time, run.piece, piece) : this.#stoppedAt, 0, piece.seconds);
  }

  #openContext() {
    const { rate } = this.#sound.piece;
    if (this.#context?.sampleRate !== rate) {
      this.#stoppedAt = this.position;
      this.#run = null;
      this.#context?.close();
      this.#context = new AudioContext({ sampleRate: rate });
      this.#output = new GainNode(this.#context, { gain: this.#volume });
      this.#output.connect(this.#context.destination);
    }
    return this.#context;
  }

  async #restart() {
    const generation = ++this.#generation;
    const isCurrent = () => generation === this.#generation;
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
      await this.#crossfade().feed();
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

  #crossfade() {
    const context = this.#openContext();
    const { rate, frames } = this.#sound.piece;
    const [frame, start] = [this.#nextFrame(), context.currentTime + LEAD];
    const inFrames = (time) => Math.min(Math.round(time * rate), frames);
    const loop = this.#loop && { start: inFrames(this.#loop.start), end: inFrames(this.#loop.end) };
    this.#run?.fadeOut(start);
    const repeated = loop?.end > loop?.start ? loop : null;
    this.#run = new Run(context, this.#sound, repeated, frame, start, this.#output);
    return this.#run;
  }

  #stopAt(time) {
    this.#run?.fadeOut(this.#context.currentTime);
    this.#run = null;
    this.#stoppedAt = time;
  }

  #halt(time) {
    this.#stopAt(time);
    this.playing = false;
    this.#setWaiting(false);
  }

  #setWaiting(waiting) {
    this.waiting = waiting;
    this.#onChange();
  }
}
