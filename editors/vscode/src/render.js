// Render to a File: asks where, and runs `itmoc SCORE -o FILE`. The extension picks the format.

const path = require("node:path");
const vscode = require("vscode");
const { command, notify } = require("./messages.js");

const FORMATS = {
  WAV: ["wav"],
  MP3: ["mp3"],
  FLAC: ["flac"],
  Ogg: ["ogg"],
  MIDI: ["mid"],
  Picture: ["png"],
};

async function render(itmoc, score) {
  const { dir, name, base } = path.parse(score.path);
  const target = await vscode.window.showSaveDialog({
    defaultUri: vscode.Uri.file(path.join(dir, `${name}.wav`)),
    filters: FORMATS,
    saveLabel: "Render",
  });
  if (!target) return;
  const run = await itmoc.start([...score.args, "-o", target.fsPath], score.cwd);
  if (!run) return;

  const location = vscode.ProgressLocation.Notification;
  const { status } = await vscode.window.withProgress(
    { location, title: `Rendering ${base}`, cancellable: true },
    (_, cancellation) => {
      cancellation.onCancellationRequested(() => run.stop());
      return run.ended;
    },
  );
  if (status === 0) {
    // A remote machine's folder cannot be shown on this one.
    const reveal = vscode.env.remoteName ? "revealInExplorer" : "revealFileInOS";
    notify(vscode.window.showInformationMessage, `Wrote ${path.basename(target.fsPath)}.`, {
      "Show the File": command(reveal, target),
    });
  }
}

module.exports = { render };
