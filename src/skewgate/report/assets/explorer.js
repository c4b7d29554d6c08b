// One sample at a time: its cells by type, or by population if there is no tree, and then its own fit.

const SAMPLE_KEYS = ["sample", "x", "y", "picked", "populations", "cuts"];

const samplesOf = (patient) =>
  range(STUDY.samples.length).filter((sample) => STUDY.samples[sample].patient === patient);
const fitsOf = remembered((patient) =>
  JSON.parse(byId(`fit-${STUDY.patients.indexOf(patient)}`)?.textContent ?? "null"),
);

/** The sample's own fit, as the charts and tables take it; null if the page had no room for it. */
function fitView(sample, view) {
  const { patient } = STUDY.samples[sample];
  const visits = fitsOf(patient);
  if (!visits) return null;
  const visit = visits[samplesOf(patient).indexOf(sample)];
  const isPicked = ({ id, cells }) => cells > 0 && listIn(view.populations).includes(asListed(id));
  return {
    patient: { name: patient, visits },
    name: sampleName(sample),
    visit,
    picked: range(visit.populations.length).filter((index) => isPicked(visit.populations[index])),
    colour: STUDY.atlas ? (index) => populationColour(visits, index) : colourOf,
  };
}

/** The cells of each label, as layers. A cell whose label is negative, or that is not `shown`, is grey. */
function layersBy(labelOfCell, cells, shown, about) {
  const groups = new Map([[-1, []]]);
  for (const cell of cells) {
    const label = shown && !shown.has(cell) ? -1 : labelOfCell(cell);
    if (!groups.has(label)) groups.set(label, []);
    groups.get(label).push(cell);
  }
  const ordered = [...groups].filter(([, some]) => some.length).sort(([a], [b]) => a - b);
  return ordered.map(([label, some]) => ({ some, ...(label < 0 ? { colour: OTHER_CELLS } : about(label)) }));
}

/** What is picked out, as [name, its drawn cells]. */
function picksIn(sample, view) {
  const cells = cellsOf(sample);
  const populations = fitsOf(STUDY.samples[sample].patient)?.at(-1).populations ?? [];
  const ofPopulation = ({ id }, index) =>
    listIn(view.populations).includes(asListed(id))
      ? [[id, cells.all.filter((cell) => cells.populations[cell] === index)]]
      : [];
  const nodes = STUDY.atlas ? pickedNodes(view).map((node) => [labelOf(node), membersOf(cells, node)]) : [];
  return [...nodes, ...populations.flatMap(ofPopulation)];
}

/** If nothing that is picked has a cell here, all cells keep their colours. */
function sampleLayers(sample, view, some = cellsOf(sample).all) {
  const cells = cellsOf(sample);
  const picked = new Set(picksIn(sample, view).flatMap(([, own]) => own));
  const shown = picked.size ? picked : null;
  if (STUDY.atlas)
    return layersBy(
      (cell) => typeOfCell(cells, cell),
      some,
      shown,
      (type) => ({ colour: typeColour(TYPES[type]), label: labelOf(TYPES[type]), type: TYPES[type] }),
    );
  const { populations } = fitView(sample, view).visit;
  return layersBy(
    (cell) => cells.populations[cell],
    some,
    shown,
    (index) => ({ colour: colourOf(index), label: populations[index].id }),
  );
}

const isShown = (sample) => hasCells(sample) && Boolean(STUDY.atlas || fitsOf(STUDY.samples[sample].patient));
const FIRST_SHOWN = DRAWN_SAMPLES.find((sample) =>
  byId(`fit-${STUDY.patients.indexOf(STUDY.samples[sample].patient)}`),
);

/** The two markers on which a sample's largest types or populations lie apart best. */
const usualPair = remembered((sample) => {
  const cells = cellsOf(sample);
  const layers = sampleLayers(sample, {}).sort((a, b) => weightOf(cells, b.some) - weightOf(cells, a.some));
  const fitted = STUDY.atlas
    ? range(STUDY.atlas.clustered)
    : fitView(sample, {}).visit.markers.map((name) => markerNames.indexOf(name));
  const markers = (fitted.includes(-1) ? range(markerNames.length) : fitted).filter((marker) =>
    isMeasured(cells, marker),
  );
  return tellingPair([{ cells, groups: layers.slice(0, 6).map(({ some }) => some) }], markers);
});

