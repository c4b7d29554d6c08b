// One node, over the page: its path, one of its tests with the cells behind it, and all its tests.

const NODE_DIALOG = byId("node");

function featuresOf(node) {
  const shares = node.parent
    ? [0, ...(node.parent !== ROOT || node.tests.some(({ feature }) => feature === 1) ? [1] : [])]
    : [];
  const states = node.searched ? [] : STATES.names.map((_, state) => SHARES.length + state);
  const features = [
    ...shares,
    ...(ATLAS.absolute ? [2] : []),
    ...states.filter((feature) => markerOfFeature(feature) >= 0),
  ];
  return features.length ? features : [1];
}

/** What the address asks for. What it leaves open goes by the node's surest test that agrees with the rest. */
function chosenIn(node, view) {
  const features = featuresOf(node);
  const state = STATES.names.indexOf(view.feature);
  const asked = features.find((each) => each === (state < 0 ? SHARES.indexOf(view.of) : SHARES.length + state));
  const named = LAYOUTS.find(({ name }) => name === view.contrast);
  const fitting = node.tests.filter(
    ({ question, feature }) =>
      (!named || contrastOf(question) === named) &&
      (asked === undefined ? view.feature !== "abundance" || SHARES[feature] : feature === asked),
  );
  const surest =
    fitting.find((test) => test.primary || test.lead) ??
    bestOf(
      fitting.filter(({ clear, origin }) => clear && origin !== "inherited"),
      ({ p }) => -p,
    );
  const feature = asked ?? surest?.feature ?? features[0];
  const layout = named ?? (surest ? contrastOf(surest.question) : LAYOUTS[0]);

  const marker = markerOfFeature(feature);
  const [usual] = node.parent ? pairsFor(node, node.parent) : [[0, Math.min(1, ATLAS.clustered - 1)]];
  const pair = marker === undefined ? [...usual] : [usual.find((each) => each !== marker) ?? marker, marker];
  [view.across, view.up].forEach(
    (name, side) => markerNames.includes(name) && (pair[side] = markerNames.indexOf(name)),
  );
  if (marker !== undefined && !pair.includes(marker)) pair[1] = marker;
  return { node, layout, feature, pair, features };
}

/** The test on show is always of what the axes show: a state marker that is put on one brings its own. */
function chooseAxis(chosen, side, marker) {
  const pair = chosen.pair.map((each, at) => (at === side ? marker : each));
  const tested = (axis) => chosen.features.find((feature) => markerOfFeature(feature) === axis);
  const stays = SHARES[chosen.feature] || pair.includes(markerOfFeature(chosen.feature));
  const feature = tested(marker) ?? (stays ? chosen.feature : (tested(pair[1 - side]) ?? chosen.features[0]));
  // The root has no share to fall back on.
  if (!SHARES[feature] && !pair.includes(markerOfFeature(feature))) pair[1 - side] = markerOfFeature(feature);
  navigate({
    contrast: chosen.layout.name,
    ...featureKeys(feature),
    across: markerNames[pair[0]],
    up: markerNames[pair[1]],
  });
}

function drawValues({ node, layout, feature }) {
  const holder = byId("node-values");
  const hasOutcome = layout.outcome && layout.steps.length === 1;
  const below = hasOutcome ? 42 : layout.groups.length > 1 && layout.steps.length > 1 ? 36 : 22;
  const plot = openPlot(holder, [8, 10, below, 62], 220);
  const title = featureName(node, feature);
  if (!SHARES[feature] && seriesOf(node, feature) === undefined)
    sayInPlot(plot, "This file has no room for these medians.");
  else
    (hasOutcome ? drawOutcome : drawPatients)(
      plot,
      layout,
      (sample) => featureValue(node, feature, sample),
      title,
      markerOfFeature(feature),
    );
  const shapes =
    hasOutcome && layout.outcome.event
      ? `A ring is a patient with no event (${layout.outcome.event}) by then.`
      : "A dot is a patient.";
  const boxes = holder.querySelector("rect") ? " A box spans the middle half of the patients, with their median." : "";
  const some = !hasOutcome && layout.samples.length > MOST_LINES ? ` Up to ${MOST_LINES} of each group are drawn.` : "";
  const note = shapes + some + boxes;
  byId("node-values-note").textContent = note;
  const tests = node.tests.filter((test) => contrastOf(test.question) === layout && test.feature === feature);
  caption(holder, `${inFull(node)}; ${title}`, [layoutLine(layout), note, ...inOrder(tests).map(testInWords)]);
}

