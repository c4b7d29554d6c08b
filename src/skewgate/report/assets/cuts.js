// Each cut of `clean`, over the events that reached it.

const CUT_PANEL = [170, 176];

function drawCut(plot, { sample, file, lost, axes, extent, shades, outline, side }) {
  const levels = unpack(shades);
  const size = Math.sqrt(levels.length);
  paint(plot, size, (column, row) => [...blueOf(levels[column * size + size - 1 - row] / 255), 255], false);
  // A nested picture clips the border, which may leave the plot.
  const svg = mark(plot.svg, "svg", { x: plot.x(0), y: plot.y(1), width: plot.across, height: plot.up });
  if (outline.length)
    stroke(
      { svg },
      outline.map(([x, y]) => [x * plot.across, (1 - y) * plot.up]),
      "#d55e00",
      1.6,
    );
  const [x, y, align] = {
    left: [0.03, 0.92, "left"],
    above: [0.03, 0.92, "left"],
    right: [0.97, 0.92, "right"],
    below: [0.97, 0.08, "right"],
  }[side];
  write(plot, outline.length ? `${lost} %` : "no cut", plot.x(x), plot.y(y), {
    align,
    colour: AMBER,
    bold: true,
    halo: true,
  });
  write(plot, sampleName(sample), plot.x(0), plot.y(1) - 9, {
    align: "left",
    colour: INK,
    size: 11,
    most: plot.across,
  });
  write(plot, axes[0], plot.x(0.5), plot.y(0) + 9, { size: 10.5, most: plot.across });
  write(plot, axes[1], plot.x(0) - 9, plot.y(0.5), { size: 10.5, upright: true, most: plot.up });
  frame(plot);
  explain(
    plot.svg,
    `${file}\n${axes[0]}: ${extent[0]} to ${extent[1]}\n${axes[1]}: ${extent[2]} to ${extent[3]}`,
    opener(sample),
  );
}

STUDY.cuts.forEach(({ cuts }, step) => {
  const [holder, more] = [byId(`cuts-${step}`), byId(`more-cuts-${step}`)];
  let all = false;
  const draw = () => {
    const shown = all ? cuts : cuts.slice(0, Math.max(Math.floor(holder.clientWidth / CUT_PANEL[0]), 2));
    const { panels } = openPanels(holder, shown.length, CUT_PANEL, [20, 8, 22, 18]);
    shown.forEach((cut, at) => drawCut(panels[at], cut));
    more.hidden = shown.length === cuts.length;
  };
  more.onclick = () => {
    all = true;
    draw();
  };
  keepDrawn(draw);
});
