// Splits one line of text into fragments, with syntax colours and marks for notes.
//
// The colours are a guess from the look of each word. Only the marks come from the compiler.

import { tint } from "./colours.js";
import { element } from "./elements.js";

const WORDS = {
  loops: /(?<comment>(?<!\S)#.*)|(?<string>"[^"]*"?)|(?<call>@\S+)|[^\s"]+/g,
  mm0: /(?<comment>!.*)/g,
};
const KEYWORDS = new Set([
  ...["bpm", "include", "instrument", "bus", "master", "pattern", "resolution", "end"],
  ...["layer", "filter", "effect", "send", "then", "melo", "chords"],
]);
const LONGEST_COLOURED = 2000;

/** Returns a line's DOM nodes. A mark is `{ from, to, track }`; `tracks` maps names to indices. */
export function fragmentsOf(text, marks, notation, tracks) {
  const words = text.length <= LONGEST_COLOURED ? wordsOf(text, notation, tracks) : [];
  const edgesOf = (ranges) => ranges.flatMap(({ from, to }) => [from, to]);
  const unmarked = edgesOf(words).filter(
    (at) => !marks.some(({ from, to }) => from < at && at < to),
  );
  const cuts = [...new Set([0, text.length, ...unmarked, ...edgesOf(marks)])].sort((a, b) => a - b);
  return cuts.slice(1).map((to, i) => {
    const covers = (each) => each.from <= cuts[i] && to <= each.to;
    const [slice, mark, word] = [text.slice(cuts[i], to), marks.find(covers), words.find(covers)];
    if (mark) return tint(element("mark", "", slice), mark.track);
    if (word?.kind === "track") return tint(element("span", "track", slice), tracks.get(word.text));
    return word ? element("span", word.kind, slice) : slice;
  });
}

function wordsOf(line, notation, tracks) {
  const words = [];
  for (const { 0: text, index, groups } of notation in WORDS
    ? line.matchAll(WORDS[notation])
    : []) {
    const named = Object.keys(groups).find((name) => groups[name]);
    const isKeyword = KEYWORDS.has(text.toLowerCase());
    const kind = named ?? (tracks.has(text) ? "track" : isKeyword && "keyword");
    if (kind) words.push({ from: index, to: index + text.length, kind, text });
  }
  return words;
}
