// Reads the description of a take, which description.py writes. Times are in seconds.

import { countUpTo } from "./numbers.js";

const ARRAYS = { f4: Float32Array, i4: Int32Array };
const LENGTH_OF_A_HIT = 0.06;
/** A time that exceeds any rounding error, so that a note counts as begun at its own start. */
export const EPSILON = 0.001;

/** A table of time intervals, such as notes, held as columns and sorted by start. */
class Intervals {
  /** The running maximum of the ends. Unlike the ends themselves, it is sorted. */
  #maxEnd;

  constructor(columns) {
    Object.assign(this, columns);
    this.count = this.start.length;
    this.end = this.end.map((end, row) => (end > this.start[row] ? end : end + LENGTH_OF_A_HIT));
    let latest = -Infinity;
    this.#maxEnd = this.end.map((end) => (latest = Math.max(latest, end)));
  }

  /** Returns the rows that overlap a range of time. */
  between(from, to) {
    const rows = [];
    for (
      let row = countUpTo(this.#maxEnd, from);
      row < this.count && this.start[row] <= to;
      row++
    ) {
      if (this.end[row] > from) rows.push(row);
    }
    return rows;
  }

  at(time) {
    return this.between(time + EPSILON, time + EPSILON);
  }
}

function readPiece(buffer) {
  const size = new DataView(buffer).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, size)));
  const tables = { notes: {}, calls: {}, grid: {}, spans: {} };
  let offset = 4 + size;
  for (const [name, type, length] of header.columns) {
    const [table, column] = name.split(".");
    tables[table][column] = new ARRAYS[type](buffer, offset, length);
    offset += tables[table][column].byteLength;
  }
  // The sound of a loop with an intro runs on into its second pass, which the page does not show.
  const { frames, loop, rate } = header;
  const length = loop ? loop.intro + frames - loop.start : frames;
  return {
    ...header,
    ...tables,
    notes: new Intervals(tables.notes),
    calls: new Intervals(tables.calls),
    length,
    seconds: length / rate,
  };
}

/** Fetches a take's description. Returns null if the take or the server has gone. */
export async function fetchPiece(id) {
  const buffer = await fetch(`takes/${id}`)
    .then((response) => (response.ok ? response.arrayBuffer() : null))
    .catch(() => null);
  return buffer && readPiece(buffer);
}
