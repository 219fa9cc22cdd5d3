// Carries a place from one save of a piece to the next, in bars and beats where both have them.

import { clamp, countUpTo } from "./numbers.js";

/** Returns a time as `{ time, bar, beat }`, counted from 0. With no bars it is `{ time }`. */
export function placeOf({ grid: { bars, beats } }, time) {
  if (beats.length < 2) return { time };
  const bar = Math.max(countUpTo(bars, time) - 1, 0);
  const beat = clamp(countUpTo(beats, time) - 1, 0, beats.length - 2);
  const share = (time - beats[beat]) / (beats[beat + 1] - beats[beat]);
  return { time, bar, beat: beat + share - firstBeatOf(bar, bars, beats) };
}

/** Returns the time of a place. It is past the end if the piece no longer has that bar. */
export function timeOf({ grid: { bars, beats }, seconds }, place) {
  if (place.bar === undefined || beats.length < 2) return place.time;
  if (place.bar >= bars.length) return seconds;
  const exact = firstBeatOf(place.bar, bars, beats) + place.beat;
  const beat = clamp(Math.floor(exact), 0, beats.length - 2);
  return Math.max(beats[beat] + (exact - beat) * (beats[beat + 1] - beats[beat]), 0);
}

/** Converts a time in one piece to the same place in another. Another pattern starts afresh. */
export function carried(time, from, to) {
  if (from === to) return time;
  return from.pattern === to.pattern ? timeOf(to, placeOf(from, time)) : 0;
}

function firstBeatOf(bar, bars, beats) {
  return countUpTo(beats, bars[bar]) - 1;
}
