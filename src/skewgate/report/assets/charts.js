// Populations over time, co-clustering and traces.

function drawCourse(holder, { patient, name, visit, picked, colour: colourFor = colourOf }) {
  const { populations } = patient.visits.at(-1);
  const longest = largest(populations.map(({ id }) => id.length));
  const plot = openPlot(holder, [8, Math.min(22 + 7.5 * longest, 140), 44, 58]);
  const positions = patient.visits.map(({ time }) => STUDY.positions[STUDY.times.indexOf(time)]);
  const span = positions.at(-1) - positions[0];
  const places = positions.map((position) => 0.03 + (0.94 * (position - positions[0])) / span);
  const present = patient.visits.flatMap((each) => each.populations.filter(({ cells }) => cells));
  const logs = present.map(({ percent }) => Math.log10(percent[0] || 1));
  const [bottom, top] = [-largest(logs.map((log) => -log)) - 0.3, Math.min(largest(logs) + 0.2, 2)];
  const height = (percent) => Math.max((Math.log10(percent) - bottom) / (top - bottom), 0);

  const marks = [-5, -4, -3, -2, -1, 0, 1, 2]
    .flatMap((power) => (top - bottom < 2.5 ? [1, 2, 5] : [1]).map((step) => step * 10 ** power))
    .filter((percent) => height(percent) > 0 && height(percent) <= 1);
  for (const percent of marks) {
    stroke(plot, [0, 1].map((side) => [plot.x(side), plot.y(height(percent))]), GRIDLINE);
  }
  const now = plot.x(places[patient.visits.indexOf(visit)]);
  stroke(plot, [[now, plot.y(0)], [now, plot.y(1)]], "#e8f0f5", 14);

  const labels = [];
  const order = [...populations.keys()].sort((a, b) => picked.includes(a) - picked.includes(b));
  for (const index of order) {
    const faded = isFaded(index, picked);
    const colour = faded ? FADED : colourFor(index);
    const ends = new Map(); // each tube has a line of its own
    patient.visits.forEach((each, at) => {
      const population = each.populations[index];
      if (!population?.cells) return ends.delete(each.tube);
      const x = plot.x(places[at]);
      const [share, low, high] = population.percent.map((percent) => plot.y(height(percent)));
      stroke(plot, [[x, low], [x, high]], colour);
      stroke(plot, [[x - 2, share], [x + 2, share]], colour, 4);
      const dashes = each.tube === patient.visits[0].tube ? {} : { "stroke-dasharray": 4 };
      if (ends.has(each.tube)) stroke(plot, [ends.get(each.tube), [x, share]], colour, 1.6, dashes);
      ends.set(each.tube, [x, share]);
    });
    if (ends.size && !faded) {
      labels.push({ text: populations[index].id, y: [...ends.values()][0][1], colour });
    }
  }
  writeStacked(plot, labels);
  const visitTicks = patient.visits.map(({ time }, at) => [places[at], time]);
  const shareTicks = marks.map((percent) => [height(percent), `${+percent.toPrecision(1)}`]);
  drawAxes(plot, visitTicks, shareTicks, "Visit", "% of fitted cells");
  const tubes = patient.visits.some(({ tube }) => tube !== patient.visits[0].tube);
  caption(holder, `Populations of patient ${patient.name} over time`, [
    `Each population’s share on a log scale, with its 95 % interval. The band marks ${name}.`,
    tubes && `Solid lines are the tube ${patient.visits[0].tube}, and dashed ones the others.`,
  ]);
}

/** Names at the ends of lines, in the lines' order, moved up or down until none overlap. */
function writeStacked(plot, labels) {
  labels.sort((a, b) => a.y - b.y).splice(Math.floor(plot.up / 13));
  labels.reduce((above, label) => (label.y = Math.max(label.y, above + 13)), -7);
  labels.reduceRight((below, label) => (label.y = Math.min(label.y, below - 13)), plot.y(0) + 13);
  for (const { text, y, colour } of labels) {
    write(plot, "●", plot.x(1) + 4, y, { colour });
    write(plot, text, plot.x(1) + 12, y, { align: "left", colour: INK });
  }
}

function drawCoclustering(holder, { name, visit, colour = colourOf }) {
  const plot = openPlot(holder, [52, 1, 1, 52]);
  const owners = visit.pairPopulations;
  const triangle = unpack(visit.pairs);
  const together = (a, b) => (a < b ? together(b, a) : triangle[(a * (a + 1)) / 2 + b] / 255);
  paint(plot, owners.length, (column, row) => [...blueOf(together(row, column)), 255], false);
  const { x, y } = plot;
  for (const index of new Set(owners)) {
    const from = owners.indexOf(index) / owners.length;
    const to = (owners.lastIndexOf(index) + 1) / owners.length;
    stroke(plot, [[x(from), y(1) - 6], [x(to), y(1) - 6]], colour(index), 7);
    stroke(plot, [[x(0) - 6, y(1 - from)], [x(0) - 6, y(1 - to)]], colour(index), 7);
    if ((to - from) * plot.up < 11) continue;
    const { id } = visit.populations[index];
    write(plot, id, x(0) - 13, y(1 - (from + to) / 2), { align: "right", most: 39 });
    write(plot, id, x((from + to) / 2), y(1) - 13, { align: "left", upright: true, most: 39 });
  }
  frame(plot);
  caption(holder, `Co-clustering in ${name}`, [
    "Rows and columns are cells, by population. The shade is the share of draws that put two cells in one component, from none (white) to all (dark blue).",
  ]);
}

function showTraces(holder, { name: sample, visit, picked }) {
  const { traces, populations } = visit;
  const counts = populations.map(({ cells }) => cells);
  const index = picked.findLast((each) => counts[each]) ?? counts.indexOf(largest(counts));
  const shown = [
    ["Log-likelihood", traces.logLikelihood],
    [`${populations[index].id}, %`, traces.populations[index]],
    ["Concentration α", traces.alpha],
    ["Components", traces.components],
  ];
  const { panels } = openPanels(holder, shown.length, [230, 150], [26, 14, 24, 66]);
  for (const [at, [name, trace]] of shown.entries()) {
    const plot = panels[at];
    const title = trace.mixing ? `${name} · ${trace.mixing}` : name;
    write(plot, title, plot.left, plot.y(1) - 14, { align: "left", colour: INK, most: plot.across + 72 });
    const levels = unpack(trace.levels);
    const length = levels.length / traces.chains;
    for (let chain = 0; chain < traces.chains; chain++) {
      const points = [...levels.subarray(chain * length, (chain + 1) * length)].map((level, at) => [
        plot.x(at / (length - 1)),
        plot.y(0.04 + (0.92 * level) / 255),
      ]);
      stroke(plot, points, colourOf(chain), 1, { opacity: 0.8 });
    }
    const [low, high] = trace.ends;
    const ends = low === high ? [[0.5, low]] : [[0.04, low], [0.96, high]];
    drawAxes(plot, [[0, "draw 1"], [1, grouped(traces.draws)]], ends);
  }
  const chains = range(traces.chains).map((chain) => [`chain ${chain + 1}`, colourOf(chain)]);
  caption(holder, `Traces of the fit of ${sample}`, [], chains);
}
