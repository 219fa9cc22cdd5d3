// One run of a program, from its start until it ends or is stopped.
//
// No shell is used, so a path may hold spaces, any script, or `&`. This file knows nothing of
// VS Code.

const { execFile, spawn } = require("node:child_process");
const path = require("node:path");

/** Makes the child's environment. Without it, Python on Windows would use the local code page. */
const environment = () => ({ ...process.env, PYTHONIOENCODING: "utf-8", NO_COLOR: "1" });

class Run {
  /** The first line of standard output, or undefined if the run ends without one. */
  firstLine;
  /** A promise of `{ status, output, errors, stopped }`, even if the program cannot start. */
  ended;
  /** A callback, which gets each whole line of standard output. */
  onLine = () => {};

  #child;
  #stopped = false;

  /** Starts a program, and passes its standard error to `onErrors` as it comes. */
  constructor(program, args, { cwd, onErrors } = {}) {
    const firstLine = withResolver();
    const ended = withResolver();
    this.firstLine = firstLine.promise;
    this.ended = ended.promise;

    let output = "";
    let errors = "";
    const end = (status) => {
      firstLine.resolve(undefined);
      ended.resolve({ status, output, errors, stopped: this.#stopped });
    };
    const fail = (error) => {
      errors += error.message;
      onErrors?.(error.message);
      end(null);
    };

    try {
      this.#child = spawn(program.command, [...program.args, ...args], {
        cwd,
        env: environment(),
        stdio: ["ignore", "pipe", "pipe"],
        windowsHide: true,
      });
    } catch (error) {
      fail(error); // Windows refuses a file that is no program at once, and not by an event.
      return;
    }
    this.#child.on("error", fail).on("close", end);
    this.#child.stdout.setEncoding("utf8").on("data", (text) => {
      const lines = (output.slice(output.lastIndexOf("\n") + 1) + text).split("\n").slice(0, -1);
      output += text;
      for (const line of lines) {
        firstLine.resolve(line.trim());
        this.onLine(line.trim());
      }
    });
    this.#child.stderr.setEncoding("utf8").on("data", (text) => {
      errors += text;
      onErrors?.(text);
    });
  }

  /** Kills the program, and returns the promise `ended`. */
  stop() {
    const child = this.#child;
    this.#stopped = true;
    if (!child?.pid || child.exitCode !== null || child.signalCode !== null) return this.ended;
    if (process.platform === "win32") {
      // `itmoc.exe` and `py.exe` only launch Python, so the whole tree must go.
      const taskkill = path.join(process.env.SystemRoot, "System32", "taskkill.exe");
      execFile(taskkill, ["/pid", `${child.pid}`, "/t", "/f"], { windowsHide: true }, (error) => {
        if (error) child.kill();
      });
    } else {
      child.kill();
    }
    return this.ended;
  }
}

function withResolver() {
  let resolve;
  const promise = new Promise((settle) => (resolve = settle));
  return { promise, resolve };
}

module.exports = { Run, environment };
