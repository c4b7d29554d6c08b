// Each sample's composition, and each type's share by group.

function drawBars() {
  const holder = byId("bars");
  const grouping = GROUPINGS[byId("bars-order").value];
  const samples = range(STUDY.samples.length).sort((a, b) => grouping.of[a] - grouping.of[b]);
  const legend = layLegend(ATLAS.order.map(typeLabel), holder.clientWidth, 80);
  const width = Math.min(holder.clientWidth, 160 + 70 * samples.length);
  const gap = grouping.levels.length <= 30 ? 0.4 : 0;
  const slots = samples.length + gap * (grouping.levels.length - 1);
  const name = (sample) =>
    grouping.name === "patient"
      ? STUDY.samples[sample].visit
      : grouping.name === "visit"
        ? STUDY.samples[sample].patient
        : sampleName(sample);
  const labelled = (width - 50) / slots >= 10 && new Set(samples.map(name)).size > 1;
  const below = labelled ? Math.min(largest(samples.map((sample) => widthOf(name(sample), false, 11))), 110) + 12 : 8;
  const { svg } = openFigure(holder, 280 + below + legend.height);
  const plot = plotIn(svg, [0, 0, width, 280 + below], [20, 2, below, 48]);
  const bar = plot.across / slots;
  const starts = samples.map((sample, at) => plot.x(0) + bar * (at + gap * grouping.of[sample]));
  const tops = samples.map(() => 1);
  for (const type of ATLAS.order) {
    const d = samples.map((sample, at) => {
      const share = shareOf(sample, type) / 100;
      tops[at] -= share;
      return `M${starts[at].toFixed(2)} ${plot.y(tops[at])}V${plot.y(tops[at] + share)}h${(bar - (bar > 6)).toFixed(2)}V${plot.y(tops[at])}z`;
    });
    explain(
      mark(plot.svg, "path", { d: d.join(""), fill: typeColour(type) }),
      `${typeLabel(type)}: ${TYPES[type].description}`,
      () => openEvidence(type),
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
    if (own.length * bar > 24)
      write(plot, level, (own[0] + own.at(-1) + bar) / 2, 9, {
        colour: INK,
        bold: true,
        most: own.length * bar,
      });
  });
  drawAxes(
    plot,
    [],
    [0, 25, 50, 75, 100].map((percent) => [percent / 100, `${percent}`]),
    "",
    "% of fitted cells",
  );
  drawLegend(svg, legend, (at) => typeColour(ATLAS.order[at]), 280 + below);
}

function drawBoxes() {
  const chosen = byId("boxes-layout").selectedIndex;
  const layout = LAYOUTS[chosen];
  const step = within(largest(layout.steps.map((name) => widthOf(name, false, 10.5))) + 4, 30, 60);
  const width = within(44 + step * layout.groups.length * layout.steps.length, 170, 360);
  const { panels } = openPanels(byId("boxes"), TYPES.length, [width, 156], [36, 10, labelRoom(layout) + 6, 34]);
  ATLAS.order.forEach((type, at) => {
    const plot = panels[at];
    box(plot, plot.x(0), plot.y(1), plot.across, plot.up, "white");
    const title = { align: "left", most: plot.across + 34 };
    write(plot, typeLabel(type), plot.left + 4, plot.y(1) - 27, { ...title, colour: INK, bold: true });
    write(plot, TYPES[type].description, plot.left + 4, plot.y(1) - 13, { ...title, size: 10.5 });
    drawPatients(plot, layout, type);
    explain(plot.svg, "See its cells", () => openEvidence(type, chosen));
  });
}

offer(
  byId("bars-order"),
  groupingNames,
  groupingNames.indexOf(STUDY.patients.length > 30 ? groupingNames[0] : "patient"),
);
offer(
  byId("boxes-layout"),
  LAYOUTS.map(({ name }) => name),
);
keepDrawn(drawBars, "bars-order");
keepDrawn(drawBoxes, "boxes-layout");
