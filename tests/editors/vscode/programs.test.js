// Finding the compiler, and stopping it. The tests of Windows run our code for it on this system.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const { ITMOC, PYTHON, load, setEnvironment, testFolder } = require("./harness.js");

const { locate } = load("locate.js");
const { Run } = load("run.js");

function pretendWindows(t) {
  const real = process.platform;
  Object.defineProperty(process, "platform", { value: "win32" });
  t.after(() => Object.defineProperty(process, "platform", { value: real }));
}

test("the PATH is searched past whatever is not itmoc", async (t) => {
  const { folder, write } = testFolder(t);
  write("other/itmoc", "#!/bin/sh\necho something else", 0o755);
  write("text/itmoc", "not a program");
  const folders = ["absent", "other", "text"].map((name) => path.join(folder, name));
  setEnvironment(t, "PATH", [...folders, path.dirname(ITMOC)].join(path.delimiter));
  assert.deepEqual(await locate(""), { command: ITMOC, args: [] });
});

test("a relative folder on the PATH is not searched", async (t) => {
  setEnvironment(t, "PATH", path.relative(".", path.dirname(ITMOC)) || ".");
  assert.equal(await locate(""), undefined);
});

test("the setting may be quoted, relative, under ~, or a bare name", async (t) => {
  const { folder, standIn } = testFolder(t);
  const command = standIn("my tools/mine");
  setEnvironment(t, "PATH", path.dirname(command));
  t.mock.method(require("node:os"), "homedir", () => folder);
  for (const setting of [` "${command}" `, "my tools/mine", "~/my tools/mine", "mine"]) {
    assert.deepEqual(await locate(setting, folder), { command, args: [] });
  }
});

test("the setting may be a Python, which imports nothing from the score's folder", async (t) => {
  const { folder, write } = testFolder(t);
  write("argparse.py", "raise SystemExit('a file of the student')");
  const { output } = await new Run(await locate(PYTHON), ["--version"], { cwd: folder }).ended;
  assert.match(output, /^itmoc \d/);
});

test("on Windows it finds itmoc.exe, or else asks py.exe", async (t) => {
  const { folder, standIn } = testFolder(t);
  pretendWindows(t);
  setEnvironment(t, "PATH", `"${folder}"`);
  const py = standIn("py.exe");
  assert.deepEqual(await locate(""), { command: py, args: ["-P", "-m", "itmoc"] });
  const command = standIn("itmoc.exe");
  assert.deepEqual(await locate(""), { command, args: [] });
  assert.deepEqual(await locate(path.join(folder, "itmoc")), { command, args: [] });
});

test("on Windows it stops the whole tree of processes", async (t) => {
  const { folder, standIn } = testFolder(t);
  const asked = path.join(folder, "asked");
  standIn(
    "System32/taskkill.exe",
    `require("fs").writeFileSync(${JSON.stringify(asked)}, process.argv.slice(2).join(" "));
    process.kill(Number(process.argv[3]));`,
  );
  const command = standIn(
    "itmoc.exe",
    "console.log(String(process.pid)); setInterval(Date, 1000);",
  );
  pretendWindows(t);
  setEnvironment(t, "SystemRoot", folder);
  const run = new Run({ command, args: [] }, []);
  const pid = await run.firstLine;
  assert.equal((await run.stop()).stopped, true);
  assert.equal(fs.readFileSync(asked, "utf8"), `/pid ${pid} /t /f`);
});

test("a program that cannot start ends as a failure, with the cause", async (t) => {
  const { folder, write } = testFolder(t);
  // Node.js reports the first by an event, and throws the second.
  for (const command of [path.join(folder, "absent"), path.join(write("file", ""), "within")]) {
    const run = new Run({ command, args: [] }, []);
    const { status, errors } = await run.ended;
    assert.deepEqual([status, await run.firstLine], [null, undefined]);
    assert.match(errors, /ENOENT|ENOTDIR/);
    await run.stop();
  }
});
