// The HTML of the preview's tab: a frame that may show one origin, and a link to the same address,
// which VS Code opens in the user's browser. It has no script of its own.

const escaped = (text) => text.replace(/[&<>"]/g, (char) => `&#${char.codePointAt(0)};`);

function previewPage(address) {
  const origin = escaped(new URL(address).origin);
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; frame-src ${origin}">
    <style>
      body { display: flex; flex-direction: column; height: 100vh; margin: 0; padding: 0; }
      iframe { flex: 1; min-height: 0; border: 0; }
      .vscode-light iframe { color-scheme: light; }
      .vscode-dark iframe { color-scheme: dark; }
      a { align-self: end; padding: 3px 12px; }
    </style>
  </head>
  <body>
    <iframe src="${escaped(address)}" title="Preview" allow="autoplay"></iframe>
    <a href="${escaped(address)}">Open in a browser</a>
  </body>
</html>`;
}

module.exports = { previewPage };
