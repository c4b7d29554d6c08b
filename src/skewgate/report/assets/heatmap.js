// Types by markers, beside the atlas's tree.

const TYPE_ROW = 24;

/** A marker's colours run from its dimmest type to its brightest, but never over so little of its
 * axis that noise would look like a difference. */
function heatScale(marker) {
  const places = TYPES.map((type) => type.places[marker]).filter((place) => place !== null);
  const span = Math.max(largest(places) - smallest(places), 0.45);
  const low = Math.min(smallest(places), 1 - span);
  return (place) => `rgb(${heatOf(Math.round((24 * (place - low)) / span) / 24)})`;
}

function drawTree(figure, left, width, rowY) {
  const nodes = range(ATLAS.linkage.length + 1).map((type) => ({ y: rowY(type), level: 0 }));
  const joins = ATLAS.linkage.map((pair) => {
    const [a, b] = pair.map((at) => nodes[at]);
    nodes.push({ y: (a.y + b.y) / 2, level: Math.max(a.level, b.level) + 1 });
    return [a, b, nodes.at(-1)];
  });
  const x = ({ level }) => left + (width * level) / nodes.at(-1).level;
  for (const [a, b, join] of joins)
    stroke(
      figure,
      [
        [x(a), a.y],
        [x(join), a.y],
        [x(join), b.y],
        [x(b), b.y],
      ],
      "#8a94a0",
      1.2,
    );
}

function drawHeatmap() {
  const clustered = range(ATLAS.clustered);
  const states = ATLAS.states.filter((marker) => marker >= ATLAS.clustered);
  const room = byId("types").clientWidth - byId("type-names").clientWidth;
  const tree = 64;
  const names = Math.min(largest(TYPES.map((_, type) => widthOf(typeLabel(type), true))), 130) + 24;
  const words = Math.min(largest(TYPES.map(({ description }) => widthOf(description))), 290) + 10;
  const fixed = names + tree + 118 + words + (states.length ? 8 : 0);
  const cell = within((room - fixed) / (clustered.length + states.length), 14, 40);
  const top = Math.min(largest(markerNames.map((name) => widthOf(name))), 90) + 12;
  const figure = openFigure(
    byId("type-heatmap"),
    top + TYPE_ROW * TYPES.length + 26,
    Math.floor(fixed + cell * (clustered.length + states.length)),
  );
  byId("type-names").style.paddingTop = `${top + 1}px`;

  const rowY = (type) => top + TYPE_ROW * (ATLAS.order.indexOf(type) + 0.5);
  const treeX = names + cell * clustered.length;
  const statesX = treeX + tree + 118 + words + 8;
  const columns = [
    ...clustered.map((marker, at) => [marker, names + cell * at]),
    ...states.map((marker, at) => [marker, statesX + cell * at]),
  ];
  for (const [marker, x] of columns) {
    write(figure, markerNames[marker], x + cell / 2, top - 5, {
      align: "left",
      upright: true,
      colour: marker < ATLAS.clustered ? INK : QUIET,
      most: 91,
    });
  }
  write(figure, "Mean %", treeX + tree + 50, top - 10, { align: "right" });
  write(figure, "Patients", treeX + tree + 106, top - 10, { align: "right" });
  const scales = STUDY.markers.map((_, marker) => heatScale(marker));
  drawTree(figure, treeX + 2, tree - 10, rowY);
  TYPES.forEach(({ description, share, patients, places, medians, mixed }, type) => {
    const [row, y] = [{ svg: mark(figure.svg, "g", { "data-row": type }) }, rowY(type)];
    box(row, 2, y - 5, 10, 10, typeColour(type), { rx: 5 });
    write(row, typeLabel(type), 17, y, { align: "left", colour: INK, bold: true, most: 131 });
    for (const [marker, x] of columns) {
      const fill = places[marker] === null ? "white" : scales[marker](places[marker]);
      explain(
        box(row, x, y - TYPE_ROW / 2, cell - 1, TYPE_ROW - 1, fill),
        `${markerNames[marker]}: ${medians[marker]}`,
      );
      const slash = [
        [x + 2, y + TYPE_ROW / 2 - 3],
        [x + cell - 3, y - TYPE_ROW / 2 + 2],
      ];
      if (mixed.includes(markerNames[marker])) stroke(row, slash, INK, 1.3, { "pointer-events": "none" });
    }
    write(row, share, treeX + tree + 50, y, { align: "right", colour: INK });
    write(row, `${patients}`, treeX + tree + 106, y, {
      align: "right",
      colour: patients < STUDY.patients.length / 2 ? AMBER : QUIET,
    });
    write(row, description, treeX + tree + 118, y, { align: "left", colour: INK, most: 291 });
    explain(row.svg, "See its cells", () => openEvidence(type));
  });
  drawColourBar(figure.svg, names, figure.height - 9, heatOf, "low", "high");
  if (states.length) write(figure, "state", statesX, figure.height - 9, { align: "left" });
}

keepDrawn(drawHeatmap);
