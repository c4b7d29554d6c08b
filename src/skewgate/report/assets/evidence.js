// From a test to its cells: one node on two markers, in each sample of each patient.

const PATIENTS_A_PAGE = 6;

/** The patients whose cells the page has. Each page has some of every group, group by group. */
function pagesOf(layout) {
  const compared = range(layout.samples.length).filter((patient) =>
    layout.samples[patient].some((sample) => sample >= 0),
  );
  const stored = compared.filter((patient) =>
    layout.samples[patient].every((sample) => sample < 0 || hasCells(sample)),
  );
  const seen = layout.groups.map(() => 0);
  const turns = new Map(stored.map((patient) => [patient, seen[layout.of[patient]]++]));
  stored.sort((a, b) => turns.get(a) - turns.get(b));
  const size = PATIENTS_A_PAGE * (layout.steps.length > 1 ? 1 : 2);
  const pages = range(Math.ceil(stored.length / size)).map((page) => ({
    name: `${page * size + 1} to ${Math.min((page + 1) * size, stored.length)}`,
    patients: stored.slice(page * size, (page + 1) * size).sort((a, b) => layout.of[a] - layout.of[b]),
  }));
  return { pages, stored: stored.length, compared: compared.length };
}

/** For each sample, the node's cells to draw as dots: as many as its share, since rare nodes are drawn more often. */
function dotsByShare(node, whole, samples) {
  const members = samples.map((sample) => membersOf(cellsOf(sample), node));
  const shares = samples.map((sample) => shareOf(node, sample, whole) || 0);
  const perPoint = smallest(
    members.map((some, at) => (some.length && shares[at] ? some.length / shares[at] : Infinity)),
  );
  const thinned = samples.map((sample, at) => {
    const turn = (cell) => lotOf(cell) / cellsOf(sample).weights[cell];
    return [sample, [...members[at]].sort((a, b) => turn(a) - turn(b)).slice(0, Math.ceil(shares[at] * perPoint))];
  });
  return new Map(thinned);
}

function drawSampleOfNode(plot, { node, feature, pair, whole }, sample, fewer) {
  const cells = cellsOf(sample);
  const sides = sidesOf(cells, node, whole);
  drawScatter(plot, cells, pair, [
    { some: sides[1], colour: OTHER_CELLS, dots: sides[1].length < SHADED_CELLS ? evenly(cells, sides[1]) : [] },
    { some: sides[0], colour: NODE_CELLS, dots: fewer },
  ]);
  if (node.rule.length && whole === node.parent) drawBorder(plot, cells, node, sides, pair);
  const median = SHARES[feature] ? NaN : featureValue(node, feature, sample);
  for (const side of [0, 1].filter((each) => median >= 0 && pair[each] === markerOfFeature(feature)))
    drawCutLine(plot, side, 255 * median - 1, { stroke: colourOf(0), "stroke-width": 1.6, class: "median" });
  const count = countOf(node, sample);
  const text = count >= 0 ? `${inPercent(shareOf(node, sample, whole))} % · ${plural(count, "cell")}` : "";
  write(plot, text, plot.x(0), plot.y(1) - 7, { align: "left", size: 10.5, most: plot.across }).classList.add("count");
  frame(plot);
}

function outcomeOf({ outcome }, patient) {
  const at = outcome?.patients.indexOf(patient);
  return at >= 0 ? `${outcome.name} ${outcome.censored[at] ? "> " : ""}${outcome.values[at]}` : "";
}

/** `chosen` has the node, the layout, the feature and the pair of markers. */
function drawEvidence(chosen, view) {
  const { node, layout, feature, pair } = chosen;
  const whole = SHARES[feature] === "all" ? ROOT : (node.parent ?? ROOT);
  const holder = byId("evidence-cells");
  const { pages, stored, compared } = pagesOf(layout);
  const page = Math.max(
    pages.findIndex(({ name }) => name === view.patients),
    0,
  );
  offer(
    byId("evidence-page"),
    pages.map(({ name }) => name),
    page,
  );
  byId("evidence-page").parentElement.hidden = pages.length < 2;
  const patients = pages[page]?.patients ?? [];

  const steps = layout.steps.length;
  const [axis, gap] = [50, 10];
  const perRow = Math.min(steps, Math.max(Math.floor((holder.clientWidth - axis) / 120), 1));
  const columns = within(
    Math.floor(holder.clientWidth / (axis + gap + (steps > 1 ? 140 : 120) * perRow)),
    1,
    Math.max(patients.length, 1),
  );
  const side = Math.min((holder.clientWidth / columns - axis - (columns > 1) * gap) / perRow, 230);
  const titled = steps > 1 ? 13 : 0;
  const tall = 20 + Math.ceil(steps / perRow) * (side + 48 + titled);
  const { svg } = openFigure(holder, Math.ceil(patients.length / columns) * tall);
  patients.forEach((patient, at) => {
    const [left, top] = [(at % columns) * (axis + gap + perRow * side), Math.floor(at / columns) * tall];
    const name = [layout.patients[patient], layout.groups[layout.of[patient]], outcomeOf(layout, patient)]
      .filter(Boolean)
      .join(" · ");
    write({ svg }, name, left + 20, top + 10, {
      align: "left",
      colour: INK,
      bold: true,
      most: perRow * side + axis - 20,
    });
    const samples = layout.samples[patient];
    const thinned = dotsByShare(
      node,
      whole,
      samples.filter((sample) => sample >= 0),
    );
    samples.forEach((sample, step) => {
      const [column, row] = [step % perRow, Math.floor(step / perRow)];
      const area = [left + column * side, top + 18 + row * (side + 48 + titled), axis + side, side + 48 + titled];
      const plot = plotIn(svg, area, [16 + titled, 6, 38, axis]);
      if (titled)
        write(plot, layout.steps[step], plot.x(0), plot.y(1) - 20, {
          align: "left",
          size: 11,
          colour: INK,
          most: plot.across,
        });
      if (sample < 0) return sayInPlot(plot, "no sample");
      drawSampleOfNode(plot, { ...chosen, whole }, sample, thinned.get(sample));
      const [across, up] = pair.map((marker) => STUDY.markers[marker]);
      drawAxes(plot, across.ticks, column ? [] : up.ticks, across.name, column ? "" : up.name, 10.5);
    });
  });

  const notes = [
    `Percentages are of ${labelOf(whole)}. Within a patient, the number of dots goes by that share. Axes are in ${STUDY.units}.`,
    SHARES[feature] ? "" : `The blue line is the node’s median of ${STATES.names[feature - SHARES.length]}.`,
    stored < compared
      ? `To stay small enough to mail, this file has the cells of ${stored} of ${compared} patients. The tests cover all.`
      : "",
  ];
  byId("evidence-note").textContent = notes.join(" ");
  const key = [[labelOf(node), NODE_CELLS], ...(node.parent ? [[`the rest of ${labelOf(whole)}`, OTHER_CELLS]] : [])];
  const whose = patients.length < compared ? `${patients.length} of ${compared} patients` : "each patient";
  caption(holder, `${inFull(node)}, in ${whose}`, [layoutLine(layout), ...notes.slice(0, 2)], key);
}
