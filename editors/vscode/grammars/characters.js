// The character sets that the three grammars share, each as the inside of an Oniguruma class.

/** Characters with no width, which come along with text that is pasted from a web page. */
const INVISIBLE = String.raw`\x{ad}\x{200b}-\x{200f}\x{2060}\x{feff}`;

/** The characters that only separate tokens. 1A is the end-of-file mark of DOS. */
const BLANK = String.raw`\s\x{1a}${INVISIBLE}`;

module.exports = { BLANK, INVISIBLE };
