// Helpers for arithmetic, and for formatting numbers.

const NAMES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

export function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}

/** Counts the sorted values that are at most `limit`, by binary search. */
export function countUpTo(sorted, limit) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Formats a time as minutes and seconds, as in `1:05.2`. */
export function clock(seconds, decimals = 1) {
  const scale = 10 ** decimals;
  const whole = Math.floor(seconds * scale + 0.01);
  const rest = ((whole % (60 * scale)) / scale).toFixed(decimals);
  return `${Math.floor(whole / (60 * scale))}:${rest.padStart(decimals ? 3 + decimals : 2, "0")}`;
}

export function pitchName(key) {
  const nearest = Math.round(key);
  return `${NAMES.at(nearest % 12)}${Math.floor(nearest / 12) - 1}`;
}

export function plural(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
