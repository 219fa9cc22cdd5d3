// The notifications for when itmoc cannot run, or reports errors or warnings.
//
// A notification shows only one problem, and its button opens the log, which has them all. No
// caller waits for a notification, because the user may never close it.

const vscode = require("vscode");

/** Says how to install itmoc, which is not on PyPI and so is installed from its own folder. */
function installAdvice() {
  const pip = process.platform === "win32" ? "py -m pip" : "pip";
  return `Open a terminal in the folder of itmoc's source, and run: ${pip} install ".[all]"`;
}

const command =
  (...args) =>
  () =>
    vscode.commands.executeCommand(...args);

/** Shows a notification. `buttons` maps each label to its action. */
async function notify(show, message, buttons = {}) {
  // VS Code makes a link of `[text](address)`, and a message may quote a score.
  const chosen = await show(message.replaceAll("](", "] ("), ...Object.keys(buttons));
  await buttons[chosen]?.();
}

function sayUntrusted() {
  notify(vscode.window.showWarningMessage, "itmoc does not run until you trust this folder.", {
    "Manage Trust": command("workbench.trust.manage"),
  });
}

function sayNotFound(setting) {
  const problem = setting
    ? `The setting itmoc.path is ${setting}, and no itmoc runs there. Correct it, or install itmoc.`
    : "itmoc is not installed, or VS Code cannot find it. It needs Python 3.11 or later.";
  notify(vscode.window.showErrorMessage, `${problem} ${installAdvice()}`, {
    "Try Again": command("itmoc.restart"),
    "Set the Path": command("workbench.action.openSettings", "itmoc.path"),
  });
}

function sayOutcome({ status, errors }, log) {
  const buttons = { "Show Details": () => log.show(true) };
  if (status !== 0) {
    notify(vscode.window.showErrorMessage, `itmoc: ${failureIn(errors)}`, buttons);
  } else if (summaryOf("warning", errors)) {
    notify(vscode.window.showWarningMessage, `itmoc: ${summaryOf("warning", errors)}`, buttons);
  }
}

function failureIn(errors) {
  if (errors.includes("error[missing-extra]")) {
    return `a part of it is not installed. ${installAdvice()}`;
  }
  if (errors.includes("Traceback (most recent call last)")) {
    return `it crashed with ${errors.trim().split("\n").at(-1)}`;
  }
  const wrongFlag = errors.match(/^itmoc.*?: error: (.*)/m)?.[1];
  return summaryOf("error", errors) || wrongFlag || "it ended unexpectedly";
}

/** Summarises the diagnostics of one severity: the first, with its place, and a count. */
function summaryOf(severity, errors) {
  const heading = String.raw`^${severity}\[[\w-]+\]: (.*)(?:\s+--> (?:.*[\\/])?(.*))?`;
  const [first, ...others] = errors.matchAll(new RegExp(heading, "gm"));
  if (!first) return undefined;
  const [, message, place] = first;
  return message + (place ? ` (${place})` : "") + (others[0] ? `, and ${others.length} more` : "");
}

module.exports = { command, notify, sayNotFound, sayOutcome, sayUntrusted };
