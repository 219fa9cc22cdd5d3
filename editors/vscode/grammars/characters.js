// What the three grammars share. Each is the inside of a character class, for Oniguruma.

/** Characters with no width, which come along with text that is pasted from a web page. */
const INVISIBLE = String.raw`\x{ad}\x{200b}-\x{200f}\x{2060}\x{feff}`;

/** Whatever only stands between tokens. 1A is the end-of-file mark of DOS. */
const BLANK = String.raw`\s\x{1a}${INVISIBLE}`;

module.exports = { BLANK, INVISIBLE };
