// From a finding to its cells: one type on two markers, in each sample of each patient.

const PATIENTS_A_PAGE = 12;
const SHADING = 48;
const evidence = { type: 0, marker: undefined, layout: null, patients: [] };

function unpackedCells(sample) {
  const own = ATLAS.cells[sample];
  if (!own.kinds) {
    Object.assign(own, {
      kinds: unpack(own.types, Uint16Array),
      levels: unpack(own.values),
      drawn: TYPES.map(() => 0),
    });
    for (const kind of own.kinds) own.drawn[kind]++;
  }
  return own;
}

/** How many cells a sample would have if all its types were drawn as thinly as this one. */
function depthOf(sample, type) {
  const count = ATLAS.counts[sample][type];
  return TOTALS[sample] * (count ? Math.min(unpackedCells(sample).drawn[type] / count, 1) || 1 : 1);
}

function drawCells(plot, sample, depth, across, up) {
  const { type, marker } = evidence;
  const { kinds, levels, drawn } = unpackedCells(sample);
  const grid = new Float32Array(SHADING * SHADING);
  const points = [];
  kinds.forEach((kind, cell) => {
    const pair = [across, up].map((axis) => levels[axis * kinds.length + cell]);
    if (pair.includes(255)) return;
    const [x, y] = pair.map((level, side) => (level + ((cell * [0.7549, 0.5698][side]) % 1)) / 255);
    if (kind === type) points.push([plot.x(x), plot.y(y)]);
    else
      grid[Math.floor((1 - y) * 0.9999 * SHADING) * SHADING + Math.floor(x * SHADING)] +=
        ATLAS.counts[sample][kind] / drawn[kind];
  });
  const density = blurred(grid, 1);
  const top = largest(density) || 1;
  paint(plot, SHADING, (column, row) => [96, 106, 118, 190 * (density[row * SHADING + column] / top) ** 0.4 - 8], true);
  const share = shareOf(sample, type);
  const kept = points.slice(0, Math.ceil((share / 100) * depth));
  dots(plot, kept, "#d1381a", kept.length > 150 ? 2 : 2.8, 0.8)?.classList.add("cells");
  const median = up === marker ? medianOf(sample, type, marker) : NaN;
  if (median >= 0)
    stroke(
      plot,
      [0, 1].map((side) => [plot.x(side), plot.y(median)]),
      INK,
      1,
      { "stroke-dasharray": 3 },
    );
  const count = ATLAS.counts[sample][type];
  write(plot, `${brief(share)} % · ${grouped(count)} cell${count === 1 ? "" : "s"}`, plot.x(1) - 3, plot.y(1) + 8, {
    align: "right",
    size: 10.5,
    colour: INK,
    halo: true,
  });
  frame(plot);
}

function drawEvidence() {
  if (!byId("evidence").open) return;
  const { type, marker, layout } = evidence;
  const title = marker === undefined ? "% of fitted cells" : `Median ${markerNames[marker]}`;
  drawPatients(openPlot(byId("evidence-lines"), [6, 6, labelRoom(layout) + 3, 58], 170), layout, type, marker, {
    size: 12,
    title,
  });

  const holder = byId("evidence-cells");
  const [across, up, page] = ["across", "up", "page"].map((name) => byId(`evidence-${name}`).selectedIndex);
  const patients = evidence.patients.slice(page * PATIENTS_A_PAGE, (page + 1) * PATIENTS_A_PAGE);
  const steps = layout.steps.length;
  const [axis, gap] = [50, 10];
  const perRow = Math.min(steps, Math.max(Math.floor((holder.clientWidth - axis) / 120), 1));
  const columns = within(Math.floor(holder.clientWidth / (axis + gap + 140 * perRow)), 1, Math.max(patients.length, 1));
  const side = Math.min((holder.clientWidth / columns - axis - (columns > 1) * gap) / perRow, 230);
  const tall = 20 + Math.ceil(steps / perRow) * (side + 48);
  const { svg } = openFigure(holder, Math.ceil(patients.length / columns) * tall);
  patients.forEach((patient, at) => {
    const [left, top] = [(at % columns) * (axis + gap + perRow * side), Math.floor(at / columns) * tall];
    const name = [layout.patients[patient], layout.groups[layout.of[patient]]].filter(Boolean).join(" · ");
    write({ svg }, name, left + axis, top + 10, { align: "left", colour: INK, bold: true, most: perRow * side });
    const samples = layout.samples[patient];
    const depth = smallest(samples.filter((sample) => sample >= 0).map((sample) => depthOf(sample, type)));
    samples.forEach((sample, step) => {
      const [column, row] = [step % perRow, Math.floor(step / perRow)];
      const area = [left + column * side, top + 18 + row * (side + 48), axis + side, side + 48];
      const plot = plotIn(svg, area, [16, 6, 38, axis]);
      write(plot, layout.steps[step], plot.x(0), plot.y(1) - 8, { align: "left", size: 11, most: plot.across });
      if (sample < 0) return write(plot, "no sample", plot.x(0.5), plot.y(0.5));
      drawCells(plot, sample, depth, across, up);
      drawAxes(
        plot,
        STUDY.markers[across].ticks,
        column ? [] : STUDY.markers[up].ticks,
        markerNames[across],
        column ? "" : markerNames[up],
        10.5,
      );
    });
  });
}

