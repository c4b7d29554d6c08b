// What the sections share: drawing again at a new width, groupings of samples, and saving figures.

const redraws = [];
const onResize = (draw) => redraws.push(draw);
let drawnWidth = document.body.clientWidth;
window.onresize = () => {
  // A phone's height changes at every scroll, as its address bar slides.
  if (drawnWidth === document.body.clientWidth || document.body.clientWidth < 200) return;
  drawnWidth = document.body.clientWidth;
  for (const draw of redraws) draw();
};

/** Draw now, and again when the width or one of these controls changes. */
function keepDrawn(draw, ...controls) {
  for (const id of controls) byId(id).addEventListener("change", () => draw());
  onResize(draw);
  draw();
}

const GROUPINGS = STUDY.groupings;
const groupingNames = GROUPINGS.map(({ name }) => name);

/** The legend of a grouping. Colours repeat, so one with many levels has none. */
function legendOf({ name, levels }, width) {
  const names = levels.map((level) => level || `no ${name}`);
  return layLegend(levels.length > STUDY.colours.length ? [] : names, width);
}

function saveFigure(holder) {
  const svg = holder.querySelector("svg").cloneNode(true);
  if (STUDY.simulated && holder.tagName !== "FIGURE") {
    const [width, height] = ["width", "height"].map((name) => Number(svg.getAttribute(name)));
    svg.setAttribute("height", height + 16);
    svg.setAttribute("viewBox", `0 0 ${width} ${height + 16}`);
    write({ svg }, "Simulated data", width - 2, height + 8, { align: "right", size: 11 });
  }
  const file = new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" });
  const link = Object.assign(element("a"), { href: URL.createObjectURL(file), download: `${holder.dataset.save}.svg` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

for (const holder of document.querySelectorAll("[data-save]")) {
  const button = element("button", "save", "Save as SVG");
  button.onclick = () => saveFigure(holder);
  holder.after(element("div", "saving", button));
}
