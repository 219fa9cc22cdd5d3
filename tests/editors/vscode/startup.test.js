// What happens when a file is opened: trust, the language server, and scores named `.txt`.

const assert = require("node:assert/strict");
const { spawnSync } = require("node:child_process");
const { test } = require("node:test");
const { SHORT, activate, setEnvironment, until } = require("./harness.js");

test("nothing runs in an untrusted workspace, until it is trusted", async (t) => {
  const { editor, open, spawned } = activate(t, { trusted: false });
  const song = await open("song.txt", SHORT);
  await editor.set("plugins", ["theirs.py"]);
  assert.deepEqual([song.languageId, editor.messages], ["loops", []]);
  for (const name of editor.commands.keys()) await editor.run(name);
  assert.deepEqual([spawned, editor.clients, editor.panels], [[], [], []]);
  assert.equal(editor.messages.filter(({ text }) => text.includes("trust")).length, 3);
  await editor.trust();
  assert.equal(editor.clients[0].running, true);
});

test("the server starts once, and only when a score is opened", async (t) => {
  const { editor, open, spawned } = activate(t);
  await open("notes.txt", "Buy strings.");
  assert.deepEqual(spawned, []);
  await Promise.all([open("a.loops", SHORT), open("b.melo", "c"), open("c.mm0", "c")]);
  assert.equal(editor.clients.length, 1);
  const languages = editor.clients[0].options.documentSelector.map((each) => each.language);
  assert.deepEqual(new Set(languages), new Set(["loops", "melo", "mm0"]));
});

test("a change of plugins restarts it, with a command that answers the protocol", async (t) => {
  const { editor, open, write } = activate(t);
  await open("a.loops", SHORT);
  write("mine.py", "print('мой плагин')");
  await editor.set("plugins", ["mine.py"]);
  const running = editor.clients.map((each) => each.running);
  assert.deepEqual(running, [false, true]);

  const { command, args, options } = editor.clients[1].server;
  const params = { processId: null, rootUri: null, capabilities: {} };
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "initialize", params });
  const input = `Content-Length: ${body.length}\r\n\r\n${body}`;
  const { stdout, stderr } = spawnSync(command, args, { ...options, input, encoding: "utf8" });
  assert.match(stdout, /"hoverProvider"/);
  assert.match(stderr, /мой плагин/);
});

test("a missing itmoc is one message, and Try Again finds it once it is there", async (t) => {
  const { editor, folder, open, standIn } = activate(t, { settings: { path: "" } });
  setEnvironment(t, "PATH", folder);
  await open("a.loops", SHORT);
  await open("b.loops", SHORT);
  assert.equal(editor.messages.length, 1);
  assert.match(editor.messages[0].text, /not installed.*pip install "\.\[all\]"$/);
  standIn("itmoc");
  editor.messages[0].click("Try Again");
  assert.ok(await until(() => editor.clients[0]?.running));
});

test("a wrong setting is named, and is not passed over", async (t) => {
  const { editor, open, runsWith } = activate(t, { settings: { path: "no/such/itmoc" } });
  await open("a.loops", SHORT);
  await editor.run("itmoc.play");
  assert.deepEqual([editor.clients, runsWith("--play")], [[], []]);
  assert.match(editor.messages[1].text, /itmoc\.path is no\/such\/itmoc/);
  editor.messages[1].click("Set the Path");
  const executed = await until(() => editor.executed[0]);
  assert.deepEqual(executed, ["workbench.action.openSettings", "itmoc.path"]);
});

test("an itmoc without its lsp extra gets advice, and no crashing server", async (t) => {
  const { editor, folder, open, write } = activate(t);
  write("pygls.py", "raise ModuleNotFoundError");
  setEnvironment(t, "PYTHONPATH", folder);
  await open("a.loops", SHORT);
  assert.deepEqual(editor.clients, []);
  assert.match(editor.messages[0].text, /a part of it is not installed.*"\.\[all\]"$/);
});

for (const [name, text, language] of [
  ["a.txt", SHORT, "loops"],
  ["A.TXT", '# Песня\r\n\r\ninclude "a#1.txt" # band\r\nBPM\r\n97,5', "loops"],
  ["a.txt", "bpm is short for beats per minute", "plaintext"],
  ["a.txt", "Practise at\nbpm 120", "plaintext"],
  ["a.log", SHORT, "plaintext"],
]) {
  test(`${name} that starts ${JSON.stringify(text.slice(0, 20))} is ${language}`, async (t) => {
    const { open } = activate(t, { trusted: false });
    assert.equal((await open(name, text)).languageId, language);
  });
}

test("a .txt file becomes a score on a save, unless the user says otherwise", async (t) => {
  const { editor, open } = activate(t, { trusted: false });
  const song = await open("new.txt", "");
  song.type(SHORT);
  await song.save();
  assert.equal(song.languageId, "loops");
  await editor.setLanguage(song, "plaintext");
  await song.save();
  assert.equal(song.languageId, "plaintext");
  await editor.set("detectScores", false);
  assert.equal((await open("other.txt", SHORT)).languageId, "plaintext");
});
