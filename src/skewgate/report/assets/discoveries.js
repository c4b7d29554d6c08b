// The grid of state markers, and the way from a lead to its cells.

const openTest = ({ type, layout, marker }) => openEvidence(type, layout, marker);

const stateTests = () =>
  STUDY.tests.filter(({ layout, marker }) => marker !== null && layout === byId("grid-layout").selectedIndex);

function offerEffects() {
  const groups = (stateTests()[0]?.effects ?? [["all"]]).map(([group]) => (group === "all" ? "in all patients" : group));
  const found = (effect) => stateTests().some(({ effects }) => effects[effect][5]);
  offer(byId("grid-effect"), groups, found(0) && !found(groups.length - 1) ? 0 : groups.length - 1);
  byId("grid-effect").parentElement.hidden = groups.length < 2;
}

function drawStateGrid() {
  const holder = byId("state-grid");
  const chosen = byId("grid-effect").selectedIndex;
  const tests = stateTests().filter(({ effects }) => effects[chosen][4] !== null);
  const rows = ATLAS.order.filter((type) => tests.some((test) => test.type === type));
  const names = ATLAS.stateNames;
  const label = (type) => `${typeLabel(type)}  ${TYPES[type].description}`;
  const left = Math.min(Math.max(largest(rows.map((type) => widthOf(label(type)))), 0) + 10, 0.36 * holder.clientWidth);
  const cell = within((holder.clientWidth - left) / names.length, 15, 44);
  const top = Math.min(largest(names.map((name) => widthOf(name))), 90) + 10;
  const figure = openFigure(holder, top + 20 * rows.length + 28, Math.max(left + cell * names.length, 300));
  // One scale for all of a contrast's effects, so that the noise of a null one stays pale.
  const reach = Math.max(
    largest(stateTests().flatMap(({ effects }) => effects.map((effect) => Math.abs(effect[4])))),
    0.01,
  );
  names.forEach((name, at) =>
    write(figure, name, left + cell * (at + 0.5), top - 5, { align: "left", upright: true, colour: INK, most: 91 }),
  );
  rows.forEach((type, at) =>
    write(figure, label(type), 0, top + 20 * at + 10, { align: "left", colour: INK, most: left - 8 }),
  );
  for (const test of tests) {
    const [, , size, p, estimate, significant, clear] = test.effects[chosen];
    const [x, y] = [left + cell * names.indexOf(test.marker), top + 20 * rows.indexOf(test.type)];
    const square = { svg: mark(figure.svg, "g") };
    box(square, x, y, cell - 1, 19, `rgb(${changeOf(0.5 + estimate / (2 * reach))})`, {
      stroke: GRIDLINE,
      "stroke-width": 0.5,
      "fill-opacity": significant ? 1 : 0.4,
    });
    const ink = Math.abs(estimate) > 0.7 * reach ? "white" : INK;
    if (significant)
      mark(square.svg, "circle", {
        cx: x + cell / 2 - 0.5,
        cy: y + 9.5,
        r: 2.6,
        stroke: ink,
        fill: clear ? ink : "none",
      });
    const hint = [`${test.marker} in ${typeLabel(test.type)}. ${test.measure}: ${size}, adjusted p ${p}`, ...test.caveats];
    explain(square.svg, hint.join("\n"), () => openTest(test));
  }
  drawColourBar(figure.svg, 0, figure.height - 10, changeOf, `−${brief(reach)}`, `+${brief(reach)}`);
}

for (const button of document.querySelectorAll("[data-lead]"))
  button.onclick = () => openEvidence(...STUDY.leads[button.dataset.lead]);
if (byId("state-grid")) {
  offer(
    byId("grid-layout"),
    STUDY.layouts.map(({ name }) => name),
  );
  offerEffects();
  byId("grid-layout").addEventListener("change", offerEffects);
  keepDrawn(drawStateGrid, "grid-layout", "grid-effect");
}
