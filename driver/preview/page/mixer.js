// The mute and solo buttons. They go by name, so they outlast a save. A solo overrules a mute.

import { tint } from "./colours.js";
import { $, element, press } from "./elements.js";

export class Mixer {
  /** For each part, whether it is left out. */
  silent = [];
  #onChange;
  #parts = [];
  #met = new Set();
  #pressed = { mute: new Set(), solo: new Set() };

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** `silent` as the server takes it. */
  get mask() {
    return BigInt(`0b0${this.silent.map(Number).reverse().join("")}`).toString(16);
  }

  show({ parts, silent }) {
    for (const part of silent) {
      // Those that the flags leave out start muted.
      if (!this.#met.has(parts[part])) this.#pressed.mute.add(parts[part]);
    }
    for (const name of parts) this.#met.add(name);
    if (JSON.stringify(parts) !== JSON.stringify(this.#parts)) {
      // Otherwise the focus can stay.
      $("mixer").replaceChildren(...parts.map((name, part) => this.#row(name, part)));
    }
    this.#parts = parts;
    this.#update();
  }

  light(parts) {
    const sounding = new Set(parts);
    [...$("mixer").children].forEach((row, part) =>
      row.classList.toggle("sounding", sounding.has(part)),
    );
  }

  #row(name, part) {
    const buttons = [this.#button("mute", "Mute", name), this.#button("solo", "Solo", name)];
    return tint(element("li", "", element("span", "", name), ...buttons), part);
  }

  #button(kind, verb, name) {
    const button = element("button", kind, verb[0]);
    button.title = `${verb} ${name}`;
    button.setAttribute("aria-label", button.title);
    button.addEventListener("click", () => {
      if (!this.#pressed[kind].delete(name)) this.#pressed[kind].add(name);
      this.#update();
      this.#onChange();
    });
    return button;
  }

  #update() {
    const { mute, solo } = this.#pressed;
    const anySolo = this.#parts.some((name) => solo.has(name));
    this.silent = this.#parts.map((name) => (anySolo ? !solo.has(name) : mute.has(name)));
    [...$("mixer").children].forEach((row, part) => {
      row.classList.toggle("silent", this.silent[part]);
      press(row.querySelector(".mute"), mute.has(this.#parts[part]));
      press(row.querySelector(".solo"), solo.has(this.#parts[part]));
    });
  }
}
