// Each sample's composition.

function drawBars() {
  const holder = byId("bars");
  const grouping = GROUPINGS[byId("bars-order").value];
  const samples = range(STUDY.samples.length).sort((a, b) => grouping.of[a] - grouping.of[b]);
  const order = [...TYPES].sort((a, b) => a.index - b.index);
  const legend = layLegend(order.map(labelOf), holder.clientWidth, 80);
  const width = Math.min(holder.clientWidth, 160 + 70 * samples.length);
  const gap = grouping.levels.length <= 30 ? 0.4 : 0;
  const slots = samples.length + gap * (grouping.levels.length - 1);
  const bar = (width - 50) / slots;
  // Headings that were cut to fit would look alike, so the bars then bear their samples' full names.
  const barsOf = (group) => grouping.of.filter((each) => each === group).length;
  const headed = grouping.levels.map((level, group) => widthOf(level, true) <= (barsOf(group) + gap / 2) * bar);
  const besides = headed.every(Boolean) && { patient: "visit", visit: "patient" }[grouping.name];
  const name = (sample) => (besides ? STUDY.samples[sample][besides] : sampleName(sample));
  const labelled = bar >= 10 && new Set(samples.map(name)).size > 1;
  const below = labelled ? Math.min(largest(samples.map((sample) => widthOf(name(sample), false, 11))), 110) + 12 : 8;
  const { svg } = openFigure(holder, 280 + below + legend.height);
  const plot = plotIn(svg, [0, 0, width, 280 + below], [20, 2, below, 48]);
  const starts = samples.map((sample, at) => plot.x(0) + bar * (at + gap * grouping.of[sample]));
  const tops = samples.map(() => 1);
  for (const type of order) {
    const d = samples.map((sample, at) => {
      const share = shareOf(type, sample, ROOT) / 100;
      tops[at] -= share;
      return `M${starts[at].toFixed(2)} ${plot.y(tops[at])}V${plot.y(tops[at] + share)}h${(bar - (bar > 6)).toFixed(2)}V${plot.y(tops[at])}z`;
    });
    explain(
      mark(plot.svg, "path", { d: d.join(""), fill: typeColour(type) }),
      `${labelOf(type)}: ${type.description}`,
      () => go(nodeAddress(type)),
    );
  }
  samples.forEach((sample, at) => {
    if (!labelled) return;
    const label = write(plot, name(sample), starts[at] + bar / 2, plot.y(0) + 5, {
      align: "right",
      upright: true,
      size: 11,
      most: 111,
    });
    explain(label, sampleName(sample), opener(sample));
  });
  grouping.levels.forEach((level, group) => {
    const own = starts.filter((_, at) => grouping.of[samples[at]] === group);
    const look = { colour: INK, bold: true, most: (own.length + gap / 2) * bar };
    const isPatient = grouping.name === "patient";
    if (isPatient ? besides : headed[group] || look.most > 60)
      write(plot, level, (own[0] + own.at(-1) + bar) / 2, 9, look);
  });
  drawAxes(
    plot,
    [],
    [0, 25, 50, 75, 100].map((percent) => [percent / 100, `${percent}`]),
    "",
    "% of fitted cells",
  );
  drawLegend(svg, legend, (at) => typeColour(order[at]), 280 + below);
  caption(holder, `The cell types of each sample, by ${grouping.name}`, [typesInFull(order)]);
}

offer(
  byId("bars-order"),
  groupingNames,
  groupingNames.indexOf(STUDY.patients.length > 30 ? groupingNames[0] : "patient"),
);
keepDrawn(drawBars, "bars-order");
onNaming(drawBars);
