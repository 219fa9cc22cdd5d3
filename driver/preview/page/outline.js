// The waveform of one mix: the lowest and highest value of each column of frames.
//
// It arrives as it is rendered, and is written over the one before, so that a save does not blank
// it. Long ranges are read from a coarser copy, so an hour is as quick to draw as a minute.

const COARSE = 64;

export class Outline {
  complete = false;
  /** The highest level of the mix. Until that is known, it is that of the mix before. */
  peak = 1;
  #columnsInASecond;
  #fine;
  #coarse;
  #address;
  #onProgress;
  #controller = null;

  constructor(piece, query, previous, onProgress) {
    const columns = Math.ceil(piece.frames / piece.columnFrames);
    this.#columnsInASecond = piece.rate / piece.columnFrames;
    this.#fine = new Float32Array(2 * columns);
    this.#coarse = new Float32Array(2 * Math.ceil(columns / COARSE));
    if (previous && previous.#columnsInASecond === this.#columnsInASecond) {
      this.#fine.set(previous.#fine.subarray(0, this.#fine.length));
      this.#coarse.set(previous.#coarse.subarray(0, this.#coarse.length));
    }
    this.peak = previous?.peak ?? this.peak;
    this.#address = `takes/${piece.id}/outline?${query}`;
    this.#onProgress = onProgress;
  }

  /** Starts to download the outline, unless that has already begun. */
  fetch() {
    if (this.#controller) return;
    this.#controller = new AbortController();
    // Loading fails only if it was aborted or the server has gone, and neither needs a message.
    this.#load().catch(() => {});
  }

  /** Returns the lowest and the highest value between two times. */
  extremes(from, to) {
    const [first, last] = [from, to].map((time) => time * this.#columnsInASecond);
    if (last - first < 2 * COARSE) return extremesOf(this.#fine, first, last);
    return extremesOf(this.#coarse, first / COARSE, last / COARSE);
  }

  close() {
    this.#controller?.abort();
  }

  async #load() {
    const response = await fetch(this.#address, { signal: this.#controller.signal });
    if (!response.ok) return;
    const reader = response.body.getReader();
    const bytes = new Uint8Array(this.#fine.buffer);
    const bytesInAGroup = 8 * COARSE;
    let filled = 0;
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      let group = Math.floor(filled / bytesInAGroup);
      bytes.set(read.value, filled);
      filled += read.value.length;
      for (; group * bytesInAGroup < filled; group++) {
        this.#coarse.set(extremesOf(this.#fine, group * COARSE, (group + 1) * COARSE), 2 * group);
      }
      this.#onProgress();
    }
    bytes.fill(0, filled); // A fault in rendering ends it early.
    this.#coarse.fill(0, 2 * Math.ceil(filled / bytesInAGroup));
    this.peak = Math.max(...extremesOf(this.#coarse, 0, Infinity).map(Math.abs));
    this.complete = true;
    this.#onProgress();
  }
}

function extremesOf(pairs, first, last) {
  let [low, high] = [0, 0];
  const stop = Math.min(Math.ceil(last), pairs.length / 2);
  for (let column = Math.floor(first); column < stop; column++) {
    low = Math.min(low, pairs[2 * column]);
    high = Math.max(high, pairs[2 * column + 1]);
  }
  return [low, high];
}
