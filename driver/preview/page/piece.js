// Reads the description of a take, which description.py writes. Times are in seconds.

import { countUpTo } from "./numbers.js";

const ARRAYS = { f4: Float32Array, i4: Int32Array };
const LENGTH_OF_A_HIT = 0.06;
/** More than the rounding of a time, so that a note counts as begun at its own start. */
export const HAIR = 0.001;

/** Columns of things that start and end, in the order of their starts. */
class Timed {
  /** For each row, the latest end so far. Unlike the ends, these are sorted. */
  #reach;

  constructor(columns) {
    Object.assign(this, columns);
    this.count = this.start.length;
    this.end = this.end.map((end, row) => (end > this.start[row] ? end : end + LENGTH_OF_A_HIT));
    let latest = -Infinity;
    this.#reach = this.end.map((end) => (latest = Math.max(latest, end)));
  }

  /** The rows that overlap a stretch of time. */
  between(from, to) {
    const rows = [];
    for (let row = countUpTo(this.#reach, from); row < this.count && this.start[row] <= to; row++) {
      if (this.end[row] > from) rows.push(row);
    }
    return rows;
  }

  at(time) {
    return this.between(time + HAIR, time + HAIR);
  }
}

function readPiece(buffer) {
  const size = new DataView(buffer).getUint32(0, true);
  const heading = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, size)));
  const tables = { notes: {}, calls: {}, grid: {}, spans: {} };
  let offset = 4 + size;
  for (const [name, type, length] of heading.columns) {
    const [table, column] = name.split(".");
    tables[table][column] = new ARRAYS[type](buffer, offset, length);
    offset += tables[table][column].byteLength;
  }
  return {
    ...heading,
    ...tables,
    notes: new Timed(tables.notes),
    calls: new Timed(tables.calls),
    seconds: heading.frames / heading.rate,
  };
}

/** Null if the take or the server has gone, which the next status will say. */
export async function fetchPiece(id) {
  const buffer = await fetch(`takes/${id}`)
    .then((response) => (response.ok ? response.arrayBuffer() : null))
    .catch(() => null);
  return buffer && readPiece(buffer);
}
