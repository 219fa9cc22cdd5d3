// Open Preview: the tab, its server, and how they end together.

const assert = require("node:assert/strict");
const { test } = require("node:test");
const { SHORT, activate, hasEnded, until } = require("./harness.js");

const KEEP_RUNNING = "setInterval(() => {}, 1000);";
const SERVES = `process.stdout.write("http://127.0.0.1:5");
  setTimeout(() => process.stdout.write("000/?a=1&b=2\\r\\nmore\\r\\n"), 20); ${KEEP_RUNNING}`;

/** The extension with a score open, and a compiler whose preview runs `code`. */
async function withPreview(t, code) {
  const session = activate(t);
  await session.editor.set("path", session.standIn("itmoc", code));
  return { ...session, song: await session.open("песня.loops", SHORT) };
}

const framed = (panel) => panel.webview.html.match(/<iframe src="(.*?)"/)[1];

test("the tab frames the compiler's own page", async (t) => {
  const { editor, open } = activate(t, { settings: { flags: ["--tail"] } });
  await editor.setLanguage(await open("tune.txt", "c d e"), "melo");
  await editor.run("itmoc.preview");
  const { status, headers } = await fetch(framed(editor.panels[0]));
  assert.equal(status, 200);
  assert.equal(headers.get("X-Frame-Options"), null);
  const ancestors = headers.get("Content-Security-Policy")?.match(/frame-ancestors[^;]*/)?.[0];
  assert.ok(!ancestors || ["vscode-webview:", "vscode-file:"].every((x) => ancestors.includes(x)));
});

test("the tab opens beside the text, and may frame only that address", async (t) => {
  const { editor, runsWith, song, vscode } = await withPreview(t, SERVES);
  await editor.run("itmoc.preview");
  const [panel] = editor.panels;
  assert.deepEqual(runsWith("preview")[0].args, ["preview", song.uri.fsPath, "--no-open"]);
  assert.deepEqual(panel.place, { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true });
  assert.equal(panel.title, "Preview песня.loops");
  assert.equal(framed(panel), "http://127.0.0.1:5000/?a=1&#38;b=2&#38;editor=");
  assert.match(panel.webview.html, /default-src 'none';.* frame-src http:\/\/127.0.0.1:5000"/);
});

test("on a remote machine, it frames the forwarded address", async (t) => {
  const { editor, vscode } = await withPreview(t, SERVES);
  vscode.env.asExternalUri = async () => vscode.Uri.parse("http://localhost:6000/");
  await editor.run("itmoc.preview");
  assert.equal(framed(editor.panels[0]), "http://localhost:6000/?editor=");
});

test("a place that the server prints is opened in the editor", async (t) => {
  const prints = `const path = require("node:fs").realpathSync(process.argv.at(-2));
    console.log("http://127.0.0.1:5000/\\nno place");
    console.log(JSON.stringify({ path, line: 2, column: 5 }));
    ${KEEP_RUNNING}`;
  const { editor, song } = await withPreview(t, prints);
  song.type("bpm 60\n# 🎹 x");
  await editor.run("itmoc.preview");
  await until(() => editor.shown.length > 0);
  const [{ document, selection, preserveFocus }] = editor.shown;
  assert.equal(document, song);
  assert.deepEqual([selection.ends, preserveFocus], [[1, 5, 1, 5], true]);
});

test("a score has one tab, and closing it ends the server", async (t) => {
  const { editor, runsWith } = await withPreview(t, SERVES);
  await Promise.all([editor.run("itmoc.preview"), editor.run("itmoc.preview")]);
  assert.deepEqual([editor.panels.length, runsWith("preview").length], [1, 1]);
  assert.equal(editor.panels[0].reveals, 1);
  editor.panels[0].dispose();
  await until(() => hasEnded(runsWith("preview")[0]));
  await editor.run("itmoc.preview");
  assert.ok(framed(editor.panels[1]));
  assert.deepEqual(editor.messages, []);
});

test("closing the tab before the server has answered ends it too", async (t) => {
  const { editor, runsWith } = await withPreview(t, KEEP_RUNNING);
  const opened = editor.run("itmoc.preview");
  (await until(() => editor.panels[0])).dispose();
  await opened;
  assert.ok(hasEnded(runsWith("preview")[0]));
  assert.deepEqual(editor.messages, []);
});

test("a server that dies takes its tab with it", async (t) => {
  const { editor, runsWith } = await withPreview(t, SERVES);
  await editor.run("itmoc.preview");
  runsWith("preview")[0].child.kill("SIGKILL");
  await until(() => editor.panels[0].disposed);
  assert.equal(editor.messages[0].text, "itmoc: it ended unexpectedly");
});

test("a crash is not blamed on an earlier mistake in the score", async (t) => {
  const said = "error[missing-bpm]: old\nTraceback (most recent call last):\n  here\nMemoryError";
  const code = `console.error(${JSON.stringify(said)}); process.exitCode = 1;`;
  const { editor } = await withPreview(t, code);
  await editor.run("itmoc.preview");
  const message = await until(() => editor.messages[0]);
  assert.equal(message.text, "itmoc: it crashed with MemoryError");
});

test("a missing extra gets the README's advice", async (t) => {
  const code = `console.error("error[missing-extra]: it needs an extra"); process.exitCode = 1;`;
  const { editor } = await withPreview(t, code);
  await editor.run("itmoc.preview");
  await until(() => editor.panels[0].disposed);
  assert.match(editor.messages[0].text, /pip install "\.\[all\]"$/);
});

test("a first line that is no address on this machine is not framed", async (t) => {
  const { editor, runsWith } = await withPreview(t, `console.log("hello"); ${KEEP_RUNNING}`);
  await editor.run("itmoc.preview");
  await until(() => hasEnded(runsWith("preview")[0]));
  assert.equal(editor.panels[0].webview.html, undefined);
  assert.match(editor.messages[0].text, /no preview address.*hello/);
});
