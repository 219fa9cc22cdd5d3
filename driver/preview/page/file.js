// One text of the score, as it was last saved.
//
// After a mistake that is newer than the text that the notes came from. The two share a start and
// an end, within which a note's span can still be found.

import { countUpTo } from "./numbers.js";

export class File {
  #sameUntil;
  #sameFrom;
  #growth;

  /** Takes the latest `text`, and the one that was `compiled`. */
  constructor(name, text, compiled) {
    this.name = name;
    this.text = text;
    this.starts = [0];
    for (const end of text.matchAll(/\r\n|\r|\n/g)) this.starts.push(end.index + end[0].length);

    let [head, tail] = [text === compiled ? text.length : 0, 0];
    const shortest = Math.min(text.length, compiled.length);
    while (head < shortest && text[head] === compiled[head]) head++;
    while (head + tail < shortest && text.at(-1 - tail) === compiled.at(-1 - tail)) tail++;
    [this.#sameUntil, this.#sameFrom] = [head, compiled.length - tail];
    this.#growth = text.length - compiled.length;
  }

  /** Finds a span of the compiled text, as `{ line, last, start, end }`, or null if edited. */
  find(from, to) {
    if (to > this.#sameUntil && from < this.#sameFrom) return null;
    const moved = to > this.#sameUntil ? this.#growth : 0;
    const [start, end] = [from + moved, to + moved];
    return { line: this.lineAt(start), last: this.lineAt(end - 1), start, end };
  }

  lineAt(offset) {
    return countUpTo(this.starts, offset) - 1;
  }

  line(number) {
    return this.text.slice(this.starts[number], this.starts[number + 1]).replace(/[\r\n]+$/, "");
  }
}
