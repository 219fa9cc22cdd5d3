// Makes elements. Text only ever goes in as text, so nothing in a score can become markup.

export function $(id) {
  return document.getElementById(id);
}

/** `children` are elements or strings. */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function press(button, pressed) {
  button.setAttribute("aria-pressed", pressed);
}

/** A cleared context in which a unit is a CSS pixel, however dense the screen is. */
export function surfaceOf(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across) canvas.width = across;
  if (canvas.height !== down) canvas.height = down;
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.font = "11px system-ui, sans-serif";
  context.textBaseline = "middle";
  return { context, width, height };
}
