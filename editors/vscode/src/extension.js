// The extension's entry point, which creates its components and binds each command to one.
//
// Colours and snippets are data in package.json, and need none of this code. Whatever runs the
// compiler gets it from `Itmoc`, which is where an untrusted workspace is refused.

const vscode = require("vscode");
const { Itmoc } = require("./itmoc.js");
const { LanguageServer } = require("./language-server.js");
const { detectScores } = require("./plain-text.js");
const { Player } = require("./player.js");
const { Previews } = require("./previews.js");
const { render } = require("./render.js");
const { savedScore } = require("./scores.js");

let shutDown;

function activate(context) {
  const log = vscode.window.createOutputChannel("itmoc", { log: true });
  const itmoc = new Itmoc(log);
  const server = new LanguageServer(itmoc, log);
  const player = new Player(itmoc);
  const previews = new Previews(itmoc);

  /** Makes a command that acts on a score: the file of its button, or else the one being edited. */
  const onScore = (action) => async (uri) => {
    if (!(await itmoc.find())) return;
    const score = await savedScore(uri instanceof vscode.Uri ? uri : undefined);
    if (score) await action(score);
  };
  const restart = () => {
    itmoc.forget();
    return server.restart();
  };

  context.subscriptions.push(
    log,
    vscode.commands.registerCommand(
      "itmoc.play",
      onScore((score) => player.play(score)),
    ),
    vscode.commands.registerCommand("itmoc.stop", () => player.stop()),
    vscode.commands.registerCommand(
      "itmoc.preview",
      onScore((score) => previews.open(score)),
    ),
    vscode.commands.registerCommand(
      "itmoc.render",
      onScore((score) => render(itmoc, score)),
    ),
    vscode.commands.registerCommand("itmoc.restart", restart),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (["itmoc.path", "itmoc.plugins"].some((name) => change.affectsConfiguration(name))) {
        await restart();
      }
    }),
    vscode.workspace.onDidOpenTextDocument(() => server.startIfNeeded()),
    vscode.workspace.onDidGrantWorkspaceTrust(() => server.startIfNeeded()),
    ...detectScores(),
  );
  shutDown = () => Promise.all([itmoc.stopAll(), server.stop()]);
  server.startIfNeeded();
}

function deactivate() {
  return shutDown();
}

module.exports = { activate, deactivate };
