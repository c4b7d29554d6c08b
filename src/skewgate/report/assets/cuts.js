// Each cut of `clean`, over the events that reached it.

const CUT_PANEL = [220, 236];

function drawCut(plot, { sample, file, lost, events, axes, value, shades, outline, side }) {
  const levels = unpack(shades);
  const size = Math.sqrt(levels.length);
  paint(plot, size, (column, row) => [...blueOf(levels[column * size + size - 1 - row] / 255), 255], false);
  // A nested picture clips the border, which may leave the plot.
  const svg = mark(plot.svg, "svg", { x: plot.x(0), y: plot.y(1), width: plot.across, height: plot.up });
  const border = outline.map(([x, y]) => [x * plot.across, (1 - y) * plot.up]);
  if (border.length) stroke({ svg }, border, "#d55e00", 1.6);
  const where = value ? `${side === "left" ? "under" : "over"} ${value}` : `${side} the line`;
  const heading = { align: "left", size: 11, most: plot.across + 50 };
  write(plot, sampleName(sample), plot.left + 4, plot.y(1) - 24, { ...heading, colour: INK, bold: true });
  write(plot, border.length ? `${lost} % removed, ${where}` : "No cut", plot.left + 4, plot.y(1) - 10, {
    ...heading,
    colour: AMBER,
  });
  drawAxes(plot, axes[0].ticks, axes[1].ticks, axes[0].title, axes[1].title, 10.5);
  explain(plot.svg, `${file}: ${events.map(grouped).join(" of ")} events removed`, opener(sample));
}

STUDY.cuts.forEach(({ name, cuts, files }, step) => {
  const [holder, more] = [byId(`cuts-${step}`), byId(`more-cuts-${step}`)];
  let all = false;
  const draw = () => {
    const shown = all ? cuts : cuts.slice(0, Math.max(Math.floor(holder.clientWidth / CUT_PANEL[0]), 2));
    const { panels } = openPanels(holder, shown.length, CUT_PANEL, [36, 14, 40, 56]);
    shown.forEach((cut, at) => drawCut(panels[at], cut));
    more.hidden = shown.length === cuts.length;
    caption(holder, `The cleaning cut for ${name}`, [
      "Darker is more events. The orange line is the cut, and the percentage is of the events that reached this step.",
      shown.length < files && `These are the ${shown.length} of ${files} files whose losses are most unusual.`,
    ]);
  };
  more.onclick = () => {
    all = true;
    draw();
  };
  keepDrawn(draw);
});
