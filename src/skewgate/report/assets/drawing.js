// What every plot and table of a sample is made with. Names reach the page only as text nodes.

const byId = (id) => document.getElementById(id);
const NAMES = JSON.parse(byId("names").textContent);
const INK = "#1d2733";
const QUIET = "#5b6673";
const RULE = "#c3cad2";
const FADED = "#d5dae0";

const colourOf = (index) => NAMES.colours[index % NAMES.colours.length];
const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const isFaded = (index, picked) => picked.length > 0 && !picked.includes(index);
const grouped = (count) => count.toLocaleString("en");

/** Red, green and blue for a level from 0 (white) to 1 (dark blue). */
function blueOf(level) {
  const stops = [[255, 255, 255], [198, 219, 239], [90, 160, 206], [8, 58, 122]];
  const place = Math.min(Math.max(level, 0), 0.9999) * (stops.length - 1);
  const [from, to] = stops.slice(Math.floor(place));
  return from.map((value, at) => Math.round(value + (to[at] - value) * (place % 1)));
}

function unpack(base64, Type = Uint8Array) {
  return new Type(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)).buffer);
}

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Clear a canvas at the screen's resolution. `x` and `y` map 0..1 to the area inside the margins. */
function openPlot(canvas, [top, right, bottom, left]) {
  const { width, height } = canvas.getBoundingClientRect();
  const ratio = Math.max(window.devicePixelRatio, 2);
  canvas.width = width * ratio;
  canvas.height = height * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.lineJoin = "round";
  const across = width - left - right;
  const up = height - top - bottom;
  return { pen, across, up, x: (at) => left + at * across, y: (at) => top + (1 - at) * up };
}

function stroke({ pen }, points, colour, width = 1, dashes = []) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

function write({ pen }, text, x, y, { align = "center", colour = QUIET, bold, upright } = {}) {
  pen.save();
  pen.translate(x, y);
  if (upright) pen.rotate(-Math.PI / 2);
  pen.font = `${bold ? 650 : 400} 12px ${getComputedStyle(document.body).fontFamily}`;
  Object.assign(pen, { textAlign: align, textBaseline: "middle", fillStyle: colour });
  Object.assign(pen, { strokeStyle: "white", lineWidth: 3 });
  pen.strokeText(text, 0, 0);
  pen.fillText(text, 0, 0);
  pen.restore();
}

/** Ticks are [place from 0 to 1, label]. A label that would run into the last is left out. */
function drawAxes(plot, acrossTicks, upTicks, acrossTitle = "", upTitle = "") {
  const { x, y } = plot;
  stroke(plot, [[x(0), y(1)], [x(0), y(0)], [x(1), y(0)]], RULE);
  let free = -Infinity;
  for (const [at, label] of acrossTicks) {
    stroke(plot, [[x(at), y(0)], [x(at), y(0) + (label ? 5 : 3)]], RULE);
    const reach = 3.6 * label.length + 5;
    if (label && x(at) - reach >= free) {
      write(plot, label, x(at), y(0) + 15);
      free = x(at) + reach;
    }
  }
  for (const [at, label] of upTicks) {
    stroke(plot, [[x(0), y(at)], [x(0) - (label ? 5 : 3), y(at)]], RULE);
    write(plot, label, x(0) - 8, y(at), { align: "right" });
  }
  write(plot, acrossTitle, x(0.5), y(0) + 34, { colour: INK, bold: true });
  write(plot, upTitle, 8, y(0.5), { colour: INK, bold: true, upright: true });
}

/** Write each {text, x, y} at its place, or as near as the earlier ones leave free. */
function writeApart(plot, labels) {
  const placed = [];
  for (const label of labels) {
    const clashes = (y) => (other) =>
      Math.abs(other.y - y) < 13 &&
      Math.abs(other.x - label.x) < 3.8 * (other.text.length + label.text.length);
    const y = [0, -7, 7, -14, 14, -21, 21, -28, 28]
      .map((shift) => label.y + shift)
      .find((y) => y > 6 && !placed.some(clashes(y)));
    if (y === undefined) continue;
    placed.push({ ...label, y });
    write(plot, label.text, label.x, y, { colour: INK, bold: true });
  }
}

/** Fill the plot with a square picture. `pixel(column, row)` gives red, green, blue and opacity. */
function paint(plot, size, pixel, smooth) {
  const image = new ImageData(size, size);
  for (let at = 0; at < size * size; at++) {
    image.data.set(pixel(at % size, Math.floor(at / size)), 4 * at);
  }
  const buffer = Object.assign(element("canvas"), { width: size, height: size });
  buffer.getContext("2d").putImageData(image, 0, 0);
  plot.pen.imageSmoothingEnabled = smooth;
  plot.pen.drawImage(buffer, plot.x(0), plot.y(1), plot.across, plot.up);
}
