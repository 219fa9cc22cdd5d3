// The compiler, as the rest of the extension sees it. This is the only way to run it, so it is the
// one place that checks the workspace's trust, and that knows every run still going.

const vscode = require("vscode");
const { locate } = require("./locate.js");
const { sayNotFound, sayOutcome, sayUntrusted } = require("./messages.js");
const { Run } = require("./run.js");

class Itmoc {
  #log;
  #search;
  #runs = new Set();

  constructor(log) {
    this.#log = log;
  }

  /** Finds the compiler. If there is none that may be run, tells the user why. */
  async find() {
    if (!vscode.workspace.isTrusted) {
      sayUntrusted();
      return undefined;
    }
    const setting = vscode.workspace.getConfiguration("itmoc").get("path");
    this.#search ??= locate(setting, firstFolder());
    const program = await this.#search;
    if (!program) {
      this.forget(); // It may have been installed by the next time.
      sayNotFound(setting);
    }
    return program;
  }

  forget() {
    this.#search = undefined;
  }

  /** Starts a run, or gives undefined if it cannot. The user hears of its errors and warnings. */
  async start(args, cwd) {
    const program = await this.find();
    if (!program) return undefined;
    this.#log.info([program.command, ...program.args, ...args].join(" "));
    const onErrors = (text) => this.#log.info(`\n${text.trimEnd()}`);
    const run = new Run(program, args, { cwd, onErrors });
    this.#runs.add(run);
    run.ended.then((outcome) => {
      this.#runs.delete(run);
      if (!outcome.stopped) sayOutcome(outcome, this.#log);
    });
    return run;
  }

  /** Whether the language server is installed. With no input, it ends at once either way. */
  async canServe(cwd) {
    const program = await this.find();
    if (!program) return false;
    const outcome = await new Run(program, ["lsp"], { cwd }).ended;
    if (!/error\[(missing|broken)-extra]/.test(outcome.errors)) return true;
    this.#log.info(outcome.errors);
    sayOutcome(outcome, this.#log);
    return false;
  }

  stopAll() {
    return Promise.all([...this.#runs].map((run) => run.stop()));
  }
}

/** Returns the folder from which relative paths in the window's settings start. */
function firstFolder() {
  const uri = vscode.workspace.workspaceFolders?.[0]?.uri;
  return uri?.scheme === "file" ? uri.fsPath : undefined;
}

function pluginFlags() {
  const plugins = vscode.workspace.getConfiguration("itmoc").get("plugins");
  return plugins.map((plugin) => `--plugin=${plugin}`);
}

module.exports = { Itmoc, firstFolder, pluginFlags };
