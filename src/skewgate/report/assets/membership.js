// Which of a sample's drawn cells are in a node.

const PAIR_SAMPLES = 8;

const isUpper = (sign) => sign === "hi" || sign === "lo";
const signsOf = ({ rule }) => rule.flatMap(({ options }) => options.flat());
const typeOfCell = (cells, cell) => ATLAS.typeOfBranch[cells.branches[cell]];

/** The level of a subset's cut in one type of a sample. The last row of the cuts has the upper ones. */
function cutOf(cells, node, [marker, sign], type) {
  const phenotype = ATLAS.ownCuts[node.index];
  const own = cells.thresholds.find((each) => each.marker === marker && each.phenotypes.includes(phenotype));
  if (own) return levelAt(own.place);
  return cells.cuts.at((isUpper(sign) ? -1 : type) * markerNames.length + marker);
}

function meetsRule(cells, node, cell) {
  const meets = ([marker, sign]) => {
    const level = cells.levels[marker][cell];
    const isAbove = level > cutOf(cells, node, [marker, sign], typeOfCell(cells, cell));
    return level !== MISSING && isAbove === (sign === "+" || sign === "hi");
  };
  return node.rule.every(({ options, exactly }) => {
    const met = options.filter((signs) => signs.every(meets)).length;
    return exactly === null ? met > 0 : met === exactly;
  });
}

function membersOf(cells, node) {
  cells.members ??= remembered((each) =>
    (each.parent ? membersOf(cells, each.parent) : cells.all).filter(
      (cell) => each.branches.has(cells.branches[cell]) && meetsRule(cells, each, cell),
    ),
  );
  return cells.members(node);
}

/** The cells of a node, and the other cells of one around it. */
function sidesOf(cells, node, around) {
  const inside = new Set(membersOf(cells, node));
  return [[...inside], membersOf(cells, around).filter((cell) => !inside.has(cell))];
}

/** The samples whose cells the page has, from the one with most of this node's. */
const richestIn = (node) => [...DRAWN_SAMPLES].sort((a, b) => (countOf(node, b) || 0) - (countOf(node, a) || 0));

/** The markers on which to show a node within one around it, two by two. They hold for every sample. */
function pairsFor(node, around) {
  node.pairs ??= remembered((outer) => {
    const ruled = [...new Set(signsOf(node).map(([marker]) => marker))];
    const samples = richestIn(node)
      .slice(0, PAIR_SAMPLES)
      .map(cellsOf)
      .map((cells) => ({ cells, groups: sidesOf(cells, node, outer) }));
    const preferred = range(ATLAS.clustered).filter((marker) => isInBasis(node, markerNames[marker]));
    if (ruled.length < 2) return [tellingPair(samples, range(ATLAS.clustered), { first: ruled[0], preferred })];
    return range(Math.ceil(ruled.length / 2)).map((at) => ruled.slice(Math.min(2 * at, ruled.length - 2)).slice(0, 2));
  });
  return node.pairs(around);
}
