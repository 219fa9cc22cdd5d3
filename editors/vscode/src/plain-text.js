// Notices that a `.txt` file is an ITMO Loops score, and switches its language.
//
// package.json cannot say this, because there a file's extension beats its first line. A file is
// switched once while it is open, so a user who switches it back has the last word.

const vscode = require("vscode");

const ENOUGH_TEXT = 20_000;

/** Tests whether a text starts with `bpm` and a number, after any comments and includes. */
function startsAsScore(text) {
  const withoutComments = text.slice(0, ENOUGH_TEXT).replace(/(?<!\S)#.*/g, "");
  const withoutIncludes = withoutComments.replace(/^[ \t]*include\s.*/gim, "");
  return /^\s*bpm\s+\.?\d/i.test(withoutIncludes);
}

/** Starts watching `.txt` files for scores, and returns the subscriptions. */
function detectScores() {
  const switched = new WeakSet();

  async function consider(document) {
    if (
      document.languageId === "plaintext" &&
      /\.txt$/i.test(document.uri.path) &&
      !switched.has(document) &&
      vscode.workspace.getConfiguration("itmoc", document.uri).get("detectScores") &&
      startsAsScore(document.getText())
    ) {
      switched.add(document);
      await vscode.languages.setTextDocumentLanguage(document, "loops");
    }
  }

  vscode.workspace.textDocuments.forEach(consider);
  return [
    vscode.workspace.onDidOpenTextDocument(consider),
    vscode.workspace.onDidSaveTextDocument(consider),
  ];
}

module.exports = { detectScores };
