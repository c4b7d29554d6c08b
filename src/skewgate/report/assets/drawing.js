// What every plot is made with. Plots are SVG, so that each can be saved.

/** Add an SVG element. XML allows no control characters, and a saved figure must open. */
function mark(parent, tag, attributes = {}, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (text) made.textContent = text.replace(/[\0-\x1f]/g, " ");
  parent?.append(made);
  return made;
}

/** Replace what a holder shows by an empty figure, of the holder's size unless one is given. */
function openFigure(holder, height = holder.clientHeight, width = holder.clientWidth) {
  const svg = mark(null, "svg", {
    width,
    height,
    viewBox: `0 0 ${width} ${height}`,
    "font-family": FONT,
    "font-size": 12,
  });
  holder.replaceChildren(svg);
  return { svg, width, height };
}

/** An area of a figure. `x` and `y` map 0..1 to what lies inside its margins. */
function plotIn(svg, [boxX, boxY, width, height], [top, right, bottom, left]) {
  const [across, up] = [Math.max(width - left - right, 1), Math.max(height - top - bottom, 1)];
  const x = (at) => tenth(boxX + left + at * across);
  const y = (at) => tenth(boxY + top + (1 - at) * up);
  return { svg: mark(svg, "g"), across, up, x, y, left: boxX, right: boxX + width };
}

function openPlot(holder, margins, height) {
  const figure = openFigure(holder, height);
  return plotIn(figure.svg, [0, 0, figure.width, figure.height], margins);
}

/** A figure of equal panels, as many to a row as fit. `above` leaves room for a legend. */
function openPanels(holder, count, [leastWidth, height], margins, above = 0) {
  const fitting = Math.max(Math.floor(holder.clientWidth / leastWidth), 1);
  const rows = Math.ceil(count / fitting);
  const columns = Math.ceil(count / rows);
  const width = Math.min(holder.clientWidth / columns, 1.6 * leastWidth);
  const { svg } = openFigure(holder, above + rows * height);
  const box = (at) => [(at % columns) * width, above + Math.floor(at / columns) * height, width, height];
  return { svg, panels: range(count).map((at) => plotIn(svg, box(at), margins)) };
}

const pathOf = (points) => `M${points.map(([x, y]) => `${tenth(x)} ${tenth(y)}`).join("L")}`;

function stroke({ svg }, points, colour, width = 1, more = {}) {
  const look = { fill: "none", stroke: colour, "stroke-width": width, "stroke-linejoin": "round" };
  return mark(svg, "path", { d: pathOf(points), ...look, ...more });
}

/** All in one path, which stays quick with thousands. */
function dots(plot, points, colour, size, opacity = 1) {
  if (!points.length) return;
  const d = points.map(([x, y]) => `M${x} ${y}h.01`).join("");
  return stroke(plot, [], colour, size, { d, "stroke-linecap": "round", "stroke-opacity": opacity });
}

function box({ svg }, x, y, width, height, fill, more = {}) {
  return mark(svg, "rect", { x: tenth(x), y: tenth(y), width: tenth(width), height: tenth(height), fill, ...more });
}

function frame(plot) {
  box(plot, plot.x(0), plot.y(1), plot.across, plot.up, "none", { stroke: RULE });
}

/** Give a mark a tooltip and, with `action`, make it a link. */
function explain(shape, hint, action) {
  mark(shape, "title", {}, hint);
  if (!action) return;
  shape.classList.add("link");
  shape.setAttribute("tabindex", 0);
  shape.setAttribute("role", "link");
  shape.onclick = action;
  shape.onkeydown = (event) => event.key === "Enter" && action(event);
}

