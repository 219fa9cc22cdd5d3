// Colours ITMO Loops. The tokens follow compiler/frontends/loops/lexer.py, and the rules follow
// the parser beside it.
//
// No word is reserved, and plugins add types and effects, so a word is known by its position and
// never from a list. A line break is only a space, while a TextMate rule sees one line at a time.
// So a statement is a `row` of fields, in which each field opens a region that waits for the next.

const { BLANK, INVISIBLE } = require("./characters.js");
const melo = require("./melo.js");

const re = String.raw;

// Tokens. Every rule consumes a whole one, so every match starts where a token does.

const QUOTES = ['"“”„', "'‘’", "«»"];
const QUOTED = QUOTES.map((marks) => `[${marks}][^${marks}\\n]*[${marks}]?`).join("|");

const DECIMAL = re`(?=\.?[0-9])[0-9]*(?:[.,][0-9]*)?(?:[eE][-+]?[0-9]+)?(?<!,)`;
const NUMBER = `[-+]?${DECIMAL}(?:/${DECIMAL})?`;
const UNIT = "(?i:m?s|beats?|k?hz|db)";
const PITCH = "[A-Ga-g][#♯bB♭]?(?:-1|[0-9])";

// A comment may touch a number or `end`, unless the whole looks like the name of a file.
const FILE_NAME = re`\S{1,255}\.(?i:wav|flac|ogg|aiff?|mp3|sf[23z]|loops)`;
const AT_COMMENT = `(?=#|;|//)(?!${FILE_NAME})`;
const BEFORE_COMMENT = `(?:[-+0-9.,]++(?:[eE][-+]?[0-9]+|/[0-9]+)?${UNIT}?|(?i:end))${AT_COMMENT}`;

const LETTER = `(?:[^${BLANK}=;/]|/(?!/))`;
const MORE_LETTERS = `(?:[${INVISIBLE}]*${LETTER})`;
const WORD = `(?![#${QUOTES.join("")}])(?>${BEFORE_COMMENT}|${LETTER}${MORE_LETTERS}*+)`;
const VALUE = `(?>${BEFORE_COMMENT}|(?<==)(?:[A-Ga-g][#b]?[0-9](?=;|//)|[^${BLANK}]+)|${WORD})`;

const GAP = `[${BLANK}]`;
const EQUALS_FOLLOWS = `(?=${GAP}*=)`;

/** Matches a pattern only as a whole word. */
const whole = (pattern) => `(?:${pattern})(?!${MORE_LETTERS})`;

/** Matches a pattern as a whole word, or directly before a comment. */
const wholeOrCommented = (pattern) =>
  `(?:(?=${BEFORE_COMMENT})(?:${pattern})${AT_COMMENT}|${whole(pattern)})`;

const keyword = (word) => `${wholeOrCommented(`(?i:${word})`)}(?!${EQUALS_FOLLOWS})`;

const START = `(?:${wholeOrCommented(NUMBER)}|${keyword("then")})`;

// Fields.

const token = (match, scope) => ({ match, name: `${scope}.loops` });
const control = (word) => token(keyword(word), "keyword.control");

// A comment takes its line break too, so that a row does not mistake it for a field.
const comment = token(re`#.*\n?`, "comment.line.number-sign");
const foreignComment = token(re`(?<!=)(?://|;).*\n?`, "invalid.illegal.comment");

const number = token(wholeOrCommented(NUMBER), "constant.numeric");
const quoted = token(QUOTED, "string.quoted");
const instrumentName = token(WORD, "entity.name.type.instrument");
const pitches = token(whole(`${PITCH}(?:[+>]${PITCH})*`), "constant.language.pitch");
const drums = token(WORD, "constant.language.drum");
const rhythm = token(QUOTED, "string.quoted.rhythm");

// The text between each kind of quotes is a group, which MELO's grammar colours. A group that has
// rules of its own does not inherit the scope around it, so it names that again.
const inMelo = { name: "string.quoted.melody.loops", patterns: [{ include: "#melo" }] };
const melody = {
  match: QUOTES.map((marks) => `[${marks}]([^${marks}\\n]*)[${marks}]?`).join("|"),
  name: inMelo.name,
  captures: { 1: inMelo, 2: inMelo, 3: inMelo },
};

// A line's quoted items. Its brackets, rests, holds and bar lines keep the colour of a string.
const inLine = { name: "string.quoted.line.loops", patterns: [{ include: "#lineItems" }] };
const line = { ...melody, name: inLine.name, captures: { 1: inLine, 2: inLine, 3: inLine } };
const IN_AN_ITEM = re`[^${BLANK}\[\]|:@*]`;
const lineItems = [
  token(`[:@*]${IN_AN_ITEM}*`, "constant.numeric"),
  token(`(?![-.])${IN_AN_ITEM}+`, "constant.language.pitch"),
];

/** A token that has no place where it stands. The language server says why. */
const stray = token(`${QUOTED}|=|${WORD}`, "meta.stray");

// Rows and sections.

