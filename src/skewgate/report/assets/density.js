// Cells on two markers: each group's density as shading, with the cells as dots above it.

const GRID = 160;

/** A visit's cells, with their places from 0 to 1 on the two chosen markers. */
function cellsOn(visit, across, up) {
  visit.unpacked ??= {
    values: unpack(visit.cells.values),
    weights: Float32Array.from(unpack(visit.cells.logWeights), (level) => 2 ** (level / 8)),
    populations: unpack(visit.cells.populations, Uint16Array),
    gates: visit.gates && unpack(visit.cells.gates, Int16Array),
  };
  const { values, weights } = visit.unpacked;
  const count = weights.length;
  // Values are stored in 256 steps, which would show as stripes without this dither.
  const places = (marker, step) =>
    Float32Array.from(
      values.subarray(marker * count, (marker + 1) * count),
      (level, cell) => (level + ((cell * step) % 1)) / 256,
    );
  return { ...visit.unpacked, x: places(across, 0.7549), y: places(up, 0.5698) };
}

function shade(plot, cells, groups, colours, picked) {
  const grids = new Map();
  groups.forEach((group, cell) => {
    if (isFaded(group, picked)) return;
    if (!grids.has(group)) grids.set(group, new Float32Array(GRID * GRID));
    const at = Math.floor((1 - cells.y[cell]) * GRID) * GRID + Math.floor(cells.x[cell] * GRID);
    grids.get(group)[at] += cells.weights[cell];
  });
  // Where groups overlap their colours mix: showing only the denser would draw a false border.
  const total = new Float32Array(GRID * GRID);
  const mix = [0, 1, 2].map(() => new Float32Array(GRID * GRID));
  const peaks = new Map();
  for (const [group, grid] of grids) {
    const density = blurred(grid, groups.length < 1000 ? 4 : 3);
    const rgb = channels(colours(group));
    peaks.set(group, density.indexOf(largest(density)));
    density.forEach((value, at) => {
      total[at] += value;
      for (let channel = 0; channel < 3; channel++) mix[channel][at] += value * rgb[channel];
    });
  }
  const top = largest(total);
  const pixel = (column, row) => {
    const at = row * GRID + column;
    const opacity = 215 * ((total[at] / top) ** 0.55 - 0.05);
    return opacity > 0 ? [...mix.map((sums) => sums[at] / total[at]), opacity] : [];
  };
  paint(plot, GRID, pixel, true);
  return peaks;
}

function drawDots(plot, cells, groups, colours, picked, least) {
  const size = groups.length < 1200 ? 1.4 * least : least;
  const points = new Map([[FADED, []]]);
  groups.forEach((group, cell) => {
    const colour = isFaded(group, picked) ? FADED : colours(group);
    if (!points.has(colour)) points.set(colour, []);
    points.get(colour).push([plot.x(cells.x[cell]), plot.y(cells.y[cell])]);
  });
  for (const [colour, own] of points) dots(plot, own, colour, size, 0.75);
}

/** `by` is "populations" or "gates". An ungated cell's group is -1. */
function drawDensity(holder, view, by, names, colours, picked) {
  const { patient, visit, across, up } = view;
  const plot = openPlot(holder, [6, 14, 44, 66]);
  const cells = cellsOn(visit, across, up);
  const peaks = shade(plot, cells, cells[by], colours, picked);
  drawDots(plot, cells, cells[by], colours, picked, 1.9);
  if (view.thresholds) drawThresholds(plot, view);
  const { ticks, markers } = patient;
  drawAxes(plot, ticks[across], ticks[up], markers[across], markers[up]);
  const labels = [...peaks].filter(([group]) => group >= 0).sort(([a], [b]) => a - b);
  const placed = labels.map(([group, at]) => ({
    text: names[group],
    x: plot.x((at % GRID) / GRID),
    y: plot.y(1 - Math.floor(at / GRID) / GRID),
  }));
  writeApart(plot, placed);
}

function drawThresholds(plot, { visit, across, up }) {
  const { x, y } = plot;
  // A marker's thresholds often lie close together, so their labels go end to end.
  const used = { across: 0, up: 0 };
  for (const { marker, place, label } of visit.thresholds) {
    if (marker === across) {
      stroke(plot, [[x(place), y(0)], [x(place), y(1)]], QUIET, 1, { "stroke-dasharray": 4 });
      write(plot, label, x(place) + 9, y(1) + used.across, { align: "right", upright: true, halo: true });
      used.across += 7.5 * label.length + 12;
    }
    if (marker === up) {
      stroke(plot, [[x(0), y(place)], [x(1), y(place)]], QUIET, 1, { "stroke-dasharray": 4 });
      write(plot, label, x(1) - used.up, y(place) - 8, { align: "right", halo: true });
      used.up += 7.5 * label.length + 12;
    }
  }
}

function drawThumbnail(holder, visit, { across, up, picked }) {
  const cells = cellsOn(visit, across, up);
  drawDots(openPlot(holder, [1, 1, 1, 1]), cells, cells.populations, colourOf, picked, 0.8);
}
