// Writes the title, the status, the menus, the clock and the play button.

import { $ } from "./elements.js";
import { clock, countUpTo, plural } from "./numbers.js";
import { EPSILON } from "./piece.js";

export function showTitle(piece) {
  name(piece.title || piece.name);
  $("length").textContent = clock(piece.offset + piece.seconds);
  for (const link of $("formats").querySelectorAll("a")) {
    link.href = `takes/${piece.id}/file?format=${link.dataset.format}`;
    link.hidden = !piece.formats.includes(link.dataset.format);
  }
  $("play").disabled = false;
}

/** Shows the status. `status` is null with no server, and `piece` is null until one arrives. */
export function showStatus(status, piece) {
  const [className, words] = summary(status, piece);
  if (status && !piece) name(status.name);
  $("status").className = className;
  write($("status"), words);
}

/** Fills the menu of patterns. The one that is asked for is greyed out if the score lacks it. */
export function showPatterns({ patterns, pattern }) {
  const menu = $("pattern");
  const names = patterns.includes(pattern) ? patterns : [pattern, ...patterns];
  if (String([...menu.options].map((each) => each.value)) !== String(names)) {
    menu.replaceChildren(...names.map((each) => new Option(each, each)));
  }
  for (const each of menu.options) each.disabled = !patterns.includes(each.value);
  menu.value = pattern;
  menu.hidden = names.length < 2;
}

export function showTransport({ playing, waiting }) {
  $("play").classList.toggle("playing", playing);
  $("play").setAttribute("aria-label", playing ? "Pause" : "Play");
  $("play").setAttribute("aria-busy", waiting);
}

export function showPosition({ offset, grid: { bars, beats } }, time) {
  const bar = countUpTo(bars, time + EPSILON);
  const beat = countUpTo(beats, time + EPSILON) - countUpTo(beats, bars[bar - 1]) + 1;
  write($("now"), clock(offset + time));
  write($("bar"), bar ? `bar ${bar}.${beat}` : "");
}

function summary(status, piece) {
  if (status === null) return ["error", "The preview has stopped"];
  const count = (severity) =>
    status.diagnostics.filter((each) => each.severity === severity).length;
  const [errors, warnings] = [count("error"), count("warning")];
  if (status.stale) {
    const meanwhile = status.take ? "keeping the last good sound" : "waiting for the next save";
    return ["error", `${plural(errors, "error")} · ${meanwhile}`];
  }
  if (errors) return ["error", `${plural(errors, "error")} in rendering`];
  if (!status.take || !piece) return ["", "Compiling"];
  const notes = plural(piece.notes.count, "note");
  return warnings
    ? ["warning", `${notes} · ${plural(warnings, "warning")}`]
    : ["good", `${notes} · up to date`];
}

function name(title) {
  $("title").textContent = title;
  document.title = `${title} · itmoc`;
}

/** Sets an element's text only if it differs, or a screen reader would say it again. */
function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}
