// How `make lint` checks JavaScript. A file is a module in a browser, as the preview's page is,
// unless it belongs to the VS Code extension. ESLint itself is one of the extension's packages.

const { createRequire } = require("node:module");

const fromExtension = createRequire(require.resolve("./editors/vscode/package.json"));
const js = fromExtension("@eslint/js");
const globals = fromExtension("globals");

const NODE_FILES = ["editors/**/*.js", "tests/editors/**/*.js", "eslint.config.js"];

module.exports = [
  { ignores: [".venv/", "build/", "dist/"] },
  js.configs.recommended,
  { rules: { eqeqeq: ["error", "smart"], "no-var": "error", "prefer-const": "error" } },
  {
    ignores: NODE_FILES,
    languageOptions: { globals: { ...globals.browser, ...globals.audioWorklet } },
  },
  { files: NODE_FILES, languageOptions: { sourceType: "commonjs", globals: globals.node } },
];
