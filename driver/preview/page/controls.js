// Binds the buttons and the keys.

import { $ } from "./elements.js";

const ZOOM = 1.6;
/** The keys that scroll a text, or move a menu or a slider, that has been reached with Tab. */
const SCROLLING_KEYS = /^(Arrow|Home|End)/;

export function bindControls(transport, timeline) {
  const buttons = {
    play: () => transport.togglePlay(),
    loop: () => transport.toggleLoop(),
    follow: () => transport.toggleFollow(),
    "zoom-in": () => timeline.zoom(ZOOM),
    "zoom-out": () => timeline.zoom(1 / ZOOM),
    "zoom-fit": () => timeline.zoom(0),
    help: () => $("keys").showModal(),
  };
  const keys = {
    " ": buttons.play,
    ArrowLeft: (event) => transport.skip(-1, event.shiftKey),
    ArrowRight: (event) => transport.skip(1, event.shiftKey),
    ArrowUp: () => transport.skipNote(-1),
    ArrowDown: () => transport.skipNote(1),
    Home: () => transport.seek(0),
    End: () => transport.seek(Infinity),
    "[": () => transport.loopEdge("start"),
    "]": () => transport.loopEdge("end"),
    Escape: () => transport.loopOver(null),
    l: buttons.loop,
    f: buttons.follow,
    "+": buttons["zoom-in"],
    "=": buttons["zoom-in"],
    "-": buttons["zoom-out"],
    0: buttons["zoom-fit"],
    "?": buttons.help,
  };

  for (const [id, action] of Object.entries(buttons)) $(id).addEventListener("click", action);
  let tabbed = false;
  addEventListener("pointerdown", () => (tabbed = false));
  addEventListener("keydown", (event) => {
    tabbed ||= event.key === "Tab";
    const action = keys[nameOf(event)];
    if (!action || !transport.hasPiece || isForTheBrowser(event, tabbed)) return;
    event.preventDefault();
    if (!(event.repeat && event.key === " ")) action(event);
  });

  // A clicked button gives up the focus, so that Space plays and does not press it again.
  addEventListener("click", (event) => {
    if (event.detail > 0 && event.target.closest("button, a")) document.activeElement.blur();
  });
  $("formats").addEventListener("click", ({ target }) => target.href && $("formats").hidePopover());
  $("keys").addEventListener("click", (event) => event.detail > 0 && $("keys").close());
}

/** Names a pressed key. On a layout such as the Russian, it is named as on the American. */
function nameOf({ key, code }) {
  if (key.length > 1) return key;
  if (key <= "~") return key.toLowerCase();
  return { KeyL: "l", KeyF: "f", BracketLeft: "[", BracketRight: "]" }[code];
}

function isForTheBrowser(event, tabbed) {
  const { key, target } = event;
  const modified = (event.ctrlKey || event.altKey) && !event.getModifierState("AltGraph");
  if (modified || event.metaKey || $("keys").open) return true;
  if (key === "Escape" && $("formats").matches(":popover-open")) return true;
  if (target.matches("option") || (tabbed && target.matches("select"))) return true;
  if (key === " ") return target.matches("button");
  return tabbed && SCROLLING_KEYS.test(key) && !!target.closest("#listing, #problems, input");
}
