// The squares beside the tree: each node's tests in one contrast, and its level of each marker.

const TYPICAL = {
  places: unpack(ATLAS.typical.places, Float32Array),
  values: unpack(ATLAS.typical.values, Float32Array),
};
const CLUSTERED = range(ATLAS.clustered);
const STATE_FEATURES = STATES.names
  .map((_, state) => SHARES.length + state)
  .filter((feature) => markerOfFeature(feature) >= 0);
const OUTCOME_REACH = 4; // standard errors
const SHARE_TITLES = ["of parent", "of all", "number"];

const WITH_MEDIANS = NODES.filter(isRow).length;
const typical = (what, node, marker) =>
  node.index < WITH_MEDIANS ? TYPICAL[what][marker * WITH_MEDIANS + node.index] : NaN;

/** A marker's colours run from its dimmest node to its brightest, but never over so little of its
 * axis that noise would look like a difference. */
const heatScale = remembered((marker) => {
  const places = NODES.filter((node) => node.kind === "type" || node.kind === "lineage")
    .map((node) => typical("places", node, marker))
    .filter(Number.isFinite);
  const span = Math.max(largest(places) - smallest(places), 0.45);
  const low = Math.min(smallest(places), 1 - span);
  return (place) => `rgb(${levelOf(Math.round((24 * (place - low)) / span) / 24)})`;
});

/** A test's effect as it is coloured. Markers may have unlike scales, so theirs go by their axes. With an
 * outcome it is in standard errors: per unit, a node that hardly varies would outshine all others. */
function effectOf({ estimate, low, high, feature, question }) {
  if (contrastOf(question).outcome) return (2 * 1.96 * estimate) / (high - low);
  return estimate / (SHARES[feature] ? 1 : STATES.spans[feature - SHARES.length]);
}

/** The effects at which colours end, for shares and for markers. One scale holds for all of a contrast's
 * effects, so that the noise of a null one stays pale. */
const reachesIn = remembered((layout) => {
  if (STUDY.layouts[layout].outcome) return [OUTCOME_REACH, OUTCOME_REACH];
  const own = TESTS.filter(
    ({ question, node }) => question.layout === layout && isRow(node) && node.kind !== "subtype",
  );
  return [true, false].map((isShare) => {
    const tests = own.filter(({ feature }) => Boolean(SHARES[feature]) === isShare);
    const sizes = tests.map((test) => Math.abs(effectOf(test))).filter(Number.isFinite);
    sizes.sort((a, b) => a - b);
    return (sizes.length && quantile(sizes, 0.97)) || 1;
  });
});

/** Groups of columns, each {title, columns}. A column has a `feature`, a `marker`, or both. */
function heatColumns(question, showsLevels) {
  const ofState = (feature) => ({
    feature,
    marker: markerOfFeature(feature),
    name: STATES.names[feature - SHARES.length],
  });
  const shares = question
    ? range(ATLAS.absolute ? 3 : 2).map((feature) => ({ feature, name: SHARE_TITLES[feature] }))
    : [];
  const states = STATE_FEATURES.map(ofState);
  const tested = question && !showsLevels;
  const levels = CLUSTERED.map((marker) => ({
    ...states.find((state) => state.marker === marker),
    marker,
    name: markerNames[marker],
  }));
  return [
    { title: "Share", isTest: true, columns: shares },
    { title: states.length < 3 ? "State" : "State markers", isTest: true, columns: tested ? states : [] },
    { title: "Median of each marker", columns: levels },
    { title: "State", columns: tested ? [] : states.filter(({ marker }) => marker >= ATLAS.clustered) },
  ].filter(({ columns }) => columns.length);
}

/** A square that opens something is a cell of the tree's grid, which the arrow keys reach. */
function openingSquare(row, hint, address) {
  const square = {
    svg: mark(row.svg, "g", { role: "gridcell", tabindex: -1, class: "square", "data-address": address }),
  };
  mark(square.svg, "title", {}, hint);
  return square;
}

function drawTestSquare(row, test, area) {
  const [x, y, width, height] = area;
  const square = openingSquare(row, testInWords(test), testAddress(test));
  const reach = reachesIn(test.question.layout)[SHARES[test.feature] ? 0 : 1];
  const level = within(0.5 + (effectOf(test) / (2 * reach) || (test.significant && Math.sign(test.estimate) / 4)));
  const fill = test.p >= 0 && level >= 0 ? `rgb(${changeOf(level)})` : "white";
  box(square, ...area, fill, { stroke: GRIDLINE, "stroke-width": 0.5, "fill-opacity": test.significant ? 1 : 0.35 });
  if (!(test.p >= 0)) write(square, "–", x + width / 2, y + height / 2, { colour: RULE });
  const ink = Math.abs(level - 0.5) > 0.35 ? "white" : INK;
  if (test.significant)
    mark(square.svg, "circle", {
      cx: tenth(x + width / 2),
      cy: tenth(y + height / 2),
      r: 2.6,
      stroke: ink,
      fill: test.clear ? ink : "none",
    });
}

function drawLevelSquare(row, node, { marker, feature, name }, question, area) {
  const place = typical("places", node, marker);
  if (!Number.isFinite(place)) return;
  const hint = `${name} in ${labelOf(node)}: ${node.searched ? "about " : ""}${inDigits(typical("values", node, marker), node.searched ? 2 : 3)}`;
  const contrast = question && contrastOf(question).name;
  const opens = feature && !node.searched;
  const square = opens ? openingSquare(row, hint, nodeAddress(node, { contrast, ...featureKeys(feature) })) : row;
  const shape = box(square, ...area, heatScale(marker)(place));
  if (!opens) mark(shape, "title", {}, hint);
}

function drawSquares(row, node, groups, question, top, height) {
  const tests = new Map(node.tests.filter((test) => test.question === question).map((test) => [test.feature, test]));
  for (const { isTest, columns } of groups)
    for (const column of columns) {
      const area = [column.x, top, column.width - 1, height - 1];
      if (!isTest) drawLevelSquare(row, node, column, question, area);
      else if (tests.has(column.feature)) drawTestSquare(row, tests.get(column.feature), area);
    }
}

/** The colours' keys, one under the other. */
function drawHeatKeys(svg, groups, question, top) {
  const keys = [["Median, from a marker’s dimmest node to its brightest", levelOf, "low", "high"]];
  const features = groups.filter(({ isTest }) => isTest).map(({ columns }) => columns[0].feature);
  const outcome = question && contrastOf(question).outcome;
  if (outcome) {
    const ends = outcome.event ? ["lower risk", "higher risk"] : [`lower ${outcome.name}`, `higher ${outcome.name}`];
    keys.push([`What more of it goes with, up to ${OUTCOME_REACH} standard errors`, changeOf, ...ends]);
  }
  for (const feature of outcome ? [] : features) {
    const reach = reachesIn(question.layout)[SHARES[feature] ? 0 : 1];
    const ends = [-reach, reach].map((end) => inDigits(SHARES[feature] ? Math.exp(end) : 100 * end));
    const title = SHARES[feature] ? "Shares: odds ratio" : "State markers: shift in % of the axis";
    keys.push([title + question.step[1], changeOf, ...ends]);
  }
  const [left, low] = [0, 2].map((part) => largest(keys.map((key) => widthOf(key[part]))));
  keys.forEach(([title, colours, ...ends], at) => {
    write({ svg }, title, 0, top + 18 * at, { align: "left" });
    drawColourBar(svg, left + 14 + low - widthOf(ends[0]), top + 18 * at, colours, ...ends);
  });
}
