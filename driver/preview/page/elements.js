// DOM helpers. Text is only ever inserted as text, so nothing in a score can become markup.

export function $(id) {
  return document.getElementById(id);
}

/** Creates an element, whose children may be elements or strings. */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function press(button, pressed) {
  button.setAttribute("aria-pressed", pressed);
}

/** Clears a canvas, and returns its context and size in CSS pixels, at any screen density. */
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
