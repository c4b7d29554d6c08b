// A type's share or state marker in each patient, as lines and boxes.

const ATLAS = STUDY.atlas;
const TYPES = ATLAS.types;
const TOTALS = ATLAS.counts.map(sum);
const MEDIANS = unpack(ATLAS.medians, Uint16Array);
const MOST_LINES = 80;

const shareOf = (sample, type) => (100 * ATLAS.counts[sample][type]) / TOTALS[sample];
const typeLabel = (type) => TYPES[type].typed || TYPES[type].name;
const stateMarker = (name) => ATLAS.states[ATLAS.stateNames.indexOf(name)];

/** Beyond the palette, its colours come again lighter, and then darker. */
function typeColour(type) {
  if (!TYPES[type].ids.length) return "#9aa3ad";
  const [towards, by] = [
    [0, 0],
    [255, 0.45],
    [0, 0.4],
  ][Math.floor(type / STUDY.colours.length) % 3];
  return `rgb(${channels(colourOf(type)).map((value) => Math.round(value + by * (towards - value)))})`;
}

/** A sample's median on its marker's axis, or NaN with too few cells. */
function medianOf(sample, type, marker) {
  const level = MEDIANS[(sample * TYPES.length + type) * ATLAS.states.length + ATLAS.states.indexOf(marker)];
  return level < 65535 ? level / 65534 : NaN;
}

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

/** The ends and ticks of an axis: from 0 for a share, and a good part of its range for a marker. */
function valueAxis(values, marker) {
  if (marker === undefined) {
    const top = 1.06 * Math.max(largest(values), 0.01);
    const power = 10 ** Math.floor(Math.log10(top / 2));
    const step = power * [5, 2, 1].find((each) => each * power <= top / 2);
    return [0, top, range(Math.floor(top / step) + 1).map((at) => [at * step, `${+(at * step).toPrecision(3)}`])];
  }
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

/** Groups side by side. With `marker` undefined it draws the share. */
function drawPatients(plot, layout, type, marker, { size = 10.5, title = "", boxes = true } = {}) {
  const value = (sample) =>
    sample < 0 ? NaN : marker === undefined ? shareOf(sample, type) : medianOf(sample, type, marker);
  const values = layout.samples.map((own) => own.map(value));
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
    const colour = layout.groups[group] || groups.length === 1 ? colourOf(group) : QUIET;
    const members = range(values.length).filter((patient) => layout.of[patient] === group);
    const place = (step) => (order * steps + step + 0.5) * slot;
    for (const step of range(steps)) {
      labels.push([place(step), steps > 1 ? layout.steps[step] : layout.groups[group]]);
      const sorted = members
        .map((patient) => values[patient][step])
        .filter(Number.isFinite)
        .sort((a, b) => a - b);
      if (sorted.length < 5 || !(boxes || members.length > MOST_LINES)) continue;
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
  drawAxes(
    plot,
    [],
    ticks.map(([level, label]) => [(level - low) / (high - low), label]),
    "",
    title,
    size,
  );
  const every = Math.ceil(22 / (slot * plot.across));
  labels.forEach(([place, label], at) => {
    if ((at % steps) % every === 0)
      write(plot, label, plot.x(place), plot.y(0) + size - 1, { size, most: every * slot * plot.across - 1 });
  });
}

/** The room that `drawPatients` needs under its axis. */
const labelRoom = ({ groups, steps }) => (groups.length > 1 && steps.length > 1 ? 29 : 17);
