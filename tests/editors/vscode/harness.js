// Starts a fresh copy of the extension for one test, in the fake VS Code, with the real compiler.
//
// The test's folder has a space, Cyrillic and `&` in its name. Every program that the extension
// starts is recorded, and really runs. `ITMOC_PYTHON` is a Python that has itmoc; test_extension.py
// sets it.

const assert = require("node:assert/strict");
const childProcess = require("node:child_process");
const fs = require("node:fs");
const Module = require("node:module");
const os = require("node:os");
const path = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { fakeVscode } = require("./fake-vscode.js");

const SOURCE = path.resolve(__dirname, "../../../editors/vscode/src");
const PYTHON = process.env.ITMOC_PYTHON;
const ITMOC = path.join(path.dirname(PYTHON), "itmoc");

const scoreOf = (note) => `bpm 60\ninstrument a sine end\npattern main 1\n${note}\nend\n`;
const SHORT = scoreOf("0 a A4 0.1 50");
const LONG = scoreOf("0 a A4 20000 50");

/** A file of `src/`, loaded anew, with these modules in place of the real ones. */
function load(name, modules = {}) {
  for (const file of Object.keys(require.cache)) {
    if (file.startsWith(SOURCE)) delete require.cache[file];
  }
  const real = Module._load;
  Module._load = (request, ...rest) => modules[request] ?? real(request, ...rest);
  try {
    return require(path.join(SOURCE, name));
  } finally {
    Module._load = real;
  }
}

function testFolder(t) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "Мои песни & "));
  t.after(() => fs.rmSync(folder, { recursive: true, force: true }));
  const write = (name, text, mode) => {
    const file = path.join(folder, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, text, { mode });
    return file;
  };
  /** A program that passes for itmoc, and otherwise runs `code`. It is for what ours will not do. */
  const standIn = (name, code = "") => {
    const version = `if (process.argv.includes("--version")) console.log("itmoc 0.0");`;
    const rest = `else if (!process.argv.includes("lsp")) { ${code} }`;
    return write(name, `#!${process.execPath}\n${version}\n${rest}`, 0o755);
  };
  return { folder, write, standIn };
}

function setEnvironment(t, name, value) {
  const before = process.env;
  process.env = { ...before, [name]: value };
  t.after(() => (process.env = before));
}

function activate(t, { trusted = true, hasFolder = true, settings = {} } = {}) {
  const files = testFolder(t);
  const { editor, vscode, languageClient } = fakeVscode({
    folder: hasFolder ? files.folder : undefined,
    trusted,
    settings: { path: ITMOC, ...settings },
  });
  const spawned = [];
  const spawn = (command, args, options) => {
    const child = childProcess.spawn(command, args, options);
    spawned.push({ args, cwd: options.cwd, child });
    return child;
  };
  const extension = load("extension.js", {
    vscode,
    "vscode-languageclient/node": languageClient,
    "node:child_process": { ...childProcess, spawn },
  });
  extension.activate({ subscriptions: [] });
  t.after(() => extension.deactivate());

  return {
    ...files,
    editor,
    vscode,
    extension,
    spawned,
    open: (name, text) => editor.open(files.write(name, text)),
    runsWith: (argument) => spawned.filter(({ args }) => args.includes(argument)),
  };
}

const hasEnded = ({ child }) => child.exitCode !== null || child.signalCode !== null;

/** The limit only turns a hang into a failure. */
async function until(condition) {
  const deadline = Date.now() + 60_000;
  while (!condition()) {
    assert.ok(Date.now() < deadline, `this never happened: ${condition}`);
    await sleep(10);
  }
  return condition();
}

module.exports = {
  ITMOC,
  LONG,
  PYTHON,
  SHORT,
  activate,
  hasEnded,
  load,
  scoreOf,
  setEnvironment,
  testFolder,
  until,
};
