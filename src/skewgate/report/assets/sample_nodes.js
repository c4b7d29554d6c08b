// One sample in nodes: its table, and the colours of its cells.

const SAMPLE_ROWS = (function rowsFrom(node, depth, above) {
  const isListed = node !== ROOT && (node.kind === "type" || isNotable(node));
  return [
    ...(isListed ? [{ node, depth, above }] : []),
    ...rowsBelow(node).flatMap((child) => rowsFrom(child, depth + isListed, isListed ? node : above)),
  ];
})(ROOT, 0, ROOT);

function showNodeTable(table, sample) {
  const rows = SAMPLE_ROWS.map(({ node, depth, above }) => {
    const count = countOf(node, sample);
    const name =
      nameOf(node) || node.rule.length
        ? [labelOf(node)]
        : [`${labelOf(node)} `, element("span", "quiet", node.description)];
    const gates = linkTo(nodeAddress(node, { sample: sampleName(sample) }), "path");
    gates.setAttribute("aria-label", `Gating path to ${labelOf(node)}`);
    // Most parents have no row here, and the indent would suggest the wrong one.
    const whole = node.parent === above ? [] : [element("small", "quiet", ` of ${node.parent.id}`)];
    const ofParent = element("td", "figure", inPercent(shareOf(node, sample)), ...whole);
    const row = pickingRow(
      "picked",
      node.id,
      [...(node.kind === "type" ? [swatch(typeColour(node))] : []), element("span", "", ...name)],
      count > 0,
      element("td", "figure", count >= 0 ? grouped(count) : "–"),
      element("td", "figure", inPercent(shareOf(node, sample, ROOT))),
      Object.assign(ofParent, { title: featureName(node, 0) }),
      element("td", "", gates),
    );
    row.cells[0].style.paddingLeft = `${4 + 12 * depth}px`;
    row.dataset.node = row.querySelector("button").dataset.key = node.id;
    return row;
  });
  const titles = ["Node", "Cells", "% of all", "% of parent", ""];
  table.replaceChildren(
    element("tr", "", ...titles.map((title, at) => element("th", at ? "figure" : "", title))),
    ...rows,
  );
}

const pickedNodes = (view) => listIn(view.picked).flatMap((id) => NODES.filter((node) => asListed(node.id) === id));

/** A population has the colour of its main type, at whichever of the patient's visits it is largest. */
function populationColour(visits, index) {
  const [main] =
    bestOf(
      visits.map(({ populations }) => populations[index] ?? { cells: -1 }),
      ({ cells }) => cells,
    ).types ?? [];
  return main ? typeColour(TYPES[main[0]]) : NO_TYPE;
}