const ruler = element("canvas").getContext("2d");
function widthOf(text, bold, size = 12) {
  ruler.font = `${bold ? 650 : 400} ${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

/** A text within a width. It loses its middle, since long names tend to differ at their ends. */
function shortened(text, most, bold, size) {
  const letters = [...text];
  const cut = (count) => `${letters.slice(0, Math.ceil(count / 2)).join("")}…${letters.slice(-(count >> 1)).join("")}`;
  const whole = widthOf(text, bold, size);
  if (whole <= most || letters.length < 4) return text;
  let count = Math.max(Math.ceil((letters.length * most) / whole), 2);
  while (count > 2 && (count >= letters.length || widthOf(cut(count), bold, size) > most)) count--;
  return cut(count);
}

/** A text as lines within a width. A word that is longer than a line is broken. */
function wrapped(text, width, bold, size) {
  const fits = (line) => widthOf(line, bold, size) <= width;
  const lines = [""];
  for (const word of text.split(/(?<= )/))
    for (const piece of fits(word) ? [word] : [...word]) {
      if (lines.at(-1) && !fits(lines.at(-1) + piece.trimEnd())) lines.push("");
      lines[lines.length - 1] += piece;
    }
  return lines;
}

/** `most` is a width beyond which the text is shortened. `halo` keeps it legible over data. */
function write({ svg }, text, x, y, { align = "center", colour = QUIET, bold, upright, halo, size = 12, most } = {}) {
  const shown = most ? shortened(text, most, bold, size) : text;
  const made = mark(
    svg,
    "text",
    {
      transform: `translate(${tenth(x)} ${tenth(y)})${upright ? " rotate(-90)" : ""}`,
      y: 0.35 * size,
      "text-anchor": { left: "start", center: "middle", right: "end" }[align],
      fill: colour,
      ...(size !== 12 && { "font-size": size }),
      ...(bold && { "font-weight": 650 }),
      ...(halo && { stroke: "white", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke" }),
    },
    shown,
  );
  if (shown !== text) explain(made, text);
  return made;
}

/** The labels of the x axis, at this height. One that would run into the last is left out. */
function writeTicks(plot, ticks, y, size) {
  let free = -Infinity;
  for (const [at, label] of ticks.filter(([, text]) => text)) {
    const reach = widthOf(label, false, size) / 2 + 3;
    // Past the edge a label would lose its minus sign, or run into the next plot's.
    const middle = within(plot.x(at), plot.left + reach - 2, plot.right - reach + 2);
    if (middle - reach < free) continue;
    write(plot, label, middle, y, { size });
    free = middle + reach;
  }
}

/** Ticks are [place from 0 to 1, label]. */
function drawAxes(plot, acrossTicks, upTicks, acrossTitle = "", upTitle = "", size = 12) {
  const { x, y } = plot;
  const lines = [
    [
      [x(0), y(1)],
      [x(0), y(0)],
      [x(1), y(0)],
    ],
  ];
  for (const [at, label] of acrossTicks)
    lines.push([
      [x(at), y(0)],
      [x(at), y(0) + (label ? 5 : 3)],
    ]);
  writeTicks(plot, acrossTicks, y(0) + size + 2, size);
  let free = Infinity;
  for (const [at, label] of upTicks) {
    lines.push([
      [x(0), y(at)],
      [x(0) - (label ? 5 : 3), y(at)],
    ]);
    if (label && y(at) <= free) {
      write(plot, label, x(0) - 7, y(at), { align: "right", size });
      free = y(at) - size;
    }
  }
  stroke(plot, [], RULE, 1, { d: lines.map(pathOf).join("") });
  const title = { colour: INK, bold: true, size };
  if (acrossTitle) write(plot, acrossTitle, x(0.5), y(0) + 2.6 * size, { ...title, most: plot.across });
  if (upTitle) write(plot, upTitle, plot.left + 7, y(0.5), { ...title, upright: true, most: plot.up + 20 });
}

/** Where each of a legend's names goes, wrapped to a width, and the height that they take. */
function layLegend(names, width, most = 24) {
  let [x, y] = [0, 8];
  const shown = names.length > most ? [...names.slice(0, most), `and ${names.length - most} more`] : names;
  const places = shown.map((name, at) => {
    const length = Math.min(widthOf(name) + 28, width);
    if (x && x + length > width) [x, y] = [0, y + 17];
    x += length;
    return { name, x: x - length, y, keyed: at < most, room: width - 16 };
  });
  return { places, height: names.length ? y + 16 : 0 };
}

function drawLegend(svg, { places }, colours, top = 0) {
  places.forEach(({ name, x, y, keyed, room }, at) => {
    if (keyed) box({ svg }, x + 1, top + y - 5, 10, 10, colours(at), { rx: 5 });
    write({ svg }, name, x + 15, top + y, { align: "left", colour: INK, most: room });
  });
}

function drawColourBar(svg, x, y, colours, low, high) {
  const start = x + widthOf(low) + 6;
  write({ svg }, low, x, y, { align: "left" });
  for (const step of range(24)) box({ svg }, start + 4 * step, y - 5, 4.4, 10, `rgb(${colours(step / 23)})`);
  write({ svg }, high, start + 102, y, { align: "left" });
}

/** Write each {text, x, y} at its place, or as near as the earlier ones leave free. */
function writeApart(plot, labels, look = { colour: INK, bold: true }) {
  const placed = [];
  for (const label of labels) {
    const reach = Math.min(widthOf(label.text, look.bold, look.size), plot.across - 5) / 2;
    const x = within(label.x, plot.x(0) + reach + 2, plot.x(1) - reach - 2);
    const clashes = (y) => (other) => Math.abs(other.y - y) < 13 && Math.abs(other.x - x) < other.reach + reach + 2;
    const y = [0, -7, 7, -14, 14, -21, 21, -28, 28]
      .map((shift) => label.y + shift)
      .find((y) => y > plot.y(1) + 5 && !placed.some(clashes(y)));
    if (y === undefined) continue;
    placed.push({ x, y, reach });
    write(plot, label.text, x, y, { ...look, halo: true, most: plot.across - 4 }).setAttribute("pointer-events", "none");
  }
}
