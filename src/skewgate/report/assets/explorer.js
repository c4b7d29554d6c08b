// The controls of the samples section. A patient's data is parsed only when it is asked for.

const view = { patient: null, visit: null, across: 0, up: 0, picked: [], thresholds: false };

function offer(select, names, chosen) {
  select.replaceChildren(...names.map((name, index) => new Option(name, index)));
  select.selectedIndex = chosen;
}

/** Keep the visit and the markers where the next patient has them too. */
function choosePatient(index, time = view.visit?.time) {
  const patient = JSON.parse(byId(`plots-${index}`).textContent);
  patient.name = NAMES.patients[index];
  const kept = [view.across, view.up].map((at) => patient.markers.indexOf(view.patient?.markers[at]));
  [view.across, view.up] = kept.includes(-1) ? patient.pair : kept;
  Object.assign(view, { patient, picked: [] });
  byId("patient").value = index;
  offer(byId("across"), patient.markers, view.across);
  offer(byId("up"), patient.markers, view.up);
  offer(byId("visit"), patient.visits.map((visit) => visit.time), 0);
  const frames = patient.visits.map((visit, at) => {
    const frame = element("button", "", element("canvas"), visit.time);
    frame.classList.toggle("urgent", visit.warnings.some(({ urgent }) => urgent));
    frame.onclick = () => chooseVisit(at);
    return frame;
  });
  byId("film").replaceChildren(...frames);
  byId("film").hidden = byId("course-panel").hidden = frames.length < 2;
  byId("heatmap-panel").classList.toggle("wide", patient.markers.length > 5 || frames.length < 2);
  drawFilm();
  chooseVisit(Math.max(patient.visits.findIndex((visit) => visit.time === time), 0));
}

function chooseVisit(index) {
  const { visits } = view.patient;
  view.visit = visits[index];
  byId("visit").selectedIndex = index;
  byId("earlier").disabled = index === 0;
  byId("later").disabled = index === visits.length - 1;
  const film = byId("film");
  [...film.children].forEach((frame, at) => frame.setAttribute("aria-pressed", at === index));
  film.scrollLeft = film.children[index].offsetLeft - film.clientWidth / 2;
  showVisit();
}

function drawFilm() {
  if (byId("film").hidden) return;
  const canvases = byId("film").querySelectorAll("canvas");
  view.patient.visits.forEach((visit, at) => drawThumbnail(canvases[at], visit, view));
}

function showVisit() {
  const { patient, visit } = view;
  byId("sample-name").textContent = `Patient ${patient.name}, visit ${visit.time}`;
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
  if (patient.visits.length > 1) drawCourse(byId("course"), view);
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

function openSample(patient, time) {
  choosePatient(patient, time);
  byId("samples").scrollIntoView();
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
    hint.textContent = `Patient ${NAMES.patients[index]}`;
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
for (const chip of document.querySelectorAll("[data-patient]")) {
  chip.onclick = () => openSample(chip.dataset.patient, chip.dataset.time);
}
window.onresize = () => change({});
// A browser may restore the controls of a reloaded page.
view.thresholds = byId("thresholds").checked;
choosePatient(byId("patient").value);
linkFigures();
