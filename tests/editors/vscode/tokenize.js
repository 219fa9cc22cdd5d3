// Colours scores as VS Code does, with vscode-textmate and Oniguruma.
//
// Each line of standard input is `[notation, text]` in JSON. The answer is a line of
// `[start, end, scopes]` for each piece that has a scope, counted in code points, as Python counts.

const fs = require("node:fs");
const { createRequire } = require("node:module");
const readline = require("node:readline");

const fromExtension = createRequire(require.resolve("../../../editors/vscode/package.json"));
const oniguruma = fromExtension("vscode-oniguruma");
const textmate = fromExtension("vscode-textmate");

const wasm = fs.readFileSync(fromExtension.resolve("vscode-oniguruma/release/onig.wasm"));
const registry = new textmate.Registry({
  onigLib: oniguruma.loadWASM(wasm).then(() => oniguruma),
  async loadGrammar(scopeName) {
    const rules = fromExtension(`./grammars/${scopeName.replace("source.", "")}.js`);
    return textmate.parseRawGrammar(JSON.stringify(rules), "grammar.json");
  },
});

function* pieces(grammar, text) {
  let state = textmate.INITIAL;
  let offset = 0;
  for (const [, line, lineBreak] of text.matchAll(/([^\r\n]*)(\r\n|\r|\n|$)/g)) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    for (const { startIndex, endIndex, scopes } of tokens) {
      const start = offset;
      offset += [...line.slice(startIndex, endIndex)].length;
      if (scopes.length > 1 && offset > start) yield [start, offset, scopes.slice(1)];
    }
    state = ruleStack;
    offset += lineBreak.length;
  }
}

async function main() {
  for await (const request of readline.createInterface({ input: process.stdin })) {
    const [notation, text] = JSON.parse(request);
    const grammar = await registry.loadGrammar(`source.${notation}`);
    console.log(JSON.stringify([...pieces(grammar, text)]));
  }
}

main();
