// A node's share or state marker in each patient: as lines and boxes, or against an outcome.

const MOST_LINES = 80;

/** Every patient's samples in order, for a study that has no contrast to lay them out. */
function plainLayout(grouping) {
  const steps = [...new Set(STUDY.samples.map(({ visit }) => visit))];
  const time = (step) => STUDY.times.findIndex((each) => step === each || step.startsWith(`${each} `));
  steps.sort((a, b) => time(a) - time(b));
  const samples = STUDY.patients.map(() => steps.map(() => -1));
  const of = STUDY.patients.map(() => 0);
  const places = new Map(STUDY.patients.map((patient, at) => [patient, at]));
  STUDY.samples.forEach(({ patient, visit }, sample) => {
    samples[places.get(patient)][steps.indexOf(visit)] = sample;
    of[places.get(patient)] = grouping?.of[sample] ?? 0;
  });
  return {
    name: grouping ? `all visits, by ${grouping.name}` : "all visits",
    steps,
    samples,
    patients: STUDY.patients,
    groups: grouping?.levels ?? [""],
    of,
  };
}

const holdsForPatients = ({ name, of }) =>
  name !== "patient" &&
  STUDY.samples.every(({ patient }, at) => STUDY.samples[at - 1]?.patient !== patient || of[at] === of[at - 1]);
const LAYOUTS = [...STUDY.layouts, ...GROUPINGS.filter(holdsForPatients).map(plainLayout), plainLayout()];

function quantile(sorted, share) {
  const place = share * (sorted.length - 1);
  return sorted[Math.floor(place)] + (place % 1) * (sorted[Math.ceil(place)] - sorted[Math.floor(place)]);
}

/** The ends and ticks of a plain axis that takes in 0. */
function plainAxis(values) {
  const [low, high] = [1.06 * Math.min(smallest(values), 0), 1.06 * Math.max(largest(values), 0) || 0.01];
  const power = 10 ** Math.floor(Math.log10((high - low) / 3));
  const step = power * [5, 2, 1].find((each) => each * power <= (high - low) / 3);
  const first = Math.ceil(low / step);
  const levels = range(Math.floor(high / step) - first + 1).map((at) => (first + at) * step);
  return [low, high, levels.map((level) => [level, `${+level.toPrecision(3)}`.replace("-", "−")])];
}

const placed = ([low, high, ticks]) => ticks.map(([level, label]) => [(level - low) / (high - low), label]);

/** A marker's axis spans a good part of its range, so that noise does not look like a change. */
function valueAxis(values, marker) {
  if (marker === undefined) return plainAxis(values);
  const { ticks } = STUDY.markers[marker];
  const labelled = ticks.filter(([, label]) => label).map(([place]) => place);
  const low = Math.min(labelled.findLast((place) => place <= smallest(values) + 0.02) ?? 0, smallest(values)) - 0.02;
  const high =
    Math.max(
      largest(values),
      labelled.find((place) => place > largest(values) - 0.08) ?? 0,
      labelled.find((place) => place > low + 0.05) ?? 1,
      low + 0.25,
    ) + 0.03;
  return [low, high, ticks.filter(([place, label]) => label && place >= low && place <= high)];
}

