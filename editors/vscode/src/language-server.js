// Runs `itmoc lsp`, through vscode-languageclient, once a score is open in a trusted workspace.
//
// It is tried once, so that a missing itmoc is one message and not one for each file. After that
// only a restart tries again. Starts and stops wait in one queue, so they never overlap.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");
const { firstFolder, pluginFlags } = require("./itmoc.js");
const { environment } = require("./run.js");
const { NOTATIONS, isScore } = require("./scores.js");

const SCORES = NOTATIONS.flatMap((language) =>
  ["file", "untitled"].map((scheme) => ({ language, scheme })),
);

class LanguageServer {
  #itmoc;
  #log;
  #client;
  #tried = false;
  #queue = Promise.resolve();

  constructor(itmoc, log) {
    this.#itmoc = itmoc;
    this.#log = log;
  }

  startIfNeeded() {
    return this.#enqueue(async () => {
      const needed = vscode.workspace.isTrusted && vscode.workspace.textDocuments.some(isScore);
      if (needed && !this.#tried) await this.#start();
    });
  }

  restart() {
    this.stop();
    this.#enqueue(() => (this.#tried = false));
    return this.startIfNeeded();
  }

  stop() {
    return this.#enqueue(async () => {
      const client = this.#client;
      this.#client = undefined;
      await client?.dispose();
    });
  }

  /** Queues a task, and only logs its failure, since the client tells the user of its own. */
  #enqueue(task) {
    this.#queue = this.#queue.then(task).catch((error) => this.#log.error(error));
    return this.#queue;
  }

  async #start() {
    this.#tried = true;
    const program = await this.#itmoc.find();
    const cwd = firstFolder();
    // Without its extra the server ends at once, and the client would only say that it had crashed.
    if (!program || !(await this.#itmoc.canServe(cwd))) return;
    const args = [...program.args, "lsp", ...pluginFlags()];
    this.#client = new LanguageClient(
      "itmoc",
      "itmoc",
      { command: program.command, args, options: { cwd, env: environment(), windowsHide: true } },
      { documentSelector: SCORES, outputChannel: this.#log },
    );
    await this.#client.start();
  }
}

module.exports = { LanguageServer };
