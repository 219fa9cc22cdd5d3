// Finds the compiler: a command, and the arguments that come before any others.
//
// On Windows pip seldom puts `itmoc.exe` on the PATH, so each Python there is asked for the module
// too. A candidate counts only if it answers `--version` as itmoc does. This file knows nothing of
// VS Code.

const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { Run } = require("./run.js");

/** Finds the compiler by the user's `setting`, relative to `folder`, or else on the PATH. */
async function locate(setting, folder) {
  for (const command of candidates(setting, folder)) {
    const program = { command, args: isPython(command) ? AS_MODULE : [] };
    const { output } = await new Run(program, ["--version"]).ended;
    if (output.startsWith("itmoc ")) return program;
  }
  return undefined;
}

// Without -P, Python would import a `random.py` that happens to lie beside the score.
const AS_MODULE = ["-P", "-m", "itmoc"];

const isPython = (command) => /^(py|python[\d.]*)(\.exe)?$/i.test(path.basename(command));

function candidates(setting, folder) {
  const written = unquoted(setting.trim()).replace(/^~(?=[\\/])/, () => os.homedir());
  if (!written) {
    const pythons = process.platform === "win32" ? ["py", "python"] : ["python3", "python"];
    return ["itmoc", ...pythons].flatMap(onPath);
  }
  if (!/[\\/]/.test(written)) return onPath(written);
  return [withExe(path.resolve(folder ?? os.homedir(), written))];
}

/** Lists a program's full paths on the PATH. Windows seeks a bare name in the score's folder. */
function onPath(name) {
  return (process.env.PATH ?? "")
    .split(path.delimiter)
    .map(unquoted)
    .filter((folder) => path.isAbsolute(folder))
    .map((folder) => withExe(path.join(folder, name)))
    .filter(exists);
}

/** Tests for a file without following links, since the Microsoft Store's Python cannot be. */
function exists(file) {
  try {
    return !fs.lstatSync(file).isDirectory();
  } catch {
    return false;
  }
}

const withExe = (file) =>
  process.platform === "win32" && !/\.exe$/i.test(file) ? `${file}.exe` : file;

/** Strips the quotes that Explorer's "Copy as path" adds. */
const unquoted = (text) => text.replace(/^"(.*)"$/, "$1");

module.exports = { locate };