/** Groups side by side. `marker` is that of the values' axis, unless they are shares. */
function drawPatients(plot, layout, valueIn, title, marker) {
  const size = 12;
  const values = layout.samples.map((own) => own.map((sample) => (sample < 0 ? NaN : valueIn(sample))));
  const known = values.flat().filter(Number.isFinite);
  if (!known.length) return write(plot, "too few cells", plot.x(0.5), plot.y(0.5));
  const [low, high, ticks] = valueAxis(known, marker);
  const steps = layout.steps.length;
  const groups = range(layout.groups.length).filter((group) =>
    values.some((own, at) => layout.of[at] === group && own.some(Number.isFinite)),
  );
  const slot = 1 / (groups.length * steps);
  const y = (level) => plot.y((level - low) / (high - low));
  const labels = [];
  groups.forEach((group, order) => {
    const named = layout.groups.filter(Boolean).indexOf(layout.groups[group]);
    const colour = named >= 0 || groups.length === 1 ? colourOf(Math.max(named, 0)) : QUIET;
    const members = range(values.length).filter((patient) => layout.of[patient] === group);
    const place = (step) => (order * steps + step + 0.5) * slot;
    for (const step of range(steps)) {
      labels.push([place(step), steps > 1 ? layout.steps[step] : layout.groups[group]]);
      const sorted = members
        .map((patient) => values[patient][step])
        .filter(Number.isFinite)
        .sort((a, b) => a - b);
      if (sorted.length < 5) continue;
      const [bottom, middle, top] = [0.25, 0.5, 0.75].map((share) => y(quantile(sorted, share)));
      const [x, half] = [plot.x(place(step)), Math.min(0.3 * slot * plot.across, 16)];
      box(plot, x - half, top, 2 * half, bottom - top, colour, { "fill-opacity": 0.16 });
      stroke(
        plot,
        [
          [x - half, middle],
          [x + half, middle],
        ],
        colour,
        2,
      );
    }
    const spread = steps > 1 ? 0 : Math.min(0.4 * slot * plot.across, 22);
    const lines = members
      .filter((_, at) => at % Math.ceil(members.length / MOST_LINES) === 0)
      .map((patient, at) =>
        values[patient].flatMap((level, step) =>
          Number.isFinite(level)
            ? [[tenth(plot.x(place(step)) + spread * (((at * 0.618 + 0.3) % 1) - 0.5)), y(level)]]
            : [],
        ),
      )
      .filter((line) => line.length);
    const opacity = Math.min(0.8, 2.4 / Math.sqrt(lines.length));
    stroke(plot, [], colour, 1.1, { d: lines.map(pathOf).join(""), "stroke-opacity": opacity, class: "patients" });
    dots(plot, lines.flat(), colour, steps > 1 ? 3.6 : 5, opacity);
    if (groups.length > 1 && steps > 1) {
      write(plot, layout.groups[group], plot.x((order + 0.5) / groups.length), plot.y(0) + 2 * size + 1, {
        colour,
        size,
        most: plot.across / groups.length,
      });
    }
  });
  drawAxes(plot, [], placed([low, high, ticks]), "", title);
  const every = Math.ceil(22 / (slot * plot.across));
  labels.forEach(([place, label], at) => {
    if ((at % steps) % every === 0)
      write(plot, label, plot.x(place), plot.y(0) + size - 1, { size, most: every * slot * plot.across - 1 });
  });
}

/** Each patient's value against their outcome. A ring is a patient who had no event. */
function drawOutcome(plot, { samples, patients, outcome }, valueIn, title, marker) {
  const points = outcome.patients
    .map((patient, at) => ({
      patient,
      sample: samples[patient][0],
      x: outcome.values[at],
      censored: outcome.censored[at],
    }))
    .filter(({ sample }) => Number.isFinite(valueIn(sample)));
  if (!points.length) return write(plot, "too few cells", plot.x(0.5), plot.y(0.5));
  const across = plainAxis(points.map(({ x }) => x));
  const values = points.map(({ sample }) => valueIn(sample));
  // Shares are tested on a log scale. Zero lies just under the least of the others.
  const least = smallest(values.filter((value) => value > 0));
  const isWide = marker === undefined && largest(values) > 30 * least;
  const scaled = (value) => (isWide ? Math.asinh(value / least) : value);
  const decades = range(16)
    .map((at) => Number(`1e${at - 6}`))
    .filter((value) => value >= least && value <= largest(values));
  const up = isWide
    ? [-0.2, 1.04 * scaled(largest(values)), [0, ...decades].map((value) => [scaled(value), `${value}`])]
    : valueAxis(values, marker);
  const place = ([low, high], value) => (value - low) / (high - low);
  for (const { patient, sample, x, censored } of points) {
    const where = { cx: plot.x(place(across, x)), cy: plot.y(place(up, scaled(valueIn(sample)))), r: 3.2 };
    const look = { stroke: colourOf(0), fill: censored ? "white" : colourOf(0), "fill-opacity": 0.7 };
    explain(mark(plot.svg, "circle", { ...where, ...look }), patients[patient]);
  }
  drawAxes(plot, placed(across), placed(up), outcome.name, title);
}
