// Each marker's distribution in every sample, as measured and after alignment.

const MOST_CURVES = 60;
const CURVED = Object.keys(STUDY.distributions).map(Number); // the samples that the page had room for

/** A histogram's outline as [place, height], both from 0 to 1. Empty if the sample lacks it. */
function curveOf(sample, marker, aligned) {
  const own = STUDY.distributions[sample];
  own.levels ??= unpack(own.heights);
  const bins = own.levels.length / STUDY.markers.length;
  const [low, high] = (aligned && own.aligned[marker]) || own.ends[marker];
  if (low === null) return [];
  return [0, ...own.levels.subarray(marker * bins, (marker + 1) * bins), 0]
    .map((level, bin) => [low + ((high - low) * within(bin - 0.5, 0, bins)) / bins, level / 255])
    .filter(([place]) => place >= 0 && place <= 1);
}

function drawCurves() {
  const holder = byId("curves");
  const grouping = GROUPINGS[byId("curves-colour").value];
  const count = Math.min(CURVED.length, MOST_CURVES);
  // The golden ratio spreads the choice without falling in step with the visits.
  const samples = [...CURVED]
    .sort((a, b) => ((a * 0.618034) % 1) - ((b * 0.618034) % 1))
    .slice(0, count);
  byId("curves-count").textContent =
    count < STUDY.samples.length
      ? `A line for each of ${count} samples, spread over the sheet.`
      : "A line for each sample.";
  const legend = legendOf(grouping, holder.clientWidth);
  const { svg, panels } = openPanels(holder, STUDY.markers.length, [165, 104], [20, 12, 22, 4], legend.height);
  drawLegend(svg, legend, colourOf);
  STUDY.markers.forEach(({ name, ticks }, marker) => {
    const plot = panels[marker];
    box(plot, plot.x(0), plot.y(1), plot.across, plot.up, "white");
    for (const sample of samples) {
      const points = curveOf(sample, marker, byId("curves-aligned").checked).map(([x, y]) => [plot.x(x), plot.y(y)]);
      if (points.length)
        stroke(plot, points, colourOf(grouping.of[sample]), 1, { opacity: Math.min(0.9, 2.6 / Math.sqrt(count)) });
    }
    write(plot, name, plot.x(0), plot.y(1) - 9, { align: "left", colour: INK, bold: true, most: plot.across });
    drawAxes(plot, ticks, [], "", "", 10.5);
    explain(plot.svg, name, () => showMarker(marker));
  });
}

function drawRidges() {
  const holder = byId("ridges");
  const marker = byId("ridge-marker").selectedIndex;
  const { name, ticks } = STUDY.markers[marker];
  const grouping = GROUPINGS[byId("curves-colour").value];
  const samples = [...CURVED].sort((a, b) => grouping.of[a] - grouping.of[b]);
  const sides = marker < (STUDY.atlas?.clustered ?? 0) ? [false, true] : [false];
  const row = samples.length > 12 ? 16 : 26;
  const names = Math.min(
    largest(samples.map((sample) => widthOf(sampleName(sample), false, 11))) + 10,
    holder.clientWidth / 3,
  );
  const width = Math.min((holder.clientWidth - names - 16) / sides.length, 640);
  const { svg, height } = openFigure(holder, 74 + row * samples.length, holder.clientWidth - 16);
  for (const aligned of sides) {
    const plot = plotIn(svg, [names + aligned * width, 0, width, height], [38, 12, 36, 2]);
    const title = aligned ? "After alignment" : "As measured";
    write(plot, title, plot.x(0), 8, { align: "left", colour: INK, bold: true });
    for (const [place] of ticks.filter(([, label]) => label))
      stroke(
        plot,
        [
          [plot.x(place), 22],
          [plot.x(place), plot.y(0)],
        ],
        GRIDLINE,
      );
    samples.forEach((sample, at) => {
      const base = plot.y(1) + row * (at + 1);
      const points = curveOf(sample, marker, aligned).map(([x, y]) => [plot.x(x), base - 1.7 * row * y]);
      const colour = colourOf(grouping.of[sample]);
      if (!points.length)
        write(plot, "not measured, or off this axis", plot.x(0), base - 6, {
          align: "left",
          size: 11,
          most: plot.across,
        });
      else
        stroke(plot, [[points[0][0], base], ...points, [points.at(-1)[0], base]], colour, 1, {
          fill: colour,
          "fill-opacity": 0.25,
        });
      if (aligned) return;
      const label = write(plot, sampleName(sample), names - 6, base - 6, {
        align: "right",
        size: 11,
        most: names - 8,
      });
      explain(label, sampleName(sample), opener(sample));
    });
    samples.forEach((sample, at) => drawThresholdTicks(plot, sample, marker, aligned, plot.y(1) + row * (at + 1), row));
    drawAxes(plot, ticks, [], name, "", 11);
  }
}

function drawThresholdTicks(plot, sample, marker, aligned, base, row) {
  const own = STUDY.distributions[sample];
  for (const [, place, words, doubted] of own.thresholds.filter(([of]) => of === marker)) {
    const [low, high] = own.ends[marker];
    const [from, to] = aligned ? own.aligned[marker] : own.ends[marker];
    const x = plot.x(within(from + ((to - from) * (place - low)) / (high - low || 1)));
    const tick = stroke(
      plot,
      [
        [x, base],
        [x, base - row + 2],
      ],
      doubted ? "#e66100" : INK,
      doubted ? 4 : 2,
      { class: "threshold" },
    );
    explain(tick, `${sampleName(sample)}: ${words}${doubted ? ", in doubt" : ""}`);
  }
}

function showMarker(marker) {
  byId("ridge-marker").selectedIndex = Math.max(marker, 0);
  drawRidges();
  byId("ridge-title").scrollIntoView();
}

/** A marker whose threshold is in doubt, or else the one that alignment moves most. */
function mostWorthALook() {
  const all = Object.values(STUDY.distributions);
  const doubted = all.flatMap(({ thresholds }) => thresholds).find((threshold) => threshold[3]);
  const moves = range(STUDY.atlas?.clustered ?? 1).map((marker) =>
    sum(all.map(({ ends, aligned }) => Math.abs(aligned[marker]?.[1] - ends[marker][1]) || 0)),
  );
  return doubted?.[0] ?? moves.indexOf(largest(moves));
}

offer(byId("curves-colour"), groupingNames);
offer(byId("ridge-marker"), markerNames, mostWorthALook());
for (const link of document.querySelectorAll("[data-marker]")) {
  link.onclick = () => showMarker(markerNames.indexOf(link.dataset.marker));
}
keepDrawn(drawCurves, "curves-colour", "curves-aligned");
keepDrawn(drawRidges, "curves-colour", "ridge-marker");
