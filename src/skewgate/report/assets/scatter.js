// Cells on two markers: their density as shading, with the cells as dots above it.

const OTHER_CELLS = "#8e99a6";
const LABELLED = 0.01; // of the coloured cells: a smaller layer's name would only hide the others'
const SHADED_CELLS = 400; // with fewer, shading fades: it would make a cloud of each cell

/** A cell's place from 0 to 1. Levels would show as stripes without this dither. */
function placeOfCell({ levels }, cell, marker, side) {
  return (levels[marker][cell] + ((cell * [0.7549, 0.5698][side] + 0.5) % 1)) / 255;
}

const placesOf = (cells, some, pair) =>
  some.map((cell) => pair.map((marker, side) => placeOfCell(cells, cell, marker, side)));
const onBoth = ({ levels }, some, [a, b]) =>
  some.filter((cell) => levels[a][cell] !== MISSING && levels[b][cell] !== MISSING);

/** The weighted density of some cells on a square grid, whose first row is the top one. */
function densityOf(cells, some, pair, size, reach) {
  const grid = new Float32Array(size * size);
  placesOf(cells, some, pair).forEach(([x, y], at) => {
    grid[Math.floor((1 - y) * 0.9999 * size) * size + Math.floor(x * size)] += cells.weights[some[at]];
  });
  return blurred(grid, reach);
}

/** Where layers overlap their colours mix: showing only the denser would draw a false border. */
function shade(plot, size, densities, colours, strength) {
  const rgb = colours.map(channels);
  const total = new Float32Array(size * size);
  const mix = [0, 1, 2].map(() => new Float32Array(size * size));
  densities.forEach((density, layer) =>
    density.forEach((value, at) => {
      total[at] += value;
      for (let channel = 0; channel < 3; channel++) mix[channel][at] += value * rgb[layer][channel];
    }),
  );
  const top = largest(total);
  const pixel = (column, row) => {
    const at = row * size + column;
    const opacity = 215 * strength * ((total[at] / top) ** 0.55 - 0.05);
    return opacity > 0 ? [...mix.map((sums) => sums[at] / total[at]), opacity] : [];
  };
  paint(plot, size, pixel, true);
}

/** A dot's size goes by the plot's alone, so that panels side by side can be compared. */
function drawDots(plot, cells, some, pair, colour) {
  const points = placesOf(cells, some, pair).map(([x, y]) => [plot.x(x), plot.y(y)]);
  const size = plot.across < 110 ? 1 : plot.across < 300 ? 2.1 : 2.3;
  return dots(plot, points, colour, size, colour === OTHER_CELLS ? 0.65 : 0.75);
}

/** Layers are {some, colour}, from the bottom up. One may have fewer `dots` than cells, and a `label`. */
function drawScatter(plot, cells, pair, layers) {
  const lacking = pair.find((marker) => !isMeasured(cells, marker));
  if (lacking !== undefined) return sayInPlot(plot, `${markerNames[lacking]} was not measured`);
  const drawn = layers
    .map((layer) => ({ ...layer, some: onBoth(cells, layer.some, pair) }))
    .filter(({ some }) => some.length);
  if (!drawn.length) return sayInPlot(plot, "no cells to draw");
  const [size, reach] = plot.across < 300 ? [64, 1] : [160, 3];
  const densities = drawn.map(({ some }) => densityOf(cells, some, pair, size, reach));
  shade(
    plot,
    size,
    densities,
    drawn.map(({ colour }) => colour),
    Math.min(sum(drawn.map(({ some }) => some.length)) / SHADED_CELLS, 1),
  );
  for (const { some, colour, dots: fewer } of drawn)
    drawDots(plot, cells, fewer ? onBoth(cells, fewer, pair) : some, pair, colour)?.classList.add(
      colour === OTHER_CELLS ? "others" : "cells",
    );
  const labelled = sum(drawn.map(({ label, some }) => (label ? weightOf(cells, some) : 0)));
  const labels = drawn.flatMap(({ label, some }, layer) => {
    if (!label || weightOf(cells, some) < LABELLED * labelled) return [];
    const top = largest(densities[layer]);
    const peak = densities[layer].indexOf(top);
    return [{ text: label, top, x: plot.x((peak % size) / size), y: plot.y(1 - Math.floor(peak / size) / size) }];
  });
  writeApart(
    plot,
    labels.sort((a, b) => b.top - a.top),
  );
}

function sayInPlot(plot, text) {
  write(plot, text, plot.x(0.5), plot.y(0.5), { most: plot.across, size: 11 });
}

function drawMarkerAxes(plot, [across, up], size = 12) {
  drawAxes(plot, STUDY.markers[across].ticks, STUDY.markers[up].ticks, markerNames[across], markerNames[up], size);
}

/** A cut across the whole plot. `side` is 0 for the x axis. */
function drawCutLine(plot, side, level, more = {}) {
  const ends = [0, 1].map((end) => (side ? [end, placeOfCut(level)] : [placeOfCut(level), end]));
  return stroke(
    plot,
    ends.map(([x, y]) => [plot.x(x), plot.y(y)]),
    INK,
    1.2,
    { class: "border", ...more },
  );
}
