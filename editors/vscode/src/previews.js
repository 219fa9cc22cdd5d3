// Open Preview: runs `itmoc preview SCORE --no-open`, and frames its page in a tab beside the text.
//
// The page and its server are the compiler's, and follow each save themselves. A score has one tab,
// and the tab and the server end together, whichever goes first.
//
// With `editor` in its address, the page has the server print each place that the user clicks.

const fs = require("node:fs");
const path = require("node:path");
const vscode = require("vscode");
const { notify } = require("./messages.js");
const { previewPage } = require("./preview-page.js");

const LOOPBACK_ADDRESS = /^http:\/\/(127\.0\.0\.1|localhost|\[::1\]):\d+(\/\S*)?$/;

class Previews {
  #itmoc;
  #panels = new Map();

  constructor(itmoc) {
    this.#itmoc = itmoc;
  }

  async open(score) {
    if (this.#panels.has(score.path)) {
      this.#panels.get(score.path).reveal(undefined, true);
      return;
    }
    const panel = vscode.window.createWebviewPanel(
      "itmoc.preview",
      `Preview ${path.basename(score.path)}`,
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      // A hidden tab keeps its page, and so goes on playing.
      { enableScripts: true, retainContextWhenHidden: true, localResourceRoots: [] },
    );
    this.#panels.set(score.path, panel);
    const closed = new Promise((resolve) => {
      panel.onDidDispose(() => {
        this.#panels.delete(score.path);
        resolve();
      });
    });

    const run = await this.#itmoc.start(["preview", ...score.args, "--no-open"], score.cwd);
    if (!run) {
      panel.dispose();
      return;
    }
    run.onLine = showPlace;
    closed.then(() => run.stop());
    run.ended.then(() => panel.dispose());

    const address = await run.firstLine;
    if (address === undefined) return; // It has ended, and the user has been told why.
    if (!LOOPBACK_ADDRESS.test(address)) {
      notify(vscode.window.showErrorMessage, `itmoc gave no preview address. It said: ${address}`);
      panel.dispose();
      return;
    }
    // Over WSL or SSH this forwards the port. Otherwise it changes nothing.
    const reachable = await vscode.env.asExternalUri(vscode.Uri.parse(address));
    if (this.#panels.get(score.path) === panel) {
      const framed = new URL(reachable.toString(true));
      framed.searchParams.set("editor", "");
      panel.webview.html = previewPage(framed.href);
    }
  }
}

/** Puts the cursor on a place that the server has printed. Any other line is passed over. */
async function showPlace(printed) {
  try {
    const { path: file, line, column } = JSON.parse(printed);
    // The server resolves links, so the file may be open under another name.
    const isIt = ({ uri }) => fs.existsSync(uri.fsPath) && fs.realpathSync(uri.fsPath) === file;
    const open = vscode.workspace.textDocuments.find(isIt);
    const document = open ?? (await vscode.workspace.openTextDocument(vscode.Uri.file(file)));
    // The server counts columns in code points, and VS Code in UTF-16 units.
    const before = [...document.lineAt(line - 1).text].slice(0, column - 1).join("");
    const editor = vscode.window.visibleTextEditors.find((each) => each.document === document);
    await vscode.window.showTextDocument(document, {
      selection: new vscode.Range(line - 1, before.length, line - 1, before.length),
      viewColumn: editor?.viewColumn ?? vscode.ViewColumn.One,
      preserveFocus: true, // Space must go on playing, and not type into the score.
    });
  } catch {
    // The line was no place, or the file has since lost it.
  }
}

module.exports = { Previews };
