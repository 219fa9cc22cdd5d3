// Listens for the server's status, and goes on trying while the server is away.

const RETRY_MILLISECONDS = 1000;

export function connect(onStatus, onLost) {
  const socket = new WebSocket(new URL("status", location.href.replace(/^http/, "ws")));
  socket.addEventListener("message", (event) => onStatus(JSON.parse(event.data)));
  socket.addEventListener("close", () => {
    onLost();
    setTimeout(() => connect(onStatus, onLost), RETRY_MILLISECONDS);
  });
}