/** The axes stay as they are from sample to sample, unless one lacks a marker. */
function axesIn(sample, view) {
  const lacks = isShown(sample) && !usualPair(FIRST_SHOWN).every((marker) => isMeasured(cellsOf(sample), marker));
  const usual = usualPair(lacks ? sample : FIRST_SHOWN);
  return [view.x, view.y].map((name, side) => (markerNames.includes(name) ? markerNames.indexOf(name) : usual[side]));
}

function showControls(sample, pair) {
  const { patient, visit } = STUDY.samples[sample];
  const own = samplesOf(patient);
  const choose = (other, more) => navigate({ sample: sampleName(other), ...more }, "samples");
  offer(byId("patient"), STUDY.patients, STUDY.patients.indexOf(patient));
  offer(
    byId("visit"),
    own.map((each) => STUDY.samples[each].visit),
    own.indexOf(sample),
  );
  byId("patient").onchange = ({ target }) => {
    const next = samplesOf(STUDY.patients[target.selectedIndex]);
    choose(next.find((each) => STUDY.samples[each].visit === visit) ?? next[0], { populations: "" });
  };
  byId("visit").onchange = ({ target }) => choose(own[target.selectedIndex]);
  for (const [id, other] of [
    ["earlier", sample - 1],
    ["later", sample + 1],
  ])
    Object.assign(byId(id), { disabled: !own.includes(other), onclick: () => choose(other) });
  [
    ["across", "x"],
    ["up", "y"],
  ].forEach(([id, key], side) => {
    offer(byId(id), markerNames, pair[side]);
    byId(id).onchange = ({ target }) => navigate({ [key]: markerNames[target.selectedIndex] }, "samples");
  });
}

function drawFilm(sample, pair, view) {
  const own = samplesOf(STUDY.samples[sample].patient);
  const film = byId("film");
  film.hidden = own.length < 2 || !isShown(sample);
  if (film.hidden) return;
  const stills = own.map((each) => {
    const still = element(
      "button",
      storedSample(each).warnings.some(({ urgent }) => urgent) ? "urgent" : "",
      element("span", "plot"),
      STUDY.samples[each].visit,
    );
    still.setAttribute("aria-pressed", each === sample);
    still.dataset.key = `still ${each}`;
    still.onclick = () => navigate({ sample: sampleName(each) }, "samples");
    return still;
  });
  film.replaceChildren(...stills);
  own.forEach((each, at) => {
    const [plot, cells] = [openPlot(stills[at].firstChild, [1, 1, 1, 1]), cellsOf(each)];
    for (const { some, colour } of sampleLayers(each, view))
      drawDots(plot, cells, onBoth(cells, some, pair), pair, colour);
  });
  film.scrollLeft = stills[own.indexOf(sample)].offsetLeft - film.clientWidth / 2;
}

function showPicks(sample, view) {
  const picks = picksIn(sample, view);
  const [drawn, absent] = [true, false].map((has) =>
    picks.filter(([, some]) => some.length > 0 === has).map(([name]) => name),
  );
  const said = [
    drawn.length && `Picked out: ${drawn.join(", ")}.`,
    absent.length && `No cell of ${absent.join(", ")} is drawn in this sample.`,
  ];
  byId("picks").hidden = !picks.length;
  byId("picks-text").textContent = said.filter(Boolean).join(" ");
  return byId("picks-text").textContent;
}

function drawSampleCells(sample, pair, view) {
  const [holder, cells] = [byId("density"), cellsOf(sample)];
  const gates = STUDY.atlas || !cells.thresholds.length ? [] : gatesOf(cells);
  const gate = gates.find((each) => gateName(each) === view.cuts);
  offer(byId("cuts"), ["none", ...gates.map(gateName)], gates.indexOf(gate) + 1);
  byId("cuts").parentElement.hidden = !gates.length;
  const plot = openPlot(holder, [6, 14, 44, 66]);
  const layers = sampleLayers(sample, view, cellsWithin(cells, gate));
  drawScatter(plot, cells, pair, layers);
  if (gate !== undefined) drawThresholds(plot, cells, pair, gate);
  drawMarkerAxes(plot, pair);
  const key = layers.map(({ label, colour }) => [label ?? "other cells", colour]);
  const title = `${sampleName(sample)}, by ${STUDY.atlas ? "cell type" : "population"}${gate ? `, ${gateName(gate)}` : ""}`;
  const types = STUDY.atlas && typesInFull(layers.flatMap(({ type }) => type ?? []));
  caption(holder, title, [types, showPicks(sample, view), byId("density-key").textContent], key);
}

