// Draws an outline. A column that clips is red, and a quiet piece is drawn larger.

const CLIPPING = 32767.5 / 32767;
/** A piece whose peak is over `QUIET` is drawn as it is, and one under `SILENT` as well. */
const [QUIET, SILENT] = [0.25, 1e-4];

/** Returns the power of two by which an outline is drawn larger, so that its shape shows. */
export function magnificationOf({ peak }) {
  return peak > QUIET || peak < SILENT ? 1 : 2 ** Math.floor(-Math.log2(peak));
}

export function drawOutline({ context, width, height }, outline, from, to, theme) {
  const scale = magnificationOf(outline);
  const columns = Math.round(width * devicePixelRatio);
  const [duration, thickness] = [(to - from) / columns, 1 / devicePixelRatio];
  const yOf = (value) => (height / 2) * (1 - 0.94 * Math.max(-1, Math.min(1, scale * value)));
  for (let column = 0; column < columns; column++) {
    const [low, high] = outline.extremes(from + column * duration, from + (column + 1) * duration);
    context.fillStyle = Math.max(high, -low) >= CLIPPING ? theme.error : theme.wave;
    context.fillRect(column * thickness, yOf(high) - 0.5, thickness, yOf(low) - yOf(high) + 1);
  }
}
