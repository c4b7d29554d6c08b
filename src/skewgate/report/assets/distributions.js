// Each marker's distribution in every sample, as measured and after alignment.

const MOST_CURVES = 60;
const CURVED = Object.keys(STUDY.distributions).map(Number); // the samples that the page had room for

const HEIGHT_NOTE = "Height is the square root of the density, so that a few positive cells show.";

/** A view is a marker in all cells, under the marker's own number, or in those that a threshold divides. */
function viewName(view) {
  const [marker, among] = STUDY.views[view];
  return among ? `${markerNames[marker]} in ${among}` : markerNames[marker];
}

/** A place on a marker's axis, after the sample's alignment. */
function alignedPlace({ ends, aligned }, marker, place) {
  const [[low, high], [from, to]] = [ends[marker], aligned[marker] ?? ends[marker]];
  return from + ((to - from) * (place - low)) / (high - low || 1);
}

/** A histogram's outline as [place, height], both from 0 to 1. Empty if the sample lacks it. */
function curveOf(sample, view, aligned) {
  const own = STUDY.distributions[sample];
  const [marker, among] = STUDY.views[view];
  if (own.ends[marker][0] === null || (among && !own.among[view])) return [];
  own.levels ??= unpack(own.heights);
  const each = own.levels.length / STUDY.markers.length;
  const levels = among ? unpack(own.among[view]) : own.levels.subarray(marker * each, (marker + 1) * each);
  const [low, high] = among ? [0, 1] : own.ends[marker];
  return [0, ...levels, 0]
    .map((level, bin) => [low + (high - low) * within((bin - 0.5) / levels.length), level / 255])
    .map(([place, height]) => [aligned ? alignedPlace(own, marker, place) : place, height])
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
  const lines =
    count < STUDY.samples.length ? `A line for each of ${count} samples, spread over the sheet.` : "A line for each sample.";
  byId("curves-count").textContent = `${lines} ${HEIGHT_NOTE}`;
  caption(holder, `Each marker in all cells, ${byId("curves-aligned").checked ? "after alignment" : "as measured"}`, [
    `${lines} Colours are by ${grouping.name}. Markers are in ${STUDY.units}. ${HEIGHT_NOTE}`,
  ]);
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
    explain(plot.svg, name, () => go(addressOf("ridge-title", { "ridge-marker": name })));
  });
}

/** The samples that have a warning about a marker. */
const warnedOf = (marker) =>
  new Set(
    STUDY.concerns.flatMap(({ markers, samples }) =>
      samples.filter(([, first]) => markers.includes(marker) || first === marker).map(([sample]) => sample),
    ),
  );

function drawRidges() {
  const holder = byId("ridges");
  const view = byId("ridge-marker").selectedIndex;
  const [marker, among] = STUDY.views[view];
  const { name, ticks } = STUDY.markers[marker];
  const grouping = GROUPINGS[byId("curves-colour").value];
  const warned = warnedOf(marker);
  const samples = [...CURVED].sort((a, b) => warned.has(b) - warned.has(a) || grouping.of[a] - grouping.of[b]);
  const sides = marker < (STUDY.atlas?.clustered ?? 0) ? [false, true] : [false];
  const row = samples.length > 12 ? 16 : 26;
  const names = Math.min(largest(samples.map((sample) => widthOf(sampleName(sample), true, 11))) + 10, holder.clientWidth / 3);
  const width = Math.min((holder.clientWidth - names - 16) / sides.length, 640);
  const legend = legendOf(grouping, names + sides.length * width);
  const scale = samples.length > 20 ? 14 : 0; // the axis below is out of sight until the list is scrolled
  const { svg, height } = openFigure(holder, legend.height + scale + 74 + row * samples.length, names + sides.length * width);
  drawLegend(svg, legend, colourOf);
  for (const aligned of sides) {
    const plot = plotIn(svg, [names + aligned * width, 0, width, height], [legend.height + scale + 38, 12, 36, 2]);
    write(plot, aligned ? "After alignment" : "As measured", plot.x(0), plot.y(1) - 30 - scale, { align: "left", colour: INK, bold: true });
    for (const [place] of ticks.filter(([, label]) => label))
      stroke(plot, [plot.y(1) - 16, plot.y(0)].map((y) => [plot.x(place), y]), GRIDLINE);
    if (scale) writeTicks(plot, ticks, plot.y(1) - 24, 11);
    const baseOf = (at) => plot.y(1) + row * (at + 1);
    samples.forEach((sample, at) => {
      drawRidge(plot, curveOf(sample, view, aligned), baseOf(at), row, colourOf(grouping.of[sample]));
      if (aligned) return;
      const look = { align: "right", size: 11, most: names - 8, ...(warned.has(sample) && { colour: AMBER, bold: true }) };
      explain(write(plot, sampleName(sample), names - 6, baseOf(at) - 6, look), sampleName(sample), opener(sample));
    });
    samples.forEach((sample, at) => drawThresholdTicks(plot, sample, view, aligned, baseOf(at), row));
    drawAxes(plot, ticks, [], viewName(view), "", 11);
  }
  const notes = [
    HEIGHT_NOTE,
    among && "The curves are smoothed from the quantiles of these cells.",
    CURVED.length < STUDY.samples.length && `These are ${CURVED.length} of the samples: those that need attention, and others at random.`,
    warned.size && "Samples with a warning come first, and have orange names.",
    holder.querySelector(".threshold") && "A black tick is the threshold that the phenotypes use in that sample, and an orange one is in doubt.",
  ].filter(Boolean);
  byId("ridge-notes").textContent = notes.join(" ");
  caption(holder, `${name} in ${among || "all cells"} of each sample`, [`Colours are by ${grouping.name}.`, ...notes]);
  offerOtherViews(view);
}

