// A node's path from the root in one sample: each step on the two markers that show it best.

const NODE_CELLS = "#d1481a";

const isMinorStep = (step, node) => step !== node && step !== node.parent && isMinor(step);

/** Each step is a node, the one that it is drawn within, and two markers. */
function stepsTo(node, showsAll) {
  const path = pathTo(node).filter((step) => showsAll || !isMinorStep(step, node));
  return path
    .slice(1)
    .flatMap((step, at) => pairsFor(step, path[at]).map((pair) => ({ step, around: path[at], pair })));
}

/** One with more of the node's cells than most have, but not the most, which may be an oddity. */
const telling = (node) => richestIn(node)[Math.floor(DRAWN_SAMPLES.length / 8)];

function drawStep(plot, sample, { step, around, pair }) {
  const cells = cellsOf(sample);
  const sides = sidesOf(cells, step, around);
  drawScatter(plot, cells, pair, [
    { some: sides[1], colour: OTHER_CELLS, dots: evenly(cells, sides[1]) },
    { some: sides[0], colour: NODE_CELLS, dots: evenly(cells, sides[0]) },
  ]);
  const remark = drawBorder(plot, cells, step, sides, pair);
  drawMarkerAxes(plot, pair, 11);
  const count = countOf(step, sample);
  const share = `${inPercent(shareOf(step, sample, around))} % of ${labelOf(around)}`;
  const look = { align: "left", most: plot.across + 46 };
  const title = { svg: mark(plot.svg, "g", { class: "step" }) };
  const lines = stepTitle(step, around, look.most);
  lines.forEach((line, at) =>
    write(title, line, plot.left + 10, plot.y(1) - 25 - 15 * (lines.length - at - 1), {
      ...look,
      colour: INK,
      bold: true,
    }),
  );
  explain(title.svg, inFull(step), () => go(nodeAddress(step)));
  // What does not fit under the title goes into the plot's corner.
  const facts = [countOf(around, sample) > 0 && share, count >= 0 && plural(count, "cell")].filter(Boolean);
  const under = widthOf(facts.join(" · "), false, 11) <= look.most ? facts : facts.slice(0, 1);
  write(plot, under.join(" · "), plot.left + 10, plot.y(1) - 10, { ...look, size: 11 }).classList.add("share");
  const corner = [
    [facts[under.length], QUIET],
    [remark, AMBER],
  ].filter(([text]) => text);
  corner.forEach(([text, colour], at) =>
    write(plot, text, plot.x(1) - 2, plot.y(1) + 8 + 13 * at, { align: "right", size: 10.5, halo: true, colour }),
  );
}

const stepTitle = (step, around, width) => wrapped(shortLabel(step, around), width, true);

function drawPath(node, view) {
  const holder = byId("path");
  const sample = view.sample && sampleNamed(view.sample) >= 0 ? sampleNamed(view.sample) : telling(node);
  offerSamples(byId("path-sample"), sample);
  const steps = stepsTo(node, view["every-step"] === "yes");
  byId("every-step").parentElement.hidden = !pathTo(node).some((step) => isMinorStep(step, node));
  byId("path-to-sample").href = addressOf("samples", { sample: sampleName(sample), picked: asListed(node.id) });
  byId("path-lacking").textContent = DRAWN_SAMPLES.length < STUDY.samples.length ? NO_ROOM : "";
  byId("path-part").hidden = node === ROOT;
  if (node === ROOT) return;
  if (!hasCells(sample))
    return sayInPlot(openPlot(holder, [0, 0, 0, 0], 60), `The cells of ${sampleName(sample)} are not in this file.`);

  const columns = Math.max(Math.floor(holder.clientWidth / (holder.clientWidth < 500 ? 165 : 205)), 1);
  const width = Math.min(holder.clientWidth / Math.min(columns, steps.length), 320);
  const titleLines = largest(steps.map(({ step, around }) => stepTitle(step, around, width - 14).length));
  const top = 22 + 15 * titleLines;
  const height = width - 60 + top + 44;
  const { svg } = openFigure(
    holder,
    Math.ceil(steps.length / columns) * height,
    Math.min(columns, steps.length) * width,
  );
  steps.forEach((step, at) => {
    const area = [(at % columns) * width, Math.floor(at / columns) * height, width, height];
    drawStep(plotIn(svg, area, [top, 10, 44, 50]), sample, step);
  });
  const key = [
    ["the cells of each step", NODE_CELLS],
    ["the other cells of the step before", OTHER_CELLS],
  ];
  caption(
    holder,
    `Gating path to ${inFull(node)}`,
    [`Sample: ${sampleName(sample)}`, byId("path-key").textContent],
    key,
  );
}

function offerSamples(select, chosen) {
  offer(
    select,
    STUDY.samples.map(({ name, drawn }) => (drawn ? name : `${name} (no cells in this file)`)),
    chosen,
  );
  const [before, after] = [
    DRAWN_SAMPLES.findLast((each) => each < chosen),
    DRAWN_SAMPLES.find((each) => each > chosen),
  ];
  const choose = (sample) => navigate({ sample: sampleName(sample) });
  select.onchange = () => choose(select.selectedIndex);
  byId("path-before").onclick = () => choose(before ?? DRAWN_SAMPLES.at(-1));
  byId("path-after").onclick = () => choose(after ?? DRAWN_SAMPLES[0]);
}
