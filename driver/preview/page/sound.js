// One mix of a piece, fetched a chunk at a time. Only the chunks that were used last are kept.

const KEPT_CHUNKS = 64;

/** The error for a chunk of a take that a later save has replaced. */
export class Superseded extends Error {}

export class Sound {
  #query;
  #kept = new Map();
  #pending = null;

  constructor(piece, query) {
    this.piece = piece;
    this.#query = query;
  }

  has(frame) {
    return this.#kept.has(this.#numberAt(frame));
  }

  /** Returns the chunk that holds a frame, as `{ first, buffer }`. Aborts any other request. */
  async chunkAt(frame) {
    const number = this.#numberAt(frame);
    const buffer = this.#kept.get(number) ?? (await this.#request(number));
    this.#kept.delete(number); // A map keeps its order, so the first is the one unused longest.
    this.#kept.set(number, buffer);
    if (this.#kept.size > KEPT_CHUNKS) this.#kept.delete(this.#kept.keys().next().value);
    return { first: number * this.piece.chunk, buffer };
  }

  close() {
    this.#pending?.controller.abort();
    this.#pending = null;
  }

  #numberAt(frame) {
    return Math.floor(frame / this.piece.chunk);
  }

  #request(number) {
    if (this.#pending?.number !== number) {
      this.close();
      const controller = new AbortController();
      const buffer = this.#fetch(number, controller.signal).finally(() => {
        if (this.#pending?.controller === controller) this.#pending = null;
      });
      this.#pending = { number, controller, buffer };
    }
    return this.#pending.buffer;
  }

  async #fetch(number, signal) {
    const { id, channels, rate } = this.piece;
    const response = await fetch(`takes/${id}/chunks/${number}?${this.#query}`, { signal });
    if (response.status === 410) throw new Superseded();
    if (!response.ok) throw new Error(await response.text());
    const samples = new Float32Array(await response.arrayBuffer());
    const length = samples.length / channels;
    const buffer = new AudioBuffer({ length, numberOfChannels: channels, sampleRate: rate });
    for (let channel = 0; channel < channels; channel++) {
      buffer.copyToChannel(samples.subarray(channel * length, (channel + 1) * length), channel);
    }
    return buffer;
  }
}
