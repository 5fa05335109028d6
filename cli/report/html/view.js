// All that the reader has chosen is one object of texts. The address mirrors it, and the page is
// drawn from it alone, so that Back, a reload and a link all give the same view.

const KEYS = String.raw`at|network|gene|search|from|to|lag|by|cut|new|(?:sort|page|find)\.[\w-]+`;
const PAUSE = 150; // ms; browsers stop heeding a page that changes its address too often
const drawers = [];
let view = {};
let unwritten = null;

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

// People write addresses too: a plus is a plus, and an ampersand counts only before a key.
function viewAt(hash) {
  const pairs = hash.slice(1).split(new RegExp(`&(?=(?:${KEYS})=)`)).filter(Boolean);
  const parts = pairs.map((pair) => pair.match(new RegExp(`^(${KEYS})=(.*)`))?.slice(1) ?? ["at", pair]);
  return Object.fromEntries(parts.map(([key, text]) => [key, decoded(text)]));
}

function addressOf(state) {
  const pairs = Object.entries(state).map(([key, text]) => `${key}=${encodeURIComponent(text)}`);
  return `#${pairs.join("&")}`;
}

// A change to null takes a key away.
function changed(state, changes) {
  const kept = Object.entries({ ...state, at: null, ...changes }).filter(([, value]) => value !== null);
  return Object.fromEntries(kept.map(([key, value]) => [key, String(value)]));
}

function writeAddress() {
  unwritten = clearTimeout(unwritten);
  history.replaceState("seen", "", addressOf(view));
}

// A "step" is one that Back retraces, an "edit" amends the present step, and a "drag" is many edits.
function go(changes, kind = "edit", from = view) {
  const next = changed(from, changes);
  if (kind === "step" && addressOf(next) !== addressOf(view)) {
    if (unwritten) writeAddress();
    history.pushState("seen", "", addressOf(next));
  }
  view = next;
  clearTimeout(unwritten);
  if (kind === "drag") unwritten = setTimeout(writeAddress, PAUSE);
  else writeAddress();
  draw();
}

// What is drawn anew takes over the focus and the scrolling of what had its key.
function draw() {
  const keyed = () => [...document.querySelectorAll("[data-key]")];
  const focused = document.activeElement;
  const scrolled = new Map(keyed().map((node) => [node.dataset.key, node.scrollLeft]));
  drawers.forEach((drawer) => drawer());
  for (const node of keyed()) {
    if (scrolled.get(node.dataset.key)) node.scrollLeft = scrolled.get(node.dataset.key);
    if (node.dataset.key === focused?.dataset.key) node.focus({ preventScroll: true });
  }
  for (const link of document.querySelectorAll("nav a")) {
    link.dataset.at ??= link.hash.slice(1);
    link.href = addressOf(changed(view, { at: link.dataset.at }));
  }
}

// Typing would lose its place if the text were set again.
function setValue(control, value) {
  if (control.value !== String(value)) control.value = value;
}

function scrollToPlace() {
  if (Object.keys(view).length) document.getElementById(view.at ?? "explorer")?.scrollIntoView();
}

// On a step that was seen before, the browser itself knows how far down the reader was.
function readAddress() {
  const isNew = history.state === null;
  unwritten = clearTimeout(unwritten);
  view = viewAt(location.hash);
  history.replaceState("seen", "");
  draw();
  if (isNew) scrollToPlace();
}

addEventListener("DOMContentLoaded", readAddress);
addEventListener("popstate", readAddress);
addEventListener("pageshow", () => setTimeout(draw)); // after a browser has refilled the controls
document.querySelector("nav").addEventListener("click", (event) => {
  const at = event.target.dataset.at;
  if (!at || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go({ at }, "step");
  const place = document.getElementById(at);
  place.tabIndex = -1;
  place.focus({ preventScroll: true });
  scrollToPlace();
});
