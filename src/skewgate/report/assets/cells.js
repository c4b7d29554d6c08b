// The few cells that the page holds of a sample. They are unpacked only when they are asked for.

const MISSING = 255; // the level of a marker that was not measured
const PAIR_BINS = 10;
const PAIR_ALONE = 0.2; // the weight of what each marker of a pair does by itself
const PAIR_FAVOUR = 0.05; // of purity, which is given up to show the markers that describe a node
const PAIR_ENOUGH = 100; // cells in the smallest group, for a sample to count in full

const storedSample = remembered((sample) => JSON.parse(byId(`sample-${sample}`).textContent));
const hasCells = (sample) => STUDY.samples[sample].drawn;
const DRAWN_SAMPLES = range(STUDY.samples.length).filter(hasCells);
const NO_ROOM = `To stay small enough to mail, this file has the cells of ${DRAWN_SAMPLES.length} of ${STUDY.samples.length} samples.`;

/** `levels` has each marker's, from 0 to 254. A cell stands for `weights` of the sample's. */
const cellsOf = remembered((sample) => {
  const { cells } = storedSample(sample);
  const weights = Float32Array.from(unpack(cells.logWeights), (level) => 2 ** (level / 8));
  const levels = unpack(cells.levels);
  const labels = (name) => cells[name] && unpack(cells[name], Int16Array);
  return {
    all: range(weights.length),
    weights,
    levels: markerNames.map((_, marker) => levels.subarray(marker * weights.length, (marker + 1) * weights.length)),
    populations: labels("populations"),
    gates: labels("gates"),
    branches: labels("branches"),
    cuts: unpack(cells.cuts),
    thresholds: cells.thresholds,
  };
});

const isMeasured = (cells, marker) => cells.levels[marker].some((level) => level !== MISSING);
const weightOf = (cells, some) => sum(some.map((cell) => cells.weights[cell]));

const lotOf = (cell) => (cell * 0.618034 + 0.5) % 1;

/** Fewer of these cells, among which rare kinds are about as rare as they are in the sample. */
function evenly(cells, some) {
  const usual = sum(some.map((cell) => cells.weights[cell] ** 2)) / weightOf(cells, some);
  return some.filter((cell) => lotOf(cell) * usual < cells.weights[cell]);
}

/** The level up to which a cell is under a cut at this place, and the place at which to draw it. */
const levelAt = (place) => Math.round(254 * within(place));
const placeOfCut = (level) => (level + 1) / 255;

/** How far two markers keep some groups of a sample's cells apart, from 0 to 1. Each group counts alike. */
function purity({ cells: { levels, weights }, groups }, a, b) {
  const bin = (level) => Math.floor((level * PAIR_BINS) / 256);
  const [squares, totals] = [0, 1].map(() => new Float32Array(PAIR_BINS ** 2));
  for (const some of groups) {
    const table = new Float32Array(PAIR_BINS ** 2);
    let whole = 0;
    for (const cell of some) {
      whole += weights[cell];
      if (levels[a][cell] !== MISSING && levels[b][cell] !== MISSING)
        table[bin(levels[a][cell]) * PAIR_BINS + bin(levels[b][cell])] += weights[cell];
    }
    table.forEach((weight, at) => {
      squares[at] += (weight / whole) ** 2;
      totals[at] += weight / whole;
    });
  }
  // The constant keeps a marker from scoring by scattering a few cells over many bins.
  return sum(squares.map((square, at) => square / (totals[at] + 0.002))) / groups.length;
}

/** The two of these markers that part groups of cells best. Samples are {cells, groups}, and each is
 * judged alone, or a marker that differs between patients would win. The `first` may be given. */
function tellingPair(samples, markers, { first, preferred = [] } = {}) {
  const trust = samples.map(({ groups }) => Math.min(smallest(groups.map(({ length }) => length)), PAIR_ENOUGH));
  const overall = (a, b) =>
    sum(samples.map((sample, at) => trust[at] && trust[at] * purity(sample, a, b))) / (sum(trust) || 1);
  const alone = remembered((marker) => overall(marker, marker));
  const favour = (marker) => PAIR_FAVOUR * preferred.includes(marker);
  first ??= bestOf(markers, (marker) => alone(marker) + favour(marker));
  const others = markers.filter((marker) => marker !== first);
  const second = bestOf(others, (marker) => overall(first, marker) + PAIR_ALONE * alone(marker) + favour(marker));
  return [first, second ?? first];
}
