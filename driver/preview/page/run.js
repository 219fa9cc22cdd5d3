// A run is unbroken playback: chunks scheduled end to end, a little ahead of the audio clock.
//
// The context runs at the piece's rate and every start is a whole frame, so the joins are exact.
// The next chunk is due when one ends, not on a timer: a browser slows the timers of a page that is
// behind the editor, which is where this one spends its time.

/** How soon a sound can start, how far ahead it is scheduled, and its fades, in seconds. */
export const LEAD = 0.04;
const AHEAD = 3;
const FADE = 0.004;

export class Run {
  #context;
  #sound;
  #loop;
  #level;
  #seams;
  /** The scheduled audio, as `{ when, frame, count, source }`. `when` is in frames of the clock. */
  #segments = [];
  /** The segment ends still to be awaited, as `{ when, reached }`: a time and a promise. */
  #endings = [];
  #next;
  #feeding = true;

  /** Sets up a run that plays from `frame` at the context's time `start`. `loop` is in frames. */
  constructor(context, sound, loop, frame, start, output = context.destination) {
    this.piece = sound.piece;
    this.#context = context;
    this.#sound = sound;
    this.#loop = loop;
    this.#next = { frame, when: Math.round(start * context.sampleRate) };
    this.#level = new GainNode(context);
    this.#seams = new GainNode(context);
    this.#seams.connect(this.#level).connect(output);
    if (frame > 0) ramp(this.#level, start, 0, 1);
  }

  /** Returns the position in the piece at a time of the audio context, both in seconds. */
  positionAt(time) {
    const rate = this.#context.sampleRate;
    const segment = this.#segments.findLast((each) => each.when <= time * rate);
    const frame = segment
      ? segment.frame + Math.min(time * rate - segment.when, segment.count)
      : (this.#segments[0] ?? this.#next).frame;
    const { length, loop } = this.piece;
    if (frame <= length || !loop) return frame / rate;
    return (loop.intro + ((frame - length) % (length - loop.intro))) / rate;
  }

  /** Schedules chunks until the piece has played to its end, or `stopFeeding` is called. */
  async feed() {
    const { rate } = this.piece;
    while (this.#feeding) {
      const longAgo = (this.#context.currentTime - 1) * rate;
      while (this.#segments[1]?.when < longAgo) this.#segments.shift();
      if (this.#next.frame >= this.#end && !this.#loop) return this.#endings.at(-1)?.reached;
      if (this.#next.frame >= this.#end) this.#next.frame = this.#loop.start;
      if (this.#next.when - this.#endings[0]?.when > AHEAD * rate) {
        await this.#endings.shift().reached;
      } else {
        const chunk = await this.#sound.chunkAt(this.#next.frame);
        if (this.#feeding) this.#append(chunk);
      }
    }
  }

  /** Stops scheduling chunks. Those that are already scheduled still play. */
  stopFeeding() {
    this.#feeding = false;
  }

  fadeOut(time) {
    this.stopFeeding();
    ramp(this.#level, time, 1, 0);
    for (const { source } of this.#segments) source.stop(time + FADE);
    setTimeout(() => this.#level.disconnect(), 1000);
  }

  /** The frame at which the sound ends. Only a loop's own marks lie past the piece's length. */
  get #end() {
    return Math.max(this.piece.length, this.#loop?.end ?? 0);
  }

  #append({ first, buffer }) {
    const { currentTime, sampleRate: rate } = this.#context;
    const loop = this.#loop;
    const { frame } = this.#next;
    const isLate = this.#next.when < currentTime * rate; // The render has fallen behind.
    const when = isLate ? Math.round((currentTime + LEAD) * rate) : this.#next.when;
    const stop = Math.min(first + buffer.length, frame < loop?.end ? loop.end : this.#end);
    const count = stop - frame;

    const source = new AudioBufferSourceNode(this.#context, { buffer });
    const reached = new Promise((resolve) => source.addEventListener("ended", resolve));
    source.connect(this.#seams);
    source.start(when / rate, (frame - first) / rate, count / rate);
    this.#segments.push({ when, frame, count, source });
    this.#endings.push({ when: when + count, reached });

    const wraps = stop === loop?.end;
    this.#next = { frame: wraps ? loop.start : stop, when: when + count };
    const isWhole = loop?.start === (this.piece.loop?.start ?? 0) && stop === this.piece.frames;
    if (wraps && !isWhole) {
      // A range cuts through notes, which would click. A whole piece joins as its file would.
      ramp(this.#seams, this.#next.when / rate - FADE, 1, 0);
      ramp(this.#seams, this.#next.when / rate, 0, 1);
    }
  }
}

function ramp({ gain }, time, from, to) {
  gain.setValueAtTime(from, time).linearRampToValueAtTime(to, time + FADE);
}
