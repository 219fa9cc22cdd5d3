// Listens for the server's status, and goes on trying while the server is away.

const RETRY_MILLISECONDS = 1000;
/** Whether the editor that started the server shows the page, and so listens for places. */
const IN_AN_EDITOR = new URLSearchParams(location.search).has("editor");

let socket = null;

export function connect(onStatus, onLost) {
  socket = new WebSocket(new URL("status", location.href.replace(/^http/, "ws")));
  socket.addEventListener("message", (event) => onStatus(JSON.parse(event.data)));
  socket.addEventListener("close", () => {
    onLost();
    setTimeout(() => connect(onStatus, onLost), RETRY_MILLISECONDS);
  });
}

export function choosePattern(pattern) {
  send({ pattern });
}

/** Opens a place in the editor, if there is one. Lines and columns count from 1. */
export function openInEditor({ file, line, column }) {
  if (IN_AN_EDITOR) send({ file, line, column });
}

function send(message) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}