function showTests(test) {
  const titles = ["Group", "Patients", `${test?.measure} (95 % interval)`, "Adjusted p"];
  const row = (tag, texts, className = "") =>
    element("tr", className, ...texts.map((text) => element(tag, tag === "td" ? "estimate" : "", `${text}`)));
  const rows = (test?.effects ?? []).map((effect) =>
    row("td", effect.slice(0, 4), effect[6] ? "clear" : ""),
  );
  byId("evidence-tests").replaceChildren(...(test ? [row("th", titles), ...rows] : []));
  const claim = test
    ? element("p", "", element("strong", "", test.marker ?? "Share"), ` · ${LAYOUTS[test.layout].name}`)
    : element("p", "quiet", "Not tested.");
  const markers = TYPES[evidence.type].mixed.join(", ");
  const mixed = markers ? [`This type may hold two kinds of cell: its populations differ in ${markers}.`] : [];
  byId("evidence-caveats").replaceChildren(
    claim,
    ...[...mixed, ...(test?.caveats ?? [])].map((text) => element("p", "doubt", text)),
  );
}

function openEvidence(type, layoutAt = 0, markerName = null) {
  const layout = LAYOUTS[layoutAt];
  const marker = markerName === null ? undefined : stateMarker(markerName);
  const compared = range(layout.samples.length).filter((patient) =>
    layout.samples[patient].some((sample) => sample >= 0),
  );
  const stored = compared.filter((patient) =>
    layout.samples[patient].every((sample) => sample < 0 || ATLAS.cells[sample]),
  );
  // Each page has patients of every group, and shows them group by group.
  const turn = (patient) => stored.filter((other) => other < patient && layout.of[other] === layout.of[patient]).length;
  const turns = new Map(stored.map((patient) => [patient, turn(patient)]));
  stored.sort((a, b) => turns.get(a) - turns.get(b));
  const pages = range(Math.ceil(stored.length / PATIENTS_A_PAGE)).map((page) =>
    stored.slice(page * PATIENTS_A_PAGE, (page + 1) * PATIENTS_A_PAGE).sort((a, b) => layout.of[a] - layout.of[b]),
  );
  Object.assign(evidence, { type, marker, layout, patients: pages.flat() });
  const { pair, description } = TYPES[type];
  offer(byId("evidence-across"), markerNames, pair[0] === marker ? pair[1] : pair[0]);
  offer(byId("evidence-up"), markerNames, marker ?? pair[1]);
  offer(
    byId("evidence-page"),
    pages.map((own, page) => `${page * PATIENTS_A_PAGE + 1} to ${page * PATIENTS_A_PAGE + own.length}`),
  );
  byId("evidence-page").parentElement.hidden = pages.length < 2;
  byId("evidence-title").replaceChildren(typeLabel(type), " ", element("span", "quiet", description));
  byId("evidence-lacking").textContent =
    (marker === undefined ? "" : "The dashed line is the type’s median. ") +
    (stored.length < compared.length
      ? `To stay small enough to mail, this file has the cells of ${stored.length} of ${compared.length} patients. The test covers all.`
      : "");
  showTests(STUDY.tests.find((test) => test.layout === layoutAt && test.type === type && test.marker === markerName));
  byId("evidence").showModal();
  byId("evidence").scrollTop = 0;
  drawEvidence();
}

byId("evidence").onclick = ({ target, clientX }) => {
  const { left, right } = byId("evidence").getBoundingClientRect();
  if (target === byId("evidence") && (clientX < left || clientX > right)) target.close();
};
keepDrawn(drawEvidence, "evidence-across", "evidence-up", "evidence-page");
