// Draws an outline. Full scale is the full height, and a column that clips is red.

const CLIPPING = 32767.5 / 32767;

export function drawOutline({ context, width, height }, outline, from, to, theme) {
  const columns = Math.round(width * devicePixelRatio);
  const [duration, thickness] = [(to - from) / columns, 1 / devicePixelRatio];
  const yOf = (value) => (height / 2) * (1 - 0.94 * Math.max(-1, Math.min(1, value)));
  for (let column = 0; column < columns; column++) {
    const [low, high] = outline.extremes(from + column * duration, from + (column + 1) * duration);
    context.fillStyle = Math.max(high, -low) >= CLIPPING ? theme.error : theme.wave;
    context.fillRect(column * thickness, yOf(high) - 0.5, thickness, yOf(low) - yOf(high) + 1);
  }
}
