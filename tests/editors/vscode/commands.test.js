// Play, Stop and Render, as a user runs them.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const { contributes } = require("../../../editors/vscode/package.json");
const { LONG, SHORT, activate, hasEnded, scoreOf, until } = require("./harness.js");

test("every command that package.json names exists, and no other", (t) => {
  const { editor } = activate(t);
  const named = (entries) => new Set(entries.map((each) => each.command));
  const placed = [...Object.values(contributes.menus).flat(), ...contributes.keybindings];
  assert.deepEqual(named(contributes.commands), new Set(editor.commands.keys()));
  assert.ok([...named(placed)].every((name) => editor.commands.has(name)));
});

test("Play saves the score and what it includes, and plays to the end", async (t) => {
  const { editor, folder, open, runsWith } = activate(t);
  (await open("band.loops", "half typed")).type("instrument a sine end");
  const song = await open("песня №1.loops", "half typed");
  song.type('include "band.loops"\nbpm 60 pattern main 1 0 a A4 0.1 50 end');
  await editor.run("itmoc.play");
  assert.equal(editor.context["itmoc.playing"], true);
  await until(() => !editor.context["itmoc.playing"]);
  assert.equal(runsWith("--play")[0].child.exitCode, 0);
  assert.deepEqual(editor.messages, []);
  assert.deepEqual(fs.readdirSync(folder).sort(), ["band.loops", "песня №1.loops"]);
});

test("a second Play ends the first, and Stop ends that, without a complaint", async (t) => {
  const { editor, open, runsWith } = activate(t);
  await open("long.loops", LONG);
  await Promise.all([editor.run("itmoc.play"), editor.run("itmoc.play")]);
  const [first, second] = runsWith("--play");
  await until(() => hasEnded(first));
  assert.ok(!hasEnded(second) && editor.context["itmoc.playing"]);
  await editor.run("itmoc.stop");
  assert.ok(hasEnded(second) && !editor.context["itmoc.playing"]);
  assert.deepEqual(editor.messages, []);
});

test("closing VS Code ends the sound and the language server", async (t) => {
  const { editor, extension, open, runsWith } = activate(t);
  await open("long.loops", LONG);
  await editor.run("itmoc.play");
  await extension.deactivate();
  assert.ok(hasEnded(runsWith("--play")[0]) && !editor.clients[0].running);
});

test("a mistake is shown with its place, and the log has all of them", async (t) => {
  const { editor, open } = activate(t);
  await open("ой.loops", scoreOf("0 бас A4 1 50\n1 a A4 1 500"));
  await editor.run("itmoc.play");
  const message = await until(() => editor.messages[0]);
  assert.equal(message.severity, "error");
  assert.equal(message.text, "itmoc: no instrument is named `бас` (ой.loops:4:3), and 1 more");
  assert.match(editor.log, /unknown-instrument[^]*out-of-range/);
  message.click("Show Details");
  assert.deepEqual(await until(() => editor.executed[0]), ["show the log"]);
});

test("a score cannot put a link in a message", async (t) => {
  const { editor, open } = activate(t);
  await open("s.loops", `include "[a](command:b)"\n${SHORT}`);
  await editor.run("itmoc.play");
  assert.match((await until(() => editor.messages[0])).text, /\[a\] \(command:b\)/);
});

test("a wrong flag in the settings is named", async (t) => {
  const { editor, open } = activate(t, { settings: { flags: ["--loud"] } });
  await open("s.loops", SHORT);
  await editor.run("itmoc.play");
  assert.match((await until(() => editor.messages[0])).text, /--loud/);
});

test("with no score open, nothing plays", async (t) => {
  const { editor, runsWith } = activate(t);
  await editor.run("itmoc.play");
  await editor.run("itmoc.stop");
  assert.match(editor.messages[0].text, /Open a score/);
  assert.deepEqual(runsWith("--play"), []);
});

test("a new tab plays once it has been saved", async (t) => {
  const { editor, folder, runsWith } = activate(t, { hasFolder: false });
  await editor.open(undefined, SHORT);
  await editor.run("itmoc.play");
  assert.deepEqual(runsWith("--play"), []);
  editor.saveAs = path.join(folder, "new.loops");
  await editor.run("itmoc.play");
  assert.deepEqual(runsWith("--play")[0].args, [editor.saveAs, "--play"]);
  assert.equal(runsWith("--play")[0].cwd, folder);
});

test("a button plays its own file, and a key the score that is in sight", async (t) => {
  const { editor, open, runsWith, vscode } = activate(t);
  const [first, second] = [await open("1.loops", SHORT), await open("2.loops", SHORT)];
  await editor.run("itmoc.play", first.uri);
  vscode.window.activeTextEditor = undefined;
  await editor.run("itmoc.play");
  const played = runsWith("--play").map(({ args }) => args[0]);
  assert.deepEqual(played, [first.uri.fsPath, second.uri.fsPath]);
});

test("Render offers a WAV beside the score, and uses the flags of the settings", async (t) => {
  const { editor, folder, open } = activate(t, { settings: { flags: ["--rate=8000"] } });
  await open("my song.txt", SHORT);
  await editor.run("itmoc.render");
  assert.deepEqual(fs.readdirSync(folder), ["my song.txt"]);
  editor.saveAs = editor.dialog.defaultUri.fsPath;
  await editor.run("itmoc.render");
  assert.equal(fs.readFileSync(path.join(folder, "my song.wav")).readUInt32LE(24), 8000);
  assert.equal(editor.messages[0].text, "Wrote my song.wav.");
  editor.messages[0].click("Show the File");
  assert.deepEqual(await until(() => editor.executed[0]), ["revealFileInOS", editor.saveAs]);
});

test("Render writes every format that its dialog offers", async (t) => {
  const { editor, folder, open } = activate(t);
  await open("s.mm0", "c, e");
  await editor.run("itmoc.render");
  for (const [extension] of Object.values(editor.dialog.filters)) {
    editor.saveAs = path.join(folder, `s.${extension}`);
    await editor.run("itmoc.render");
    assert.ok(fs.statSync(editor.saveAs).size > 0);
  }
});

test("the language in the status bar says what a .txt file is", async (t) => {
  const { editor, folder, open } = activate(t);
  await editor.setLanguage(await open("tune.txt", "c d e"), "melo");
  editor.saveAs = path.join(folder, "tune.csv");
  await editor.run("itmoc.render");
  assert.equal(fs.readFileSync(editor.saveAs, "utf8").trim().split("\n").length, 4);
});

test("Render passes on a warning, and does not claim a file that failed", async (t) => {
  const { editor, folder, open } = activate(t);
  const song = await open("s.loops", scoreOf("0 a A4+C5+E5 1 100"));
  editor.saveAs = path.join(folder, "s.wav");
  await editor.run("itmoc.render");
  song.type("bpm");
  await editor.run("itmoc.render");
  const severities = editor.messages.map((each) => each.severity);
  assert.deepEqual(severities, ["warning", "information", "error"]);
  assert.match(editor.messages[0].text, /clip/);
});

test("a cancelled render leaves nothing", async (t) => {
  const { editor, folder, open } = activate(t);
  await open("long.loops", LONG);
  editor.saveAs = path.join(folder, "long.mp3");
  const rendered = editor.run("itmoc.render");
  await until(() => editor.cancel && fs.readdirSync(folder).length > 1);
  editor.cancel();
  await rendered;
  assert.deepEqual([fs.readdirSync(folder), editor.messages], [["long.loops"], []]);
});
