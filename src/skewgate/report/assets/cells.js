// The few cells that the page holds of a sample. They are unpacked only when they are asked for.

const MISSING = 255; // the level of a marker that was not measured
const PAIR_BINS = 10;
const PAIR_ALONE = 0.2; // the weight of what each marker of a pair does by itself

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

/** The two of these markers that part some groups of cells best. `first` may be given.
 * A group is a list of [cells, which of them]. Each counts alike, however few its cells. */
function tellingPair(groups, markers, first) {
  const totals = groups.map((parts) => sum(parts.map(([cells, some]) => weightOf(cells, some))));
  const bin = (level) => Math.floor((level * PAIR_BINS) / 256);
  const purity = (a, b) => {
    const tables = groups.map((parts, group) => {
      const table = new Float32Array(PAIR_BINS ** 2);
      for (const [{ levels, weights }, some] of parts)
        for (const cell of some)
          if (levels[a][cell] !== MISSING && levels[b][cell] !== MISSING)
            table[bin(levels[a][cell]) * PAIR_BINS + bin(levels[b][cell])] += weights[cell] / totals[group];
      return table;
    });
    // The constant keeps a marker from scoring by scattering a few cells over many bins.
    const ofBin = (at) => sum(tables.map((table) => table[at] ** 2)) / (sum(tables.map((table) => table[at])) + 0.002);
    return sum(range(PAIR_BINS ** 2).map(ofBin));
  };
  const alone = remembered((marker) => purity(marker, marker));
  first ??= bestOf(markers, alone);
  const others = markers.filter((marker) => marker !== first);
  return [first, bestOf(others, (marker) => purity(first, marker) + PAIR_ALONE * alone(marker)) ?? first];
}