function showManualGates(sample, pair, fit) {
  const [{ gates }, cells, colours] = [fit.visit, cellsOf(sample), gateColours(fit)];
  const [total, matched, limited] = gates.scores;
  byId("sample-scores").textContent = `Total F ${total} · matched F ${matched} · limited F ${limited}`;
  const plot = openPlot(byId("gated"), [6, 14, 44, 66]);
  const layers = layersBy(
    (cell) => cells.gates[cell],
    cells.all,
    null,
    (gate) => ({ colour: colours(gate), label: gates.names[gate] }),
  );
  drawScatter(plot, cells, pair, layers);
  drawMarkerAxes(plot, pair);
  const key = layers.map(({ label, colour }) => [label ?? "ungated", colour]);
  caption(byId("gated"), `${sampleName(sample)}, by manual gate`, [byId("density-key").textContent], key);
  showOverlap(byId("overlap"), fit, colours);
}

function showFit(fit) {
  const { visits } = fit.patient;
  byId("course-panel").hidden = visits[0].time === visits.at(-1).time;
  byId("heatmap-panel").classList.toggle("wide", fit.visit.markers.length > 5 || byId("course-panel").hidden);
  showPopulations(byId("populations"), fit);
  showPhenotypes(byId("phenotype-shares"), fit);
  showHeatmap(byId("heatmap"), fit);
  if (!byId("course-panel").hidden) drawCourse(byId("course"), fit);
  drawCoclustering(byId("coclustering"), fit);
  showTraces(byId("traces"), fit);
}

function showSample(view) {
  const sample = sampleNamed(view.sample) < 0 ? FIRST_SHOWN : sampleNamed(view.sample);
  const { warnings, facts } = storedSample(sample);
  const [pair, fit] = [axesIn(sample, view), fitView(sample, view)];
  showControls(sample, pair);
  byId("sample-name").textContent = `Patient ${STUDY.samples[sample].patient}, visit ${STUDY.samples[sample].visit}`;
  const concerns = (wanted) =>
    warnings
      .filter(({ urgent }) => urgent === wanted)
      .map(({ text }) => element("p", wanted ? "concern urgent" : "concern", text));
  const unknown =
    view.sample && sampleNamed(view.sample) < 0
      ? [element("p", "doubt", `This report has no sample ${view.sample}.`)]
      : [];
  byId("warnings").replaceChildren(...unknown, ...concerns(true), ...concerns(false));
  byId("facts").replaceChildren(
    ...facts.map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))),
  );
  for (const part of document.querySelectorAll("#samples .of-fit")) part.hidden = !fit;
  byId("sample-cells").hidden = !isShown(sample);
  byId("sample-lacking").hidden = isShown(sample);
  byId("fit-lacking").hidden = Boolean(fit) || !isShown(sample);
  byId("manual").hidden = !fit?.visit.gates;
  drawFilm(sample, pair, view);
  if (STUDY.atlas) showNodeTable(byId("sample-nodes"), sample);
  if (isShown(sample)) drawSampleCells(sample, pair, view);
  if (fit?.visit.gates) showManualGates(sample, pair, fit);
  if (fit && byId("own-fit")?.open !== false) showFit(fit);
}

function linkFigures() {
  for (const line of document.querySelectorAll('figure [id^="patient-"]')) {
    const patient = STUDY.patients[line.id.split("-")[1]];
    line.prepend(mark(null, "title", {}, `Patient ${patient}`));
    line.classList.add("opens-patient");
    line.onclick = opener(samplesOf(patient)[0]);
  }
}

function startSamples() {
  const show = () => keepingFocus(byId("samples"), () => showSample(currentView()));
  byId("cuts").onchange = ({ target }) =>
    navigate({ cuts: target.selectedIndex ? target.selectedOptions[0].text : "" }, "samples");
  byId("unpick").onclick = () => navigate({ picked: "", populations: "" }, "samples");
  for (const chip of document.querySelectorAll("[data-sample]")) chip.onclick = opener(chip.dataset.sample);
  byId("own-fit")?.addEventListener("toggle", show);
  follow(SAMPLE_KEYS, show);
  onResize(show);
  if (STUDY.atlas) onNaming(show);
  linkFigures();
}
