// Which stretch of the piece is on the screen: the map between seconds and pixels.

import { clamp } from "./numbers.js";

/** In seconds. A longer piece opens on its start, since the whole of it would be a blur. */
const LONGEST_SHOWN_WHOLE = 75;
const OPENING_PIXELS_IN_A_SECOND = 30;
const NARROWEST = 0.5;

export class View {
  start = 0;
  span = 0;
  width = 1;
  seconds = 0;

  get end() {
    return this.start + this.span;
  }

  get isWhole() {
    return this.span >= this.seconds;
  }

  /** A view of the whole piece stays one, as the piece grows from save to save. */
  setLength(seconds) {
    const wasWhole = this.isWhole;
    const wasChosen = this.seconds > LONGEST_SHOWN_WHOLE;
    this.seconds = Math.max(seconds, 0.001);
    const opening = Math.max(this.width / OPENING_PIXELS_IN_A_SECOND, NARROWEST);
    if (wasWhole) this.span = seconds <= LONGEST_SHOWN_WHOLE || wasChosen ? this.seconds : opening;
    this.span = Math.min(this.span, this.seconds);
    this.scrollTo(this.start);
  }

  xOf(time) {
    return ((time - this.start) / this.span) * this.width;
  }

  timeAt(x) {
    return this.start + (x / this.width) * this.span;
  }

  shows(time) {
    return time >= this.start && time <= this.end;
  }

  scrollTo(start) {
    this.start = clamp(start, 0, this.seconds - this.span);
  }

  /** The time `anchor` stays where it is on the screen. */
  zoom(factor, anchor) {
    const share = (anchor - this.start) / this.span;
    this.span = Math.min(Math.max(this.span / factor, NARROWEST), this.seconds);
    this.scrollTo(anchor - share * this.span);
  }
}
