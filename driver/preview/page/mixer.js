// The mute and solo buttons. They go by name, so they outlast a save. A solo overrules a mute.

import { tint } from "./colours.js";
import { $, element, press } from "./elements.js";

export class Mixer {
  /** Whether each track is left out of the mix. */
  silent = [];
  #onChange;
  #tracks = [];
  #known = new Set();
  #pressed = { mute: new Set(), solo: new Set() };

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** The silent tracks as a hexadecimal bit mask, for the server. */
  get mask() {
    return BigInt(`0b0${this.silent.map(Number).reverse().join("")}`).toString(16);
  }

  /** The buttons that are down, in a form that can be stored and given to `restore`. */
  get settings() {
    const { mute, solo } = this.#pressed;
    return { mute: [...mute], solo: [...solo], known: [...this.#known] };
  }

  restore({ mute, solo, known }) {
    this.#pressed = { mute: new Set(mute), solo: new Set(solo) };
    this.#known = new Set(known);
  }

  show({ tracks, silent }) {
    for (const track of silent) {
      // Tracks that the flags leave out start muted.
      if (!this.#known.has(tracks[track])) this.#pressed.mute.add(tracks[track]);
    }
    for (const name of tracks) this.#known.add(name);
    if (JSON.stringify(tracks) !== JSON.stringify(this.#tracks)) {
      // The rows are rebuilt only if they differ, since that loses the focus.
      $("mixer").replaceChildren(...tracks.map((name, track) => this.#row(name, track)));
    }
    this.#tracks = tracks;
    this.#update();
  }

  highlight(tracks) {
    const sounding = new Set(tracks);
    [...$("mixer").children].forEach((row, track) =>
      row.classList.toggle("sounding", sounding.has(track)),
    );
  }

  #row(name, track) {
    const buttons = [this.#button("mute", "Mute", name), this.#button("solo", "Solo", name)];
    const label = Object.assign(element("span", "", name), { title: name });
    return tint(element("li", "", label, ...buttons), track);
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
    const anySolo = this.#tracks.some((name) => solo.has(name));
    this.silent = this.#tracks.map((name) => (anySolo ? !solo.has(name) : mute.has(name)));
    [...$("mixer").children].forEach((row, track) => {
      row.classList.toggle("silent", this.silent[track]);
      press(row.querySelector(".mute"), mute.has(this.#tracks[track]));
      press(row.querySelector(".solo"), solo.has(this.#tracks[track]));
    });
  }
}
