// The colours of the tracks, and the theme's colours from style.css for drawing on a canvas.

const HUES = [240, 75, 350, 155, 300, 35, 195, 120];
const THEMED = ["ink", "faint", "accent", "error", "panel", "black-key", "beat", "bar", "wave"];

/** Returns a track's shade. When the hues run out they shift, and every other round is darker. */
function shadeOf(track) {
  const round = Math.floor(track / HUES.length);
  return { hue: HUES[track % HUES.length] + 22 * round, darker: 0.16 * (round % 2) };
}

/** Sets an element's CSS property `--track` to a colour that follows the theme. */
export function tint(target, track) {
  const { hue, darker } = shadeOf(track);
  const lightness = `calc(var(--track-lightness) - ${darker})`;
  target.style.setProperty("--track", `oklch(${lightness} var(--track-chroma) ${hue})`);
  return target;
}

export function readTheme() {
  const style = getComputedStyle(document.documentElement);
  const read = (name) => style.getPropertyValue(`--${name}`).trim();
  const [lightness, chroma] = [read("track-lightness"), read("track-chroma")];
  const ofTrack = (track) => {
    const { hue, darker } = shadeOf(track);
    return `oklch(${lightness - darker} ${chroma} ${hue})`;
  };
  const colours = Object.fromEntries(THEMED.map((name) => [name, read(name)]));
  return { ...colours, ofTrack };
}
