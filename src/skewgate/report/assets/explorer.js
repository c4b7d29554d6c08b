// The controls of the samples section. A patient's data is parsed only when it is asked for.

const view = { patient: null, visit: null, across: 0, up: 0, picked: [], thresholds: false };

/** Keep the visit and the markers where the next patient has them too. */
function choosePatient(index, label = view.visit?.label) {
  const patient = JSON.parse(byId(`plots-${index}`).textContent);
  patient.name = STUDY.patients[index];
  const kept = [view.across, view.up].map((at) => patient.markers.indexOf(view.patient?.markers[at]));
  [view.across, view.up] = kept.includes(-1) ? patient.pair : kept;
  Object.assign(view, { patient, picked: [] });
  byId("patient").value = index;
  offer(byId("across"), patient.markers, view.across);
  offer(byId("up"), patient.markers, view.up);
  offer(byId("visit"), patient.visits.map((visit) => visit.label), 0);
  const frames = patient.visits.map((visit, at) => {
    const still = element("button", "", element("span", "plot"), visit.label);
    still.classList.toggle("urgent", visit.warnings.some(({ urgent }) => urgent));
    still.onclick = () => chooseVisit(at);
    return still;
  });
  byId("film").replaceChildren(...frames);
  byId("film").hidden = frames.length < 2;
  byId("course-panel").hidden = patient.visits[0].time === patient.visits.at(-1).time;
  byId("heatmap-panel").classList.toggle("wide", patient.markers.length > 5 || byId("course-panel").hidden);
  drawFilm();
  chooseVisit(Math.max(patient.visits.findIndex((visit) => visit.label === label), 0));
}

function chooseVisit(index) {
  const { visits } = view.patient;
  view.visit = visits[index];
  byId("visit").selectedIndex = index;
  byId("earlier").disabled = index === 0;
  byId("later").disabled = index === visits.length - 1;
  const film = byId("film");
  [...film.children].forEach((still, at) => still.setAttribute("aria-pressed", at === index));
  film.scrollLeft = film.children[index].offsetLeft - film.clientWidth / 2;
  showVisit();
}

function drawFilm() {
  if (byId("film").hidden) return;
  const holders = byId("film").querySelectorAll(".plot");
  view.patient.visits.forEach((visit, at) => drawThumbnail(holders[at], visit, view));
}

function showVisit() {
  const { patient, visit } = view;
  byId("sample-name").textContent = `Patient ${patient.name}, visit ${visit.label}`;
  const warnings = (wanted) =>
    visit.warnings
      .filter(({ urgent }) => urgent === wanted)
      .map(({ text }) => element("p", wanted ? "concern urgent" : "concern", text));
  byId("warnings").replaceChildren(...warnings(true));
  byId("convergence").replaceChildren(...warnings(false));
  byId("threshold-choice").hidden = !visit.thresholds.length;
  const facts = visit.facts.map(([name, value]) => [element("dt", "", name), element("dd", "", value)]);
  byId("facts").replaceChildren(...facts.map((fact) => element("div", "", ...fact)));
  showPopulations(byId("populations"), view);
  showPhenotypes(byId("phenotype-shares"), view);
  showHeatmap(byId("heatmap"), view);
  const ids = visit.populations.map(({ id }) => id);
  drawDensity(byId("density"), view, "populations", ids, colourOf, view.picked);
  if (!byId("course-panel").hidden) drawCourse(byId("course"), view);
  drawCoclustering(byId("coclustering"), view);
  showTraces(byId("traces"), view);
  byId("manual").hidden = !visit.gates;
  if (visit.gates) {
    const colours = gateColours(visit);
    const [total, matched, limited] = visit.gates.scores;
    byId("sample-scores").textContent = `Total F ${total} · matched F ${matched} · limited F ${limited}`;
    drawDensity(byId("gated"), view, "gates", visit.gates.names, colours, []);
    showOverlap(byId("overlap"), view, colours);
  }
}

function change(settings) {
  Object.assign(view, settings);
  drawFilm();
  showVisit();
}

function openSample(patient, label) {
  byId("evidence")?.close();
  choosePatient(patient, label);
  byId("samples").scrollIntoView();
}

/** What opens one of the study's samples, or nothing if the page had no room for its plots. */
function opener(sample) {
  const { patient, visit } = STUDY.samples[sample];
  const index = STUDY.patients.indexOf(patient);
  return byId(`plots-${index}`) && (() => openSample(index, visit));
}

function pickPopulation(event) {
  const row = event.target.closest("[data-population]");
  if (!row || (event.key && event.key !== "Enter")) return;
  const table = row.parentElement;
  const index = Number(row.dataset.population);
  const others = view.picked.filter((each) => each !== index);
  change({ picked: view.picked.includes(index) ? others : [...others, index] });
  if (event.key) table.querySelector(`[data-population="${index}"]`).focus();
}

function linkFigures() {
  for (const line of document.querySelectorAll('figure [id^="patient-"]')) {
    const index = line.id.split("-")[1];
    const hint = document.createElementNS(line.namespaceURI, "title");
    hint.textContent = `Patient ${STUDY.patients[index]}`;
    line.prepend(hint);
    if (!byId(`plots-${index}`)) continue;
    line.classList.add("opens-patient");
    line.onclick = () => openSample(index);
  }
}

byId("patient").onchange = ({ target }) => choosePatient(target.value);
byId("visit").onchange = ({ target }) => chooseVisit(target.selectedIndex);
byId("earlier").onclick = () => chooseVisit(byId("visit").selectedIndex - 1);
byId("later").onclick = () => chooseVisit(byId("visit").selectedIndex + 1);
byId("across").onchange = ({ target }) => change({ across: target.selectedIndex });
byId("up").onchange = ({ target }) => change({ up: target.selectedIndex });
byId("thresholds").onchange = ({ target }) => change({ thresholds: target.checked });
byId("samples").onclick = byId("samples").onkeydown = pickPopulation;
// A browser may restore the controls of a reloaded page.
view.thresholds = byId("thresholds").checked;
for (const chip of document.querySelectorAll("[data-sample]")) {
  chip.onclick = opener(chip.dataset.sample);
  chip.disabled = !chip.onclick;
}
choosePatient(byId("patient").value);
linkFigures();
onResize(() => change({}));
