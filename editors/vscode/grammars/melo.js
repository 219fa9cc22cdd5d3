// Colours MELO, alone or inside an ITMO Loops pattern. It follows `_TOKEN` in
// compiler/frontends/melo/parser.py. Gaps may stand inside `x2` and `/3:2`, line breaks included,
// so those two are regions that last until some other token starts.

const { BLANK } = require("./characters.js");

const GAP = `${BLANK}|`;

function counted(sign, rest, scope) {
  const name = `constant.numeric.${scope}.melo`;
  return {
    begin: sign,
    beginCaptures: { 0: { name } },
    end: `(?=[^${GAP}${rest}])`,
    patterns: [{ match: `[${rest}]+`, name }],
  };
}

module.exports = {
  scopeName: "source.melo",
  patterns: [
    { match: "[a-gA-G]", name: "constant.language.pitch.melo" },
    { match: "[rR]", name: "variable.other.rest.melo" },
    { match: "[()]", name: "punctuation.section.group.melo" },
    { match: "[|]", name: "punctuation.separator.bar.melo" },
    { match: "[#♯,♭*_]", name: "entity.name.type.modifier.pitch.melo" },
    { match: "[-+.]", name: "keyword.control.modifier.length.melo" },
    { match: "[<>]", name: "support.function.modifier.loudness.melo" },
    { match: ";?//.*", name: "invalid.illegal.melo" },
    counted("[xX]", "0-9", "repeat"),
    counted("/", "0-9:", "tuplet"),
    { match: `[^${GAP}]`, name: "invalid.illegal.melo" },
  ],
};
