// The maps of samples.

function titleAxes(plot, [across, up]) {
  frame(plot);
  write(plot, across, plot.x(0.5), plot.y(0) + 10, { size: 11 });
  write(plot, up, plot.x(0) - 9, plot.y(0.5), { size: 11, upright: true });
}

function drawSampleMaps() {
  const holder = byId("sample-map");
  const grouping = GROUPINGS[byId("sample-colour").value];
  const legend = legendOf(grouping, holder.clientWidth);
  const { svg, panels } = openPanels(holder, ATLAS.sampleMaps.length, [360, 360], [22, 14, 24, 18], legend.height);
  drawLegend(svg, legend, colourOf);
  caption(holder, `The samples, coloured by ${grouping.name}`, [
    "Principal components. Staining is each marker’s median within each cell type; composition is the types’ shares.",
  ]);
  ATLAS.sampleMaps.forEach(({ title, titles, points }, at) => {
    const plot = panels[at];
    // Both axes have one scale, as large as fits.
    const reach = (axis) => 2.4 * largest(points.map((point) => Math.abs(point[axis] - 0.5))) || 1;
    const scale = Math.min(plot.across / reach(0), plot.up / reach(1));
    const places = points.map(([x, y]) => [plot.x(0.5) + scale * (x - 0.5), plot.y(0.5) - scale * (y - 0.5)]);
    const many = places.length > 100;
    write(plot, title, plot.x(0), plot.y(1) - 11, { align: "left", colour: INK, bold: true });
    titleAxes(plot, titles);
    places.forEach((place, sample) => {
      if (!many && STUDY.samples[sample - 1]?.patient === STUDY.samples[sample].patient)
        stroke(plot, [places[sample - 1], place], FADED);
    });
    places.forEach(([cx, cy], sample) => {
      const look = {
        cx: tenth(cx),
        cy: tenth(cy),
        r: many ? 3 : 5,
        fill: colourOf(grouping.of[sample]),
        "fill-opacity": 0.85,
      };
      explain(mark(plot.svg, "circle", look), sampleName(sample), opener(sample));
    });
    // The loneliest samples are the ones that a reader wants named.
    const step = Math.ceil(places.length / 500);
    const others = places.filter((_, sample) => sample % step === 0);
    const alone = places.map(([x, y], sample) =>
      smallest(others.map(([a, b], other) => (other * step === sample ? Infinity : Math.hypot(a - x, b - y)))),
    );
    const named = range(places.length)
      .sort((a, b) => alone[b] - alone[a])
      .slice(0, 5);
    writeApart(
      plot,
      named.map((sample) => ({ text: sampleName(sample), x: places[sample][0], y: places[sample][1] - 12 })),
      { size: 11 },
    );
  });
}

if (byId("sample-map")) {
  offer(byId("sample-colour"), groupingNames);
  keepDrawn(drawSampleMaps, "sample-colour");
}
