// Makes the pieces of one line of text, with its colours and its marks.
//
// The colours are a guess from the look of each word. Only the marks come from the compiler.

import { tint } from "./colours.js";
import { element } from "./elements.js";

const WORDS = {
  loops: /(?<comment>(?<!\S)#.*)|(?<string>"[^"]*"?)|(?<call>@\S+)|[^\s"]+/g,
  mm0: /(?<comment>!.*)/g,
};
const KEYWORD = /^(bpm|effect|end|include|instrument|master|melo|pattern|resolution|then)$/i;
const LONGEST_COLOURED = 2000;

/** Each mark is `{ from, to, part }`. `parts` maps the instruments' names to their positions. */
export function piecesOf(text, marks, notation, parts) {
  const words = text.length <= LONGEST_COLOURED ? wordsOf(text, notation, parts) : [];
  const edgesOf = (stretches) => stretches.flatMap(({ from, to }) => [from, to]);
  const unmarked = edgesOf(words).filter(
    (at) => !marks.some(({ from, to }) => from < at && at < to),
  );
  const cuts = [...new Set([0, text.length, ...unmarked, ...edgesOf(marks)])].sort((a, b) => a - b);
  return cuts.slice(1).map((to, i) => {
    const covers = (each) => each.from <= cuts[i] && to <= each.to;
    const [piece, mark, word] = [text.slice(cuts[i], to), marks.find(covers), words.find(covers)];
    if (mark) return tint(element("mark", "", piece), mark.part);
    if (word?.kind === "part") return tint(element("span", "part", piece), parts.get(word.text));
    return word ? element("span", word.kind, piece) : piece;
  });
}

function wordsOf(line, notation, parts) {
  const words = [];
  for (const { 0: text, index, groups } of notation in WORDS
    ? line.matchAll(WORDS[notation])
    : []) {
    const named = Object.keys(groups).find((name) => groups[name]);
    const kind = named ?? (KEYWORD.test(text) ? "keyword" : parts.has(text) && "part");
    if (kind) words.push({ from: index, to: index + text.length, kind, text });
  }
  return words;
}