function drawRidge(plot, curve, base, row, colour) {
  if (!curve.length) return write(plot, "no such cells, or not measured", plot.x(0) + 4, base - 6, { align: "left", size: 11, halo: true, most: plot.across });
  const points = curve.map(([x, y]) => [plot.x(x), base - 1.7 * row * y]);
  stroke(plot, [[points[0][0], base], ...points, [points.at(-1)[0], base]], colour, 1, { fill: colour, "fill-opacity": 0.25, class: "ridge" });
}

function drawThresholdTicks(plot, sample, view, aligned, base, row) {
  const own = STUDY.distributions[sample];
  for (const [, place, value, doubted] of own.thresholds.filter(([of]) => of === view)) {
    const x = plot.x(within(aligned ? alignedPlace(own, STUDY.views[view][0], place) : place));
    const ends = [base, base - row + 2].map((y) => [x, y]);
    const tick = stroke(plot, ends, doubted ? "#e66100" : INK, doubted ? 4 : 2, { class: "threshold" });
    explain(tick, `${sampleName(sample)}: ${value}${doubted ? ", in doubt" : ""}`);
    if (!aligned) write(plot, value, x + 5, base - row / 2, { align: "left", size: 9.5, colour: INK, halo: true });
  }
}

/** A threshold within a parent is drawn over that parent's cells alone, so the others point to it. */
function offerOtherViews(view) {
  const others = range(STUDY.views.length).filter((each) => each !== view && STUDY.views[each][0] === STUDY.views[view][0]);
  const links = others.map((each) =>
    Object.assign(element("a", "", STUDY.views[each][1] || "all cells"), {
      href: addressOf("ridge-title", { "ridge-marker": viewName(each) }),
    }),
  );
  byId("ridge-others").replaceChildren(...links.flatMap((link, at) => [at ? " · " : "See it and its thresholds in: ", link]));
}

/** A threshold in doubt, or else the marker that alignment moves most. */
function mostWorthALook() {
  const all = Object.values(STUDY.distributions);
  const doubted = all.flatMap(({ thresholds }) => thresholds).find((threshold) => threshold[3]);
  const moves = range(STUDY.atlas?.clustered ?? 1).map((marker) =>
    sum(all.map(({ ends, aligned }) => Math.abs(aligned[marker]?.[1] - ends[marker][1]) || 0)),
  );
  return doubted?.[0] ?? moves.indexOf(largest(moves));
}

offer(byId("curves-colour"), groupingNames);
offer(byId("ridge-marker"), range(STUDY.views.length).map(viewName), mostWorthALook());
keepDrawn(drawCurves, "curves-colour", "curves-aligned");
keepDrawn(drawRidges, "curves-colour", "ridge-marker");
