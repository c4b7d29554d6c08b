// The study's data, colours, and small helpers. Names reach the page only as text nodes.

const byId = (id) => document.getElementById(id);
const STUDY = JSON.parse(byId("study").textContent);
const INK = "#1d2733";
const QUIET = "#5b6673";
const RULE = "#c3cad2";
const FADED = "#d5dae0";
const GRIDLINE = "#e8ebef";
const AMBER = "#b45f00";
const FONT = getComputedStyle(document.body).fontFamily;

const colourOf = (index) => STUDY.colours[index % STUDY.colours.length];
const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const smallest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const sum = (values) => values.reduce((a, b) => a + b, 0);
const within = (value, low = 0, high = 1) => Math.min(Math.max(value, low), high);
const range = (count) => [...Array(count).keys()];
const isFaded = (index, picked) => picked.length > 0 && !picked.includes(index);
const grouped = (count) => count.toLocaleString("en");
const tenth = (value) => Math.round(10 * value) / 10;
const sampleName = (sample) => STUDY.samples[sample].name;
const sampleNamed = (wanted) => STUDY.samples.findIndex(({ name }) => name === wanted);
const markerNames = STUDY.markers.map(({ name }) => name);
const plural = (count, word) => `${grouped(count)} ${word}${count === 1 ? "" : "s"}`;
const bestOf = (items, score) => {
  const scores = items.map(score);
  return items[scores.indexOf(largest(scores))];
};

/** A number to read, with a true minus sign. A missing one is a dash. */
function inDigits(value, digits = 2) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value.toPrecision(digits));
  if (size && (size < 1e-5 || size >= 1e9)) return value.toExponential(1).replaceAll("-", "−");
  const decimals = size ? Math.max(digits - 1 - Math.floor(Math.log10(size)), 0) : 0;
  return (size < 1000 ? value.toFixed(decimals) : grouped(Math.round(value))).replace("-", "−");
}

/** A percentage that is short of 100 never reads as all. */
const inPercent = (percent) =>
  percent > 99.94 && percent < 100 ? "> 99.9" : inDigits(percent, percent >= 99.5 ? 3 : 2);

/** A function that works out each answer once. */
function remembered(work) {
  const answers = new Map();
  return (key) => (answers.has(key) ? answers : answers.set(key, work(key))).get(key);
}

/** A function from a level, 0 to 1, to red, green and blue. */
const ramp =
  (...stops) =>
  (level) => {
    const place = within(level, 0, 0.9999) * (stops.length - 1);
    const [from, to] = stops.slice(Math.floor(place));
    return from.map((value, at) => Math.round(value + (to[at] - value) * (place % 1)));
  };
const blueOf = ramp([255, 255, 255], [198, 219, 239], [90, 160, 206], [8, 58, 122]);
const levelOf = ramp([247, 247, 240], [199, 228, 184], [84, 176, 150], [16, 78, 92]);
const changeOf = ramp([33, 102, 172], [146, 197, 222], [250, 250, 250], [244, 165, 130], [178, 24, 43]);

function unpack(base64, Type = Uint8Array) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Type(bytes.buffer);
}

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function offer(select, names, chosen = 0) {
  select.replaceChildren(...names.map((name, index) => new Option(name, index)));
  select.selectedIndex = chosen;
}

const linkTo = (address, ...children) => Object.assign(element("a", "", ...children), { href: address });

function swatch(colour) {
  const made = element("span", "swatch");
  made.style.background = colour;
  return made;
}

/** Redraw a part of the page, and give the focus back to what has the same `data-key` afterwards. */
function keepingFocus(holder, draw) {
  const key = holder.contains(document.activeElement) ? document.activeElement.dataset.key : undefined;
  draw();
  if (key === undefined) return;
  [...holder.querySelectorAll("[data-key]")].find(({ dataset }) => dataset.key === key)?.focus({ preventScroll: true });
}
