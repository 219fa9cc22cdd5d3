// Fails unless this Node.js is new enough for the tools in package.json. Make and CI run it.

const [major, minor] = process.versions.node.split(".").map(Number);
process.exitCode = major > 20 || (major === 20 && minor >= 19) ? 0 : 1;
