// Colours mm0. It follows `_CHUNK` in compiler/frontends/mm0/parser.py. White space and comments
// may stand anywhere, even inside a number, so a chunk is a region that lasts from its letter until
// some other chunk starts.

const { BLANK } = require("./characters.js");

const comment = { match: "!.*", name: "comment.line.exclamation.mm0" };

function chunk(letter, letterScope, rest, restScope) {
  return {
    begin: `[${letter}]`,
    beginCaptures: { 0: { name: `${letterScope}.mm0` } },
    end: `(?=[^${BLANK}!${rest}])`,
    patterns: [comment, { match: `[${rest}]+`, name: `${restScope}.mm0` }],
  };
}

module.exports = {
  scopeName: "source.mm0",
  patterns: [
    comment,
    { match: ",", name: "punctuation.separator.mm0" },
    chunk(
      "sltwmvpSLTWMVP<>",
      "keyword.control.parameter",
      String.raw`+\-0-9./`,
      "constant.numeric",
    ),
    chunk("a-gA-G", "constant.language.pitch", "#♯b♭0-9", "constant.language.pitch"),
    { match: `[^${BLANK}]`, name: "invalid.illegal.mm0" },
  ],
};
