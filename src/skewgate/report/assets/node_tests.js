// A node's tests, in words and as tables.

const contrastOf = ({ layout }) => STUDY.layouts[layout];
const layoutLine = (layout) =>
  STUDY.layouts.includes(layout) ? `Contrast: ${layout.name} (${layout.compares})` : `Samples: ${layout.name}`;
const pValue = (p) => (p < 0.001 ? "< 0.001" : inDigits(p));

/** Who is compared, as in "vaccine − placebo". */
function questionName({ effect, group }) {
  const who = group === "all" ? (effect === "overall" ? "any group" : "all patients") : group.replace(" - ", " − ");
  return who + (effect.startsWith("trend") ? ", trend" : effect === "interaction" ? ", interaction" : "");
}

const isRatio = ({ feature, question }) => feature < SHARES.length || question.effect === "survival";

/** What a test's estimate is. */
function measureOf({ feature, question }) {
  if (question.effect === "survival")
    return `hazard ratio per unit of ${SHARES[feature] ? "log-odds" : "the transformed scale"}`;
  const measure =
    { parent: "odds ratio", all: "odds ratio", absolute: "ratio" }[SHARES[feature]] ?? "shift on the transformed scale";
  return measure + question.step[1];
}

/** The estimate and its interval. Where one side has no cells, it is a bound. */
function sizeOf(test) {
  const values = [test.estimate, test.low, test.high];
  const [value, low, high] = values.map((each) => inDigits(isRatio(test) ? Math.exp(each) : each, 3));
  if (values.slice(1).some(Number.isNaN) || !values.slice(1).some(Number.isFinite)) return "–";
  if (!Number.isFinite(test.high)) return `> ${low}`;
  return Number.isFinite(test.low) ? `${value} (${low} to ${high})` : `< ${high}`;
}

const testInWords = (test) =>
  `${labelOf(test.node)}, ${featureName(test.node, test.feature)}; ${questionName(test.question)}: ` +
  (test.p >= 0
    ? `${measureOf(test)} ${sizeOf(test)}${test.fold && `, fold change ${test.fold}`}, adjusted p ${pValue(test.p)}. ${test.caveat}`
    : "too few cells to test");

function verdictOf({ p, lead, primary, significant, caveat, origin }) {
  const tags = [
    primary && "primary",
    lead && "lead",
    significant && origin === "inherited" && "as its parent",
    !(p >= 0) && "not tested",
  ];
  const doubt = Object.assign(element("span", "tag doubt", "caveat"), { title: caveat });
  return element(
    "td",
    "verdicts",
    ...tags.filter(Boolean).map((tag) => element("span", "tag", tag)),
    ...(caveat ? [doubt] : []),
  );
}

const hasFolds = (tests) => tests.some(({ fold }) => fold);

function testRow(test, withFolds, ...first) {
  const { question, patients, visits, fold, p } = test;
  const span = visits && contrastOf(question).steps.length > 2 ? `, ${visits}` : "";
  return element(
    "tr",
    test.clear ? "clear" : "",
    ...first,
    element("td", "question", questionName(question) + span),
    element("td", "figure", `${patients}`),
    element("td", "figure estimate", sizeOf(test)),
    ...(withFolds ? [element("td", "figure estimate fold", fold)] : []),
    element("td", "figure estimate", pValue(p)),
    verdictOf(test),
  );
}

function testHeader(measure, withFolds, ...first) {
  const titles = [
    ...first,
    "In",
    "Patients",
    `${measure} (95 % interval)`,
    ...(withFolds ? ["Fold change"] : []),
    "Adjusted p",
    "",
  ];
  return element("tr", "", ...titles.map((title, at) => element("th", at > first.length ? "figure" : "", title)));
}

const inOrder = (tests) => {
  const place = ({ question }) => ATLAS.tests.questions.indexOf(question);
  return [...tests].sort(
    (a, b) => a.question.layout - b.question.layout || a.feature - b.feature || place(a) - place(b),
  );
};
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** The tests of one feature in one contrast, with their caveats in full. */
function showChosenTests({ node, layout, feature }) {
  const tests = inOrder(node.tests.filter((test) => contrastOf(test.question) === layout && test.feature === feature));
  const rows = tests.map((test) => testRow(test, hasFolds(tests)));
  byId("chosen-tests").replaceChildren(
    ...(rows.length ? [testHeader(capitalised(measureOf(tests[0])), hasFolds(tests)), ...rows] : []),
  );
  const caveats = [...new Set(tests.map(({ caveat }) => caveat).filter(Boolean))];
  const untested = node.searched && STUDY.layouts.includes(layout) ? "No significant test." : "Not tested.";
  byId("chosen-caveats").replaceChildren(
    ...(rows.length
      ? caveats.map((text) => element("p", "doubt", text.replaceAll("`", "")))
      : [element("p", "quiet", untested)]),
  );
  for (const row of byId("all-tests").rows)
    row.classList.toggle(
      "picked",
      tests.some((test) => row.dataset.test === testAddress(test)),
    );
}

function showAllTests(node) {
  const tests = inOrder(node.tests);
  const withFolds = hasFolds(tests);
  const several = STUDY.layouts.length > 1;
  const rows = tests.map((test, at) => {
    const opens = testAddress(test) !== (tests[at - 1] && testAddress(tests[at - 1]));
    const link = linkTo(testAddress(test), featureName(node, test.feature));
    link.onclick = () => setTimeout(() => byId("test-part").scrollIntoView());
    const isNewMeasure = opens || measureOf(test) !== measureOf(tests[at - 1]);
    const about = [...(several ? [opens ? contrastOf(test.question).name : ""] : []), opens ? link : ""];
    const row = testRow(
      test,
      withFolds,
      ...about.map((each) => element("td", "", each)),
      element("td", "measure", isNewMeasure ? measureOf(test) : ""),
    );
    row.classList.toggle("opens", opens);
    row.dataset.test = testAddress(test);
    return row;
  });
  byId("all-tests").replaceChildren(
    testHeader("Estimate", withFolds, ...(several ? ["Contrast"] : []), "Of", "As"),
    ...rows,
  );
  byId("all-tests-part").hidden = !tests.length;
  byId("all-tests-count").textContent = `${tests.filter(({ clear }) => clear).length} of ${tests.length} are clear`;
  byId("all-tests-searched").hidden = !node.searched;
}

/** Links to the nodes below, and to the subsets of it that the search found. */
function showChildren(node) {
  const chip = (child) => linkTo(nodeAddress(child), shortLabel(child, node));
  for (const [id, searched] of [
    ["node-children", false],
    ["node-subsets", true],
  ]) {
    const own = node.children.filter((child) => child.searched === searched);
    byId(id).replaceChildren(...own.map(chip));
    byId(id).parentElement.hidden = !own.length;
  }
}
