// A patient's own thresholds in a study with no tree. Each is drawn over the cells that it applies to.

const ALL_CELLS = "in all cells";
const gateName = (gate) => (gate ? `within ${gate}` : ALL_CELLS);
const gatesOf = ({ thresholds }) => [...new Set(["", ...thresholds.map((threshold) => threshold.within)])];

/** Each marker's threshold within a gate such as "CD3+ CD4+": the one of the narrowest gate around it. */
function thresholdsWithin({ thresholds }, gate) {
  const around = thresholds.filter((each) => !each.within || `${gate} `.startsWith(`${each.within} `));
  return new Map(around.sort((a, b) => a.within.length - b.within.length).map((each) => [each.name, each]));
}

function cellsWithin(cells, gate) {
  const terms = gate ? gate.split(/(?<=[+-]) /) : [];
  return terms.reduce((some, term, at) => {
    const threshold = thresholdsWithin(cells, terms.slice(0, at).join(" ")).get(term.slice(0, -1));
    const isAbove = (cell) => cells.levels[threshold.marker][cell] > levelAt(threshold.place);
    return threshold ? some.filter((cell) => isAbove(cell) === term.endsWith("+")) : some;
  }, cells.all);
}

function drawThresholds(plot, cells, pair, gate) {
  for (const { marker, place, value } of thresholdsWithin(cells, gate).values())
    pair.forEach((axis, side) => {
      if (axis !== marker || !(place > 0 && place < 1)) return;
      drawCutLine(plot, side, levelAt(place), { "stroke-dasharray": 4 });
      const [x, y] = side ? [plot.x(1), plot.y(place) - 8] : [plot.x(place) + 9, plot.y(1)];
      write(plot, value, x, y, { align: "right", upright: !side, halo: true });
    });
}
