// Turns the current score into what the compiler needs: a saved file, arguments and a folder.

const path = require("node:path");
const vscode = require("vscode");
const { pluginFlags } = require("./itmoc.js");

/** The notations, each of which is both a language of VS Code and a value of `--from`. */
const NOTATIONS = ["loops", "melo", "mm0"];

const isScore = (document) => NOTATIONS.includes(document.languageId);

/** Saves the given score, or else the one being edited, and returns `{ path, args, cwd }`. */
async function savedScore(given) {
  const document = given
    ? await vscode.workspace.openTextDocument(given)
    : currentEditor()?.document;
  if (!document || !(document.isUntitled || document.uri.scheme === "file")) {
    vscode.window.showInformationMessage("Open a score from your disk first.");
    return undefined;
  }
  const { languageId } = document;
  const uri = await saveWithOtherScores(document);
  if (!uri) return undefined;

  // ITMO Loops is the default. Naming it would overrule an extension such as `.mid`.
  const notation = languageId !== "loops" && NOTATIONS.includes(languageId);
  const flags = vscode.workspace.getConfiguration("itmoc", uri).get("flags");
  return {
    path: uri.fsPath,
    args: [uri.fsPath, ...(notation ? ["--from", languageId] : []), ...pluginFlags(), ...flags],
    cwd: vscode.workspace.getWorkspaceFolder(uri)?.uri.fsPath ?? path.dirname(uri.fsPath),
  };
}

/** Returns the active editor, or the score beside the preview or the log if that has the focus. */
function currentEditor() {
  const { activeTextEditor: active, visibleTextEditors: visible } = vscode.window;
  if (active && active.document.uri.scheme !== "output") return active;
  return visible.find((editor) => isScore(editor.document));
}

/** Saves a score, and any open ones that it might include. Returns its URI if it was saved. */
async function saveWithOtherScores(document) {
  for (const other of vscode.workspace.textDocuments) {
    if (other !== document && other.isDirty && !other.isUntitled && isScore(other)) {
      await other.save();
    }
  }
  if (document.isDirty || document.isUntitled) return vscode.workspace.save(document.uri);
  return document.uri;
}

module.exports = { NOTATIONS, isScore, savedScore };
