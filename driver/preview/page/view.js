// The range of the piece that is on the screen, and the mapping between seconds and pixels.

import { clamp } from "./numbers.js";

/** The longest piece, in seconds, that opens in full view. A longer one opens on its start. */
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

  /** Sets the piece's length. A view of the whole piece stays whole as the piece grows. */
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

  /** Zooms by a factor, and keeps the time `anchor` where it is on the screen. */
  zoom(factor, anchor) {
    const share = (anchor - this.start) / this.span;
    this.span = Math.min(Math.max(this.span / factor, NARROWEST), this.seconds);
    this.scrollTo(anchor - share * this.span);
  }
}
