// Connects the components of the page.
//
// The server sends a status after each save. If that names a new take, its piece is fetched and
// handed to each one. A piece and the mixer's buttons make a sound, which the player plays and the
// waveform draws. The player owns the position, and the rest ask for it on each animation frame.

import { choosePattern, connect, openInEditor } from "./connection.js";
import { bindControls } from "./controls.js";
import { $ } from "./elements.js";
import { showPatterns, showPosition, showStatus, showTitle, showTransport } from "./header.js";
import { Listing } from "./listing.js";
import { recall, remember } from "./memory.js";
import { Mixer } from "./mixer.js";
import { Outline } from "./outline.js";
import { fetchPiece } from "./piece.js";
import { Player } from "./player.js";
import { showProblems } from "./problems.js";
import { Sound } from "./sound.js";
import { Timeline } from "./timeline.js";
import { Transport } from "./transport.js";

const player = new Player(onPlayerChange);
const mixer = new Mixer(remix);
const listing = new Listing((origin) => transport.goToOrigin(origin), openInEditor);
const timeline = new Timeline({
  onSeek: (time) => transport.seek(time),
  onRange: (range) => transport.loopOver(range),
  onNote: (note, time) => {
    transport.choose(note, time);
    listing.pointAt(note);
  },
});
const transport = new Transport(player, timeline, listing);

let piece = null;
let outline = null;
let latest = null;
let frameIsDue = false;

async function onStatus(status) {
  const isNew = status.take !== latest?.take;
  latest = status;
  showStatus(status, piece);
  showPatterns(status);
  showProblems(status.diagnostics, (diagnostic) => listing.goTo(diagnostic));
  listing.showStatus(status);
  if (!isNew || status.take === null) return;
  const next = await fetchPiece(status.take);
  if (next !== null && next.id === latest?.take) showPiece(next);
}

function showPiece(next) {
  const stored = piece === null ? recall(next.name) : null;
  piece = next;
  document.body.classList.remove("empty");
  if (stored) mixer.restore(stored.mixer);
  mixer.show(piece);
  remix(); // First, so that the server renders while the page is laid out.
  listing.show(piece);
  timeline.show(piece);
  transport.show(piece);
  if (stored) {
    transport.restore(stored.transport);
    $("volume").value = stored.volume;
  }
  setVolume();
  showTitle(piece);
  showStatus(latest, piece);
  requestAnimationFrame(() => performance.mark("drawn"));
}

function remix() {
  outline?.close();
  outline = new Outline(piece, mixer.query, outline, () => timeline.drawWaveform());
  timeline.showMix(mixer.silent, outline);
  player.use(new Sound(piece, mixer.query));
}

function setVolume() {
  player.setVolume($("volume").value ** 2); // The square makes the slider feel even.
}

function onPlayerChange() {
  if (!player.waiting) outline.fetch(); // Any sooner, it would slow the sound that is awaited.
  showTransport(player);
  askForFrame();
}

function askForFrame() {
  if (!frameIsDue) requestAnimationFrame(drawFrame);
  frameIsDue = true;
}

function drawFrame() {
  frameIsDue = false;
  const time = player.position;
  const sounding = piece.notes.at(time).filter((note) => !mixer.silent[piece.notes.track[note]]);
  const follow = player.playing && transport.following;
  showPosition(piece, time);
  timeline.showPosition(time, sounding, follow);
  listing.highlight(sounding, piece.calls.at(time), follow);
  mixer.highlight(player.playing ? sounding.map((note) => piece.notes.track[note]) : []);
  if (player.playing) askForFrame();
}

function onLost() {
  latest = null;
  showStatus(null, piece);
}

function onLeaving() {
  const volume = $("volume").value;
  if (piece) remember(piece.name, { mixer: mixer.settings, transport: transport.settings, volume });
}

bindControls(transport, timeline);
$("volume").addEventListener("input", setVolume);
$("pattern").addEventListener("change", ({ target }) => choosePattern(target.value));
addEventListener("pagehide", onLeaving);
connect(onStatus, onLost);
