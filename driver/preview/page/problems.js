// Lists the diagnostics, each over its lines as the terminal lays them out.

import { $, element } from "./elements.js";

const CLASS_OF_STYLE = { "bold blue": "frame", "bold red": "mark", "bold yellow": "mark" };

/** How long a clipping warning outlasts a save. Rendering finds it late, so it would blink. */
const LINGER_MILLISECONDS = 800;

let shown = [];
let timer = 0;

/** Shows diagnostics. A click on one that has a place in the text calls `onClick` with it. */
export function showProblems(diagnostics, onClick) {
  const clips = (found) => found.some((each) => each.code === "clipping");
  const fails = diagnostics.some((each) => each.severity === "error");
  clearTimeout(timer);
  if (fails || clips(diagnostics) || !clips(shown)) list(diagnostics, onClick);
  else timer = setTimeout(() => list(diagnostics, onClick), LINGER_MILLISECONDS);
}

function list(diagnostics, onClick) {
  shown = diagnostics;
  $("problems").replaceChildren(...diagnostics.map((each) => article(each, onClick)));
  $("problems").hidden = diagnostics.length === 0;
}

function article(diagnostic, onClick) {
  const { severity, code, message, hint, snippet, line } = diagnostic;
  const heading = element(
    "h2",
    "",
    element("span", "", `${severity}[${code}]`),
    ...withCode(message),
  );
  const made = element("article", severity, heading);
  if (snippet.length > 0) {
    const fragments = snippet.map(([text, style]) => element("span", CLASS_OF_STYLE[style], text));
    made.append(element("pre", "", ...fragments.slice(0, -1))); // The last is a blank line.
  }
  if (hint) made.append(element("p", "", ...withCode(hint)));
  if (line !== null) {
    made.tabIndex = 0;
    made.addEventListener("click", () => getSelection().isCollapsed && onClick(diagnostic));
    made.addEventListener("keydown", ({ key }) => key === "Enter" && onClick(diagnostic));
  }
  return made;
}

/** Splits a message into text and `code` elements, at its backticks. */
function withCode(text) {
  return text.split(/`([^`]*)`/).map((words, i) => (i % 2 ? element("code", "", words) : words));
}
