// Builds the extension: `node build.js [OUT.vsix]`.
//
// It bundles `src/` with its one library, writes each grammar as the JSON that VS Code reads, and
// packs those with the files that package.json lists. All of that happens in a temporary folder, so
// the .vsix is the only thing left behind.

const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { createVSIX } = require("@vscode/vsce");
const esbuild = require("esbuild");
const manifest = require("./package.json");

async function build(folder, packagePath) {
  for (const name of ["package.json", "README.md", "languages", "snippets", "../../LICENSE"]) {
    const copy = path.join(folder, path.basename(name));
    fs.cpSync(path.join(__dirname, name), copy, { recursive: true });
  }
  const { metafile } = await esbuild.build({
    absWorkingDir: __dirname,
    entryPoints: ["src/extension.js"],
    outfile: path.join(folder, manifest.main),
    bundle: true,
    platform: "node",
    target: "node20",
    external: ["vscode"],
    metafile: true,
  });
  fs.writeFileSync(path.join(folder, "dist/licences.txt"), licences(Object.keys(metafile.inputs)));
  for (const grammar of manifest.contributes.grammars) {
    const rules = require(`./grammars/${grammar.language}.js`);
    fs.writeFileSync(path.join(folder, grammar.path), JSON.stringify(rules));
  }
  await createVSIX({ cwd: folder, packagePath, dependencies: false, allowMissingRepository: true });
}

/** Collects the licence of each library that has a file in the bundle. */
function licences(bundledFiles) {
  const libraries = bundledFiles.map((file) => file.match(/.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0]);
  const texts = [...new Set(libraries.filter(Boolean))].map((library) => {
    const folder = path.join(__dirname, library);
    const name = fs.readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    return `${path.basename(library)}\n\n${fs.readFileSync(path.join(folder, name), "utf8")}`;
  });
  return texts.join("\n\n");
}

const folder = fs.mkdtempSync(path.join(os.tmpdir(), "itmoc-vscode-"));
const output = path.resolve(process.argv[2] ?? path.join(__dirname, "itmoc.vsix"));
build(folder, output).finally(() => fs.rmSync(folder, { recursive: true }));
