// The mute and solo buttons. They go by name, so they outlast a save. A solo overrules its own
// row's mute. A solo instrument keeps its buses, and a solo bus has all that feeds it.

import { tint } from "./colours.js";
import { $, element, press } from "./elements.js";

export class Mixer {
  /** Whether each track is left out of the mix. */
  silent = [];
  #onChange;
  #tracks = [];
  /** The names of the tracks that feed each track, which only a bus has. */
  #feeders = [];
  #known = new Set();
  #pressed = { mute: new Set(), solo: new Set() };

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** The buttons that are down, as a query for the server, with a hexadecimal mask a kind. */
  get query() {
    const mask = (isDown) => {
      const bits = this.#tracks.map((name) => Number(isDown(name))).reverse();
      return BigInt(`0b0${bits.join("")}`).toString(16);
    };
    const solo = mask((name) => this.#pressed.solo.has(name));
    return `mute=${mask((name) => this.#isMuted(name))}&solo=${solo}`;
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

  show({ tracks, feeders, mute, solo }) {
    const fresh = (rows) => rows.map((row) => tracks[row]).filter((name) => !this.#known.has(name));
    for (const name of fresh(solo)) this.#pressed.solo.add(name); // The flags name these.
    for (const name of fresh(mute)) this.#pressed.mute.add(name);
    for (const name of tracks) this.#known.add(name);
    if (JSON.stringify(tracks) !== JSON.stringify(this.#tracks)) {
      // The rows are rebuilt only if they differ, since that loses the focus.
      $("mixer").replaceChildren(...tracks.map((name, track) => this.#row(name, track)));
    }
    [this.#tracks, this.#feeders] = [tracks, feeders];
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

  #isMuted(name) {
    return this.#pressed.mute.has(name) && !this.#pressed.solo.has(name);
  }

  #update() {
    const { mute, solo } = this.#pressed;
    const anySolo = this.#tracks.some((name) => solo.has(name));
    const feedsASolo = new Set(this.#feeders.filter((_, i) => solo.has(this.#tracks[i])).flat());
    this.silent = this.#tracks.map((name, track) => {
      const carriesASolo = [name, ...this.#feeders[track]].some((each) => solo.has(each));
      return this.#isMuted(name) || (anySolo && !carriesASolo && !feedsASolo.has(name));
    });
    [...$("mixer").children].forEach((row, track) => {
      row.classList.toggle("bus", this.#feeders[track].length > 0);
      row.classList.toggle("silent", this.silent[track]);
      press(row.querySelector(".mute"), mute.has(this.#tracks[track]));
      press(row.querySelector(".solo"), solo.has(this.#tracks[track]));
    });
  }
}
