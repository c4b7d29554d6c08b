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
const brief = (value) => `${+value.toPrecision(2)}`;
const tenth = (value) => Math.round(10 * value) / 10;
const sampleName = (sample) => STUDY.samples[sample].name;

/** A function from a level, 0 to 1, to red, green and blue. */
const ramp =
  (...stops) =>
  (level) => {
    const place = within(level, 0, 0.9999) * (stops.length - 1);
    const [from, to] = stops.slice(Math.floor(place));
    return from.map((value, at) => Math.round(value + (to[at] - value) * (place % 1)));
  };
const blueOf = ramp([255, 255, 255], [198, 219, 239], [90, 160, 206], [8, 58, 122]);
const heatOf = ramp([49, 84, 160], [140, 190, 220], [253, 246, 200], [248, 160, 92], [190, 35, 40]);
const changeOf = ramp([33, 102, 172], [146, 197, 222], [250, 250, 250], [244, 165, 130], [178, 24, 43]);

function unpack(base64, Type = Uint8Array) {
  return new Type(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)).buffer);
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
