// The map of cells, and the maps of samples.

const MAP = {
  points: unpack(ATLAS.map.points, Uint16Array),
  levels: unpack(ATLAS.map.values),
  types: unpack(ATLAS.map.types, Uint16Array),
  samples: ATLAS.map.sizes.flatMap((size, sample) => Array(size).fill(sample)),
};
const LAYERS = 8; // colours are drawn in turns, or the last would hide the others

function titleAxes(plot, [across, up]) {
  frame(plot);
  write(plot, across, plot.x(0.5), plot.y(0) + 10, { size: 11 });
  write(plot, up, plot.x(0) - 9, plot.y(0.5), { size: 11, upright: true });
}

/** The choices are the cell type, then the groupings of samples, then the markers. */
function drawCellMap(holder, choice) {
  const count = MAP.types.length;
  const grouping = GROUPINGS[choice - 1];
  const marker = choice - 1 - GROUPINGS.length;
  const legend = grouping && legendOf(grouping, holder.clientWidth);
  const side = holder.clientWidth;
  const { svg } = openFigure(holder, 0.9 * side + Math.max(legend?.height ?? 0, 24));
  const plot = plotIn(svg, [0, 0, side, 0.9 * side], [1, 1, 20, 18]);
  const place = (cell) => [plot.x(MAP.points[cell] / 65535), plot.y(MAP.points[count + cell] / 65535)];
  const heat = marker >= 0 && heatScale(marker);
  const colour = (cell) => {
    if (marker < 0) return grouping ? colourOf(grouping.of[MAP.samples[cell]]) : typeColour(MAP.types[cell]);
    const level = MAP.levels[marker * count + cell];
    return level === 255 ? FADED : heat(level / 254);
  };
  for (const layer of range(LAYERS)) {
    const points = new Map();
    for (let cell = layer; cell < count; cell += LAYERS) {
      const own = colour(cell);
      if (!points.has(own)) points.set(own, []);
      points.get(own).push(place(cell));
    }
    const colours = [...points].sort(([a], [b]) => (layer % 2 ? 1 : -1) * a.localeCompare(b));
    for (const [own, cells] of colours) dots(plot, cells, own, within(side / Math.sqrt(count) / 2.4, 1.6, 3.4), 0.85);
  }
  titleAxes(plot, ATLAS.map.titles);
  if (legend) drawLegend(svg, legend, colourOf, 0.9 * side);
  if (marker >= 0) drawColourBar(svg, 18, 0.9 * side + 10, heatOf, `${markerNames[marker]} low`, "high");
  if (choice) return;
  const labels = TYPES.flatMap((_, type) => {
    const cells = range(count)
      .filter((cell) => MAP.types[cell] === type)
      .slice(0, 400)
      .map(place);
    if (!cells.length) return [];
    // The cell nearest the median lies on an island, where the median itself may not.
    const [x, y] = [0, 1].map((axis) =>
      quantile(
        cells.map((cell) => cell[axis]).sort((a, b) => a - b),
        0.5,
      ),
    );
    const distances = cells.map(([a, b]) => Math.hypot(a - x, b - y));
    const nearest = cells[distances.indexOf(smallest(distances))];
    return [{ text: typeLabel(type), x: nearest[0], y: nearest[1] }];
  });
  writeApart(plot, labels);
}

function drawCellMaps() {
  for (const side of ["left", "right"]) drawCellMap(byId(`map-${side}`), byId(`map-${side}-colour`).selectedIndex);
}

function drawSampleMaps() {
  const holder = byId("sample-map");
  const grouping = GROUPINGS[byId("sample-colour").value];
  const legend = legendOf(grouping, holder.clientWidth);
  const { svg, panels } = openPanels(holder, ATLAS.sampleMaps.length, [360, 360], [22, 14, 24, 18], legend.height);
  drawLegend(svg, legend, colourOf);
  ATLAS.sampleMaps.forEach(({ title, titles, points }, at) => {
    const plot = panels[at];
    // Both axes have one scale, as large as fits.
    const reach = (axis) => 2.4 * largest(points.map((point) => Math.abs(point[axis] - 0.5))) || 1;
    const scale = Math.min(plot.across / reach(0), plot.up / reach(1));
    const places = points.map(([x, y]) => [plot.x(0.5) + scale * (x - 0.5), plot.y(0.5) - scale * (y - 0.5)]);
    const many = places.length > 100;
    write(plot, title, plot.x(0), plot.y(1) - 11, { align: "left", colour: INK, bold: true });
    titleAxes(plot, titles);
    places.forEach((place, sample) => {
      if (!many && STUDY.samples[sample - 1]?.patient === STUDY.samples[sample].patient)
        stroke(plot, [places[sample - 1], place], FADED);
    });
    places.forEach(([cx, cy], sample) => {
      const look = {
        cx: tenth(cx),
        cy: tenth(cy),
        r: many ? 3 : 5,
        fill: colourOf(grouping.of[sample]),
        "fill-opacity": 0.85,
      };
      explain(mark(plot.svg, "circle", look), sampleName(sample), opener(sample));
    });
    // The loneliest samples are the ones that a reader wants named.
    const step = Math.ceil(places.length / 500);
    const others = places.filter((_, sample) => sample % step === 0);
    const alone = places.map(([x, y], sample) =>
      smallest(others.map(([a, b], other) => (other * step === sample ? Infinity : Math.hypot(a - x, b - y)))),
    );
    const named = range(places.length)
      .sort((a, b) => alone[b] - alone[a])
      .slice(0, 5);
    writeApart(
      plot,
      named.map((sample) => ({ text: sampleName(sample), x: places[sample][0], y: places[sample][1] - 12 })),
      { size: 11 },
    );
  });
}

for (const [at, side] of ["left", "right"].entries()) {
  offer(byId(`map-${side}-colour`), ["cell type", ...groupingNames, ...markerNames], at);
}
keepDrawn(drawCellMaps, "map-left-colour", "map-right-colour");
if (byId("sample-map")) {
  offer(byId("sample-colour"), groupingNames);
  keepDrawn(drawSampleMaps, "sample-colour");
}
