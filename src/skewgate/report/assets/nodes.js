// The study's nodes: their names, their values in each sample, and their tests.

const ATLAS = STUDY.atlas;
const STATES = ATLAS.states;
const NODES = ATLAS.nodes;
const [ROOT] = NODES;
const TYPES = ATLAS.typeNodes.map((at) => NODES[at]);
const SHARES = ["parent", "all", "absolute"]; // the first features; the state markers follow
const MINOR_STEP = 98; // percent of its parent
const NO_TYPE = "#6b7480";

const COUNTS = unpackCounts(ATLAS.counts, NODES.length * STUDY.samples.length);
const MEDIANS = unpack(STATES.medians, Uint16Array);
const MEDIAN_SERIES = new Map(STATES.series.map((key, at) => [key, at]));

function unpackCounts(base64, length) {
  const counts = new Float64Array(length);
  let [at, value, unit] = [0, 0, 1];
  for (const byte of unpack(base64)) {
    value += (byte & 127) * unit;
    unit *= 128;
    if (byte > 127) continue;
    counts[at++] = value ? value - 1 : NaN;
    [value, unit] = [0, 1];
  }
  return counts;
}

function unpackTests({ whole, real, texts, questions }) {
  const [wholes, reals] = [unpack(whole, Uint16Array), unpack(real, Float32Array)];
  return range(reals.length / 4).map((row) => {
    const [node, question, feature, patients, lead, primary, significant, ...said] = wholes.subarray(
      11 * row,
      11 * row + 11,
    );
    const [estimate, low, high] = reals
      .subarray(4 * row, 4 * row + 3)
      .map((value) => value * questions[question].step[0]);
    const p = reals[4 * row + 3];
    const [caveat, origin, visits, fold] = said.map((at) => texts[at]);
    const about = { node: NODES[node], question: questions[question], feature, patients, visits, fold };
    return {
      ...about,
      estimate,
      low,
      high,
      p,
      lead,
      primary,
      significant,
      clear: significant && !caveat,
      caveat,
      origin,
    };
  });
}

const TESTS = unpackTests(ATLAS.tests); // primary endpoints, then leads, then each contrast's by p
NODES.forEach((node, index) => {
  const parent = NODES[node.parent];
  Object.assign(node, { index, parent, children: [], tests: [], searched: index >= ATLAS.listed });
  node.branches = node.branches ? new Set(node.branches) : parent.branches;
  parent?.children.push(node);
});
for (const test of TESTS) test.node.tests.push(test);

const cellTypeOf = ({ id }) => ATLAS.types.find(({ ids }) => ids.includes(id)); // types of one name are one
const leadOf = (node) => node.tests.find(({ lead }) => lead);
const pathTo = (node) => (node ? [...pathTo(node.parent), node] : []);
const nodeAddress = (node, more = {}) => addressOf("tree", { node: node.id, ...more });
const findNode = (word) => NODES.find(({ id }) => id === word) ?? NODES.find(({ aliases }) => aliases.includes(word));

const countOf = (node, sample) => COUNTS[node.index * STUDY.samples.length + sample];
const shareOf = (node, sample, whole = node.parent ?? ROOT) => (100 * countOf(node, sample)) / countOf(whole, sample);

function meanShare(node, whole) {
  const shares = STUDY.samples.map((_, sample) => shareOf(node, sample, whole)).filter(Number.isFinite);
  return sum(shares) / shares.length;
}

/** A nameless lineage that is nearly all of its parent tells little, and is passed over at first. */
const isMinor = (node) =>
  node.kind === "lineage" && node !== ROOT && !node.name && !leadOf(node) && meanShare(node) > MINOR_STEP;

/** A name that was typed on this page, or else the study's own, or else the reference's. */
const nameOf = (node) => node.typed || (node.typed === "" && node.namedBy === "user" ? "" : node.name);

