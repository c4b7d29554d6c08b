// Saving a figure as an SVG file that stands alone: what the page says around it goes in with it.

const PAPER = { margin: 12, leastWidth: 440, title: 14, note: 11.5 };

/** Say what a holder now shows: call this at each drawing. `key` has [name, colour] pairs that the
 * drawing does not explain itself. A holder that has no button to save it gets one. */
function caption(holder, title, notes = [], key = []) {
  holder.figureCaption = { title, notes: notes.filter(Boolean), key };
  offerSaving(holder);
}

function offerSaving(holder) {
  if (holder.nextElementSibling?.classList.contains("saving")) return;
  const button = element("button", "save", "Save as SVG");
  button.onclick = () => download(standingAlone(holder), holder.dataset.save ?? "figure");
  holder.after(element("div", "saving", button));
}

/** The holder's drawings as they lie on the page, between its title and its notes. */
function standingAlone(holder) {
  const drawings = [...holder.querySelectorAll("svg")].filter((svg) => !svg.ownerSVGElement);
  if (holder.tagName === "FIGURE") return drawings[0]; // as in figures/, with its own caption
  const { title, notes, key } = holder.figureCaption;
  const places = drawings.map((svg) => svg.getBoundingClientRect());
  const [left, top] = ["left", "top"].map((side) => smallest(places.map((place) => place[side])));
  const width = Math.max(largest(places.map(({ right }) => right)) - left, PAPER.leastWidth);
  const file = mark(null, "svg", { "font-family": FONT, "font-size": 12 });
  const paper = box({ svg: file }, -PAPER.margin, -PAPER.margin, width + 2 * PAPER.margin, 0, "white");
  let y = writeLines(file, title, 0, width, { size: PAPER.title, bold: true, colour: INK }) + 8;
  drawings.forEach((svg, at) => {
    const place = places[at];
    const copy = file.appendChild(svg.cloneNode(true));
    const area = { x: place.left - left, y: y + place.top - top, width: place.width, height: place.height };
    for (const [name, value] of Object.entries(area)) copy.setAttribute(name, tenth(value));
  });
  y += largest(places.map(({ bottom }) => bottom)) - top + 6;
  const legend = layLegend(key.map(([name]) => name), width, Infinity);
  drawLegend(file, legend, (at) => key[at][1], y);
  y += legend.height;
  for (const note of [...notes, ...(STUDY.simulated ? ["Simulated data"] : [])])
    y = writeLines(file, note, y, width, { size: PAPER.note });
  const size = [width, y].map((length) => Math.ceil(length + 2 * PAPER.margin));
  paper.setAttribute("height", size[1]);
  file.setAttribute("width", size[0]);
  file.setAttribute("height", size[1]);
  file.setAttribute("viewBox", [-PAPER.margin, -PAPER.margin, ...size].join(" "));
  return file;
}

/** Write a paragraph from `top` down, and give where it ends. */
function writeLines(svg, text, top, width, look) {
  const lines = wrapped(text, width, look.bold, look.size);
  lines.forEach((line, at) => write({ svg }, line, 0, top + 1.35 * look.size * (at + 0.5), { ...look, align: "left" }));
  return top + 1.35 * look.size * lines.length;
}

function download(svg, name) {
  const file = new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" });
  const link = Object.assign(element("a"), { href: URL.createObjectURL(file), download: `${name}.svg` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

document.querySelectorAll("figure[data-save]").forEach(offerSaving);