const NEXT_SECTION = `^(?=${GAP}*${keyword("instrument|pattern")}${GAP}+${WORD})`;
const NEXT_STATEMENT =
  `^(?=${GAP}*${START}${GAP}+(?!${START}|${keyword("end")})` + `(?:@|${WORD}${GAP}*[^${BLANK}#]))`;

// `\G` is where the region opened, so this holds once any further token has been taken.
const FIELD_TAKEN = re`(?<=[^${BLANK}])(?!\G)`;

// A half-typed row gives up here, so that it does not shift the colours of all that follows.
const RESYNC = [
  NEXT_SECTION,
  NEXT_STATEMENT,
  `(?<!=)(?=${keyword("end")}|${WORD}${EQUALS_FOLLOWS}|=)`,
].join("|");

const repository = {
  comments: { patterns: [comment, foreignComment] },
  lineItems: { patterns: lineItems },
  melo: { patterns: melo.patterns },
  stray,
};

/** Lists the rules inside a region: comments, the given rules, and then stray tokens. */
const inside = (rules) => [{ include: "#comments" }, ...rules, { include: "#stray" }];

/** Makes a rule for one token followed by one of the `next` rules, which may be rows themselves. */
function row(first, ...next) {
  return {
    begin: first.match,
    beginCaptures: { 0: { name: first.name }, ...first.captures },
    end: `${FIELD_TAKEN}|${RESYNC}`,
    patterns: inside(next),
  };
}

/** Makes a rule that runs from a heading to its `end`, or to the next heading if it has none. */
function section(heading, body) {
  return {
    begin: `(?=${heading.begin ?? heading.match})`,
    end: re`(${keyword("end")})|(?!\G)${NEXT_SECTION}`,
    endCaptures: { 1: { name: "keyword.control.loops" } },
    patterns: inside([heading, ...body]),
  };
}

// setting = key "=" value
const VALUE_ENDS = `(?:(?![^${BLANK}])|${AT_COMMENT})`;
repository.setting = {
  patterns: [
    token(`${WORD}${EQUALS_FOLLOWS}`, "variable.parameter.key"),
    row(
      token("=", "keyword.operator.assignment"),
      quoted,
      token(`(?:${NUMBER}${UNIT}?|[0-9]+,)${VALUE_ENDS}`, "constant.numeric"),
      token(`${PITCH}(?=${GAP}|$|;|//)`, "constant.language.pitch"),
      token(VALUE, "string.unquoted.value"),
    ),
  ],
};

/** Makes a rule for a setting whose value is the name of an instrument or a bus. */
const naming = (keys) => ({
  match: `((?i:${keys}))${GAP}*(=)${GAP}*(${QUOTED}|${VALUE})`,
  captures: {
    1: { name: "variable.parameter.key.loops" },
    2: { name: "keyword.operator.assignment.loops" },
    3: { name: instrumentName.name },
  },
});

// items = { setting | ( "effect" | "filter" | "layer" ) type | "send" name }
const items = [
  naming("to|by"),
  { include: "#setting" },
  row(control("effect|filter"), token(WORD, "support.function.effect")),
  row(control("send"), instrumentName),
  row(control("layer"), token(WORD, "storage.type.instrument")),
  token(wholeOrCommented("[0-9,]+"), "constant.numeric"), // The rest of `loop=100, 2500`.
];

// note   = start name chord ( number | rhythm ) number { setting }
// line   = start name [ "chords" ] quoted number { setting }
// melo   = start name "melo" quoted number { setting }
// call   = start "@"name { setting }
// change = start name setting { setting }
const lengthAndVelocity = [row(number, number), row(rhythm, number)];
repository.sound = {
  patterns: [
    row(control("melo"), row(melody, number)),
    row(control("chords"), row(line, number)),
    row(line, number),
    row(pitches, ...lengthAndVelocity),
    row(drums, ...lengthAndVelocity),
  ],
};
repository.afterStart = {
  patterns: [
    token(`(?=@)${WORD}`, "entity.name.function.pattern"),
    token(`${keyword("master")}(?=${GAP}+${WORD}${EQUALS_FOLLOWS})`, "keyword.control"),
    row(instrumentName, { include: "#sound" }),
  ],
};
const statements = [
  naming("on"),
  { include: "#setting" },
  row(number, { include: "#afterStart" }),
  row(control("then"), { include: "#afterStart" }),
];

// instrument = "instrument" name type items "end"
const instrumentHeading = row(
  control("instrument"),
  row(instrumentName, token(WORD, "storage.type.instrument")),
);

// pattern = "pattern" name [ "resolution" ] integer { setting } { statement } "end"
const patternHeading = row(
  control("pattern"),
  row(token(WORD, "entity.name.function.pattern"), row(control("resolution"), number), number),
);

module.exports = {
  scopeName: "source.loops",
  patterns: inside([
    { include: "#setting" },
    row(control("include"), quoted, token(WORD, "string.unquoted.path")),
    row(control("bpm"), number),
    section(instrumentHeading, items),
    section(row(control("bus"), instrumentName), items),
    section(control("master"), items),
    section(patternHeading, statements),
  ]),
  repository,
};