/** What tells a node from all others, in few words. */
function labelOf(node) {
  const name = nameOf(node);
  if (name) return NODES.some((other) => other !== node && nameOf(other) === name) ? `${name} (${node.id})` : name;
  if (node === ROOT) return "all cells";
  if (node.rule.length) return `${node.description} of ${labelOf(node.parent)}`;
  const merged = cellTypeOf(node)?.name;
  const around = merged && merged !== node.id ? merged : pathTo(node).slice(1).map(nameOf).findLast(Boolean);
  return around ? `${node.id} (${around})` : node.id;
}

/** Its label, and its markers unless that has them. */
const inFull = (node) => labelOf(node) + (labelOf(node).includes(node.description) ? "" : `: ${node.description}`);

/** For a saved figure whose key has these types: an id says nothing away from the tree. */
const typesInFull = (types) =>
  types
    .filter((type) => !nameOf(type))
    .map((type) => `${type.id}: ${type.description}.`)
    .join(" ");

const isInBasis = ({ basis }, marker) => `${basis},`.includes(` ${marker},`);

/** What a node's description adds to that of one around it, with the markers that part it from its sibling first. */
function newTerms(node, around) {
  const { description, kind } = node;
  if (!around || kind === "subset") return description;
  const terms = description.split(/(?<=[+−↑↓]) /);
  const parting = terms.filter((term) => isInBasis(node, term.slice(0, -1)));
  const added = terms.filter((term) => !` ${around.description} `.includes(` ${term} `));
  return [...new Set([...parting, ...added])].join(" ") || description;
}

const shortLabel = (node, around) =>
  nameOf(node) || (node.rule.length ? node.description : `${node.id} ${newTerms(node, around)}`);

const namers = [];
const onNaming = (draw) => namers.push(draw);

/** Types of one name have one colour. Beyond the palette, its colours come again lighter, and then darker. */
function typeColour(type) {
  const at = ATLAS.types.indexOf(cellTypeOf(type));
  if (at < 0) return NO_TYPE;
  const [towards, by] = [
    [0, 0],
    [255, 0.45],
    [0, 0.4],
  ][Math.floor(at / STUDY.colours.length) % 3];
  const mixed = channels(colourOf(at)).map((value) => Math.round(value + by * (towards - value)));
  return `#${mixed.map((value) => value.toString(16).padStart(2, "0")).join("")}`;
}

/** The marker of a feature, or undefined if it is a share. */
const markerOfFeature = (feature) => STATES.markers[feature - SHARES.length] ?? undefined;
const seriesOf = (node, feature) => MEDIAN_SERIES.get(node.index * STATES.names.length + feature - SHARES.length);

/** A feature in one sample. A marker's is a place on its axis, or NaN with too few cells. */
function featureValue(node, feature, sample) {
  if (SHARES[feature] === "absolute") return (shareOf(node, sample, ROOT) / 100) * (ATLAS.absolute.all[sample] ?? NaN);
  if (SHARES[feature]) return shareOf(node, sample, SHARES[feature] === "all" ? ROOT : undefined);
  const level = MEDIANS[seriesOf(node, feature) * STUDY.samples.length + sample];
  return level < 65535 ? level / 65534 : NaN;
}

function featureName(node, feature) {
  if (!SHARES[feature]) return `Median ${STATES.names[feature - SHARES.length]}`;
  if (SHARES[feature] === "absolute") return `Number, ${ATLAS.absolute.unit}`;
  return `% of ${SHARES[feature] === "all" || !node.parent ? "all cells" : labelOf(node.parent)}`;
}

/** A feature as keys of the address. */
const featureKeys = (feature) => ({ of: SHARES[feature] ?? "", feature: STATES.names[feature - SHARES.length] ?? "" });
const testAddress = ({ node, question, feature }) =>
  nodeAddress(node, { contrast: STUDY.layouts[question.layout].name, ...featureKeys(feature) });
