// The colours of the instruments, and those of style.css for drawing on a canvas.

const HUES = [240, 75, 350, 155, 300, 35, 195, 120];
const THEMED = ["ink", "faint", "accent", "error", "panel", "black-key", "beat", "bar", "wave"];

/** Each time that the hues run out they are turned a little, and every other round is darker. */
function shadeOf(part) {
  const round = Math.floor(part / HUES.length);
  return { hue: HUES[part % HUES.length] + 22 * round, darker: 0.16 * (round % 2) };
}

/** Gives an element the property `--part`, which then follows the theme by itself. */
export function tint(target, part) {
  const { hue, darker } = shadeOf(part);
  const lightness = `calc(var(--part-lightness) - ${darker})`;
  target.style.setProperty("--part", `oklch(${lightness} var(--part-chroma) ${hue})`);
  return target;
}

export function readTheme() {
  const style = getComputedStyle(document.documentElement);
  const read = (name) => style.getPropertyValue(`--${name}`).trim();
  const [lightness, chroma] = [read("part-lightness"), read("part-chroma")];
  const ofPart = (part) => {
    const { hue, darker } = shadeOf(part);
    return `oklch(${lightness - darker} ${chroma} ${hue})`;
  };
  const colours = Object.fromEntries(THEMED.map((name) => [name, read(name)]));
  return { ...colours, ofPart };
}
