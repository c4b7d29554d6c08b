// A node's border on two markers. A subset's is its cuts. Any other node is told from the rest on all
// markers at once, and its line is the one that parts them best on these two.

const BORDER_GRID = 48;
const BORDER_LEAST_CELLS = 10;
const BORDER_EDGE = 0.012; // of a node's highest density, where its line runs if no other cells are near
const ISLAND = { share: 0.01, dots: 8, enough: 0.25 }; // of a node's cells, for a part to get a line of its own
const WELL_PARTED = 0.75; // the F measure below which a plot says that its two markers do not suffice

/** Draw it, and give what a reader must be told about it. */
function drawBorder(plot, cells, node, sides, pair) {
  if (!pair.every((marker) => isMeasured(cells, marker))) return "";
  if (node.rule.length) {
    drawRuleCuts(plot, cells, node, pair);
    return "";
  }
  const [inside, outside] = sides.map((some) => onBoth(cells, some, pair));
  if (!inside.length || !outside.length) return "";
  if (inside.length < BORDER_LEAST_CELLS) return "too few dots for a border";
  const reach = inside.length < 100 ? 2 : 1;
  const [own, others] = [inside, outside].map((some) => densityOf(cells, some, pair, BORDER_GRID, reach));
  const counts = [inside, outside].map((some) => densityOf(cells, some, pair, BORDER_GRID, 0));
  const edge = BORDER_EDGE * largest(own);
  const fields = [1, 0.5, 2, 0.2, 0.05, 0.01].map((tilt) =>
    own.map((density, at) => Math.log((density + edge / 100) / (tilt * others[at] + edge))),
  );
  const scoreOf = (field) => {
    const [hits, strays] = counts.map((grid) => sum(grid.filter((_, at) => field[at] > 0)));
    return (2 * hits) / (hits + strays + sum(counts[0]));
  };
  // The first tilts give the smoothest lines, so a later one must do clearly better.
  const field = bestOf(fields, (each, at) => scoreOf(each) - 0.004 * at);
  const lines = outline(
    withoutIslands(field, counts[0], within(ISLAND.dots / inside.length, ISLAND.share, ISLAND.enough)),
  );
  const d = lines.map((ends) => pathOf(ends.map(([x, y]) => [plot.x(x), plot.y(y)]))).join("");
  if (d) stroke(plot, [], INK, 1.2, { d, class: "border", "stroke-linecap": "round" });
  return scoreOf(field) < WELL_PARTED ? "parted on more markers" : "";
}

/** A cut may differ between the parent's types. Its largest type's is solid. */
function drawRuleCuts(plot, cells, node, pair) {
  const weights = TYPES.map(() => 0);
  for (const cell of membersOf(cells, node.parent)) weights[typeOfCell(cells, cell)] += cells.weights[cell];
  const types = range(weights.length).filter((type) => weights[type] >= Math.min(largest(weights), 0.1 * sum(weights)));
  types.sort((a, b) => weights[b] - weights[a]);
  for (const sign of new Map(signsOf(node).map((each) => [`${each[0]} ${isUpper(each[1])}`, each])).values()) {
    const levels = new Set(types.map((type) => cutOf(cells, node, sign, type)).filter((level) => level !== MISSING));
    for (const side of [0, 1].filter((each) => pair[each] === sign[0]))
      [...levels].forEach((level, at) => drawCutLine(plot, side, level, at ? { "stroke-dasharray": 3 } : {}));
  }
}

function withoutIslands(field, counts, least) {
  const [kept, seen] = [field.slice(), new Set()];
  field.forEach((value, start) => {
    if (value <= 0 || seen.has(start)) return;
    const island = new Set([start]);
    for (const at of island) {
      seen.add(at);
      const column = at % BORDER_GRID;
      const beside = [column > 0 && at - 1, column < BORDER_GRID - 1 && at + 1, at - BORDER_GRID, at + BORDER_GRID];
      for (const next of beside) if (field[next] > 0) island.add(next);
    }
    if (sum([...island].map((at) => counts[at])) < least * sum(counts)) for (const at of island) kept[at] = -1;
  });
  return kept;
}

/** Where a field crosses zero, as short lines between places from 0 to 1. It closes along the plot's edges. */
function outline(field) {
  const isOnGrid = (at) => at >= 0 && at < BORDER_GRID;
  const valueAt = ([column, row]) => (isOnGrid(column) && isOnGrid(row) ? field[row * BORDER_GRID + column] : -1e-6);
  const lines = [];
  for (let row = -1; row < BORDER_GRID; row++)
    for (let column = -1; column < BORDER_GRID; column++) {
      const corners = [
        [column, row],
        [column + 1, row],
        [column + 1, row + 1],
        [column, row + 1],
      ];
      const crossings = corners.flatMap((from, at) => {
        const to = corners[(at + 1) % 4];
        const [a, b] = [valueAt(from), valueAt(to)];
        if (a > 0 === b > 0) return [];
        const [x, y] = [0, 1].map((axis) =>
          within((from[axis] + ((to[axis] - from[axis]) * a) / (a - b) + 0.5) / BORDER_GRID),
        );
        return [[x, 1 - y]];
      });
      while (crossings.length) lines.push(crossings.splice(0, 2));
    }
  return lines;
}