function drawTest(node, view) {
  const chosen = chosenIn(node, view);
  const { layout, feature, features, pair } = chosen;
  const choice = (id, names, at, choose) => {
    offer(byId(id), names, at);
    byId(id).onchange = ({ target }) => choose(target.selectedIndex);
  };
  choice(
    "node-contrast",
    LAYOUTS.map(({ name }) => name),
    LAYOUTS.indexOf(layout),
    (at) => navigate({ contrast: LAYOUTS[at].name, ...featureKeys(feature), patients: "" }),
  );
  choice(
    "node-feature",
    features.map((each) => featureName(node, each)),
    features.indexOf(feature),
    (at) => navigate({ contrast: layout.name, ...featureKeys(features[at]), across: "", up: "" }),
  );
  ["evidence-across", "evidence-up"].forEach((id, side) =>
    choice(id, markerNames, pair[side], (at) => chooseAxis(chosen, side, at)),
  );
  showChosenTests(chosen);
  drawValues(chosen);
  drawEvidence(chosen, view);
}

function showNode({ node: word }) {
  const node = findNode(word);
  byId("no-node").hidden = !word || Boolean(node);
  byId("no-node").textContent = `This report has no node ${word ?? ""}. The link may be to a report of another run.`;
  if (!node) return NODE_DIALOG.close();
  byId("node-title").replaceChildren(
    labelOf(node),
    " ",
    element("span", "quiet", inFull(node).slice(labelOf(node).length + 2)),
  );
  const steps = pathTo(node.parent).flatMap((step) => [
    linkTo(nodeAddress(step), nameOf(step) || labelOf(step).split(" (")[0]),
    " › ",
  ]);
  const basis = node.basis && !["cuts", "several nodes"].includes(node.basis) ? `. Why it is apart: ${node.basis}` : "";
  byId("node-about").replaceChildren(...steps, `${node.id}, a ${node.kind}${basis}.`);
  showAllTests(node);
  showChildren(node);
  if (!NODE_DIALOG.open) NODE_DIALOG.showModal();
  NODE_DIALOG.scrollTop = 0;
  byId("node-title").focus({ preventScroll: true });
}

function closeNode() {
  if (findNode(currentView().node)) navigate(NO_NODE);
}

/** Keep a part of the dialog drawn for these keys of the address. */
function followNode(keys, draw) {
  const drawOpen = (view) => findNode(view.node) && draw(findNode(view.node), view);
  follow(["node", ...keys], drawOpen);
  onResize(() => drawOpen(currentView()));
}

function startNodeDialog() {
  keepInAddress(byId("every-step"));
  follow(["node"], showNode);
  followNode(["sample", "every-step"], drawPath);
  followNode(Object.keys(NO_NODE), drawTest);
  byId("evidence-page").onchange = ({ target }) => navigate({ patients: target.selectedOptions[0].text });
  byId("node-close").onclick = closeNode;
  NODE_DIALOG.onclose = () => NODE_DIALOG.open || closeNode();
  NODE_DIALOG.onclick = ({ target, clientX, clientY }) => {
    const { left, right, top, bottom } = NODE_DIALOG.getBoundingClientRect();
    if (target === NODE_DIALOG && (clientX < left || clientX > right || clientY < top || clientY > bottom)) closeNode();
  };
}
