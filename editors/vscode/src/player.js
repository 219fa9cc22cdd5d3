// Play and Stop. One score sounds at a time, through `itmoc SCORE --play`.
//
// The context key `itmoc.playing` tells package.json which of the two buttons to show.

const vscode = require("vscode");

class Player {
  #itmoc;
  #run;

  constructor(itmoc) {
    this.#itmoc = itmoc;
  }

  async play(score) {
    const run = await this.#itmoc.start([...score.args, "--play"], score.cwd);
    if (!run) return;
    this.stop();
    this.#setRun(run);
    run.ended.then(() => {
      if (this.#run === run) this.#setRun(undefined);
    });
  }

  async stop() {
    await this.#run?.stop();
  }

  #setRun(run) {
    this.#run = run;
    vscode.commands.executeCommand("setContext", "itmoc.playing", Boolean(run));
  }
}

module.exports = { Player };
