// Handles clicks, drags and the wheel on the timeline and on the overview.

import { $ } from "./elements.js";

/** The pixels that a press must move to be a drag, and not a click. */
const DRAG = 5;
const PIXELS_IN_A_WHEEL_LINE = 30;

export function bindGestures(timeline, handlers) {
  bindClickAndDrag(timeline, handlers);
  bindWheel(timeline);
  bindOverview(timeline);
}

/** Returns an event's position within the roll, whose left edge is also the timeline's. */
function pointOf(event) {
  const { left, top } = $("roll").getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

function bindClickAndDrag(timeline, { onSeek, onRange, onNote }) {
  const area = $("timeline");
  let press = null;

  area.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    const { x, y } = pointOf(event);
    const [time, note] = [timeline.view.timeAt(x), timeline.noteAt(x, y)];
    press = { x, time, note, anchor: timeline.snapped(x), range: null };
    area.setPointerCapture(event.pointerId);
  });
  area.addEventListener("pointermove", (event) => {
    const { x, y } = pointOf(event);
    area.classList.toggle("on-a-note", press === null && timeline.noteAt(x, y) !== null);
    if (press === null || (press.range === null && Math.abs(x - press.x) < DRAG)) return;
    const ends = [press.anchor, timeline.snapped(x)];
    press.range = { start: Math.min(...ends), end: Math.max(...ends) };
    timeline.hold();
    timeline.showRange(press.range, true);
  });
  area.addEventListener("pointerup", () => {
    if (press?.range) onRange(press.range);
    else if (press?.note === null) onSeek(press.time);
    else if (press) onNote(press.note, press.time);
    press = null;
  });
  area.addEventListener("pointercancel", () => {
    if (press?.range) onRange(press.range);
    press = null;
  });

  // Only Tab shows the focus ring. A browser would also show it on Space after a click.
  area.addEventListener("keyup", ({ key }) => key === "Tab" && area.classList.add("by-keyboard"));
  area.addEventListener("pointerdown", () => area.classList.remove("by-keyboard"));
}

function bindWheel(timeline) {
  const onWheel = (event) => {
    event.preventDefault();
    const { view } = timeline;
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : PIXELS_IN_A_WHEEL_LINE;
    const pixels = (event.deltaX + event.deltaY) * unit;
    if (event.ctrlKey || event.metaKey)
      timeline.zoom(Math.exp(-pixels / 300), view.timeAt(pointOf(event).x));
    else timeline.scrollTo(view.timeAt(pixels));
  };
  $("timeline").addEventListener("wheel", onWheel, { passive: false });
}

function bindOverview(timeline) {
  const strip = $("overview");
  const centreOn = (event) => {
    const { left, width } = strip.getBoundingClientRect();
    const { seconds, span } = timeline.view;
    timeline.scrollTo(((event.clientX - left) / width) * seconds - span / 2);
  };
  strip.addEventListener("pointerdown", (event) => {
    strip.setPointerCapture(event.pointerId);
    centreOn(event);
  });
  strip.addEventListener("pointermove", (event) => {
    if (strip.hasPointerCapture(event.pointerId)) centreOn(event);
  });
}
