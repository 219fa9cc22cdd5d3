// The timeline's grid: as many lines as fit, for bars and beats or else for seconds.

import { surfaceOf } from "./elements.js";
import { clock, countUpTo } from "./numbers.js";

/** The least pixels between two lines, two bar numbers and two times. */
const LINE_GAP = 11;
const NUMBER_GAP = 38;
const TIME_GAP = 70;
const INTERVALS_IN_SECONDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600];

/** Returns the grid lines in view, each as `{ time, strong, label }`. */
export function gridLines(piece, view) {
  return piece.grid.bars.length > 0 ? barLines(piece.grid, view) : secondLines(piece, view);
}

function barLines({ bars, beats }, view) {
  const inView = (times) => [
    Math.max(countUpTo(times, view.start) - 1, 0),
    countUpTo(times, view.end),
  ];
  const [[firstBar, stopBar], [firstBeat, stopBeat]] = [inView(bars), inView(beats)];
  const every = (gap) => {
    const barsInGap = (gap * (stopBar - firstBar)) / view.width;
    return 2 ** Math.max(Math.ceil(Math.log2(barsInGap)), 0);
  };
  const [ruled, numbered] = [every(LINE_GAP), every(NUMBER_GAP)];

  const lines = [];
  if ((stopBeat - firstBeat) * LINE_GAP <= view.width) {
    for (const time of beats.subarray(firstBeat, stopBeat)) lines.push({ time, strong: false });
  }
  const hasBeats = lines.length > 0;
  for (let bar = firstBar - (firstBar % ruled); bar < stopBar; bar += ruled) {
    const label = bar % numbered === 0 ? String(bar + 1) : undefined;
    lines.push({ time: bars[bar], strong: hasBeats || label !== undefined, label });
  }
  return lines;
}

function secondLines({ offset }, view) {
  const least = (TIME_GAP * view.span) / view.width;
  const every = INTERVALS_IN_SECONDS.find((each) => each >= least) ?? least;
  const lines = [];
  for (let i = Math.floor((view.start + offset) / every); i * every <= view.end + offset; i++) {
    const time = i * every;
    lines.push({ time: time - offset, strong: true, label: clock(time, every < 1 ? 1 : 0) });
  }
  return lines;
}

export function drawLines({ context, height }, lines, view, theme) {
  for (const { time, strong } of lines) {
    context.fillStyle = strong ? theme.bar : theme.beat;
    context.fillRect(Math.round(view.xOf(time)) - 1, 0, 1, height);
  }
}

export function drawRuler(canvas, lines, view, theme) {
  const { context, height } = surfaceOf(canvas);
  for (const { time, label } of lines) {
    const x = Math.round(view.xOf(time)) - 1;
    context.fillStyle = theme.bar;
    context.fillRect(x, label ? 6 : height - 4, 1, height);
    context.fillStyle = theme.faint;
    if (label) context.fillText(label, x + 6, height / 2 + 1);
  }
}
