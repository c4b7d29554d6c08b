"""Sheets and panels as labs have them: tubes, pooled files, changing labels, workspaces."""

import numpy as np
import pytest
from events.workspace_text import population, sample, workspace

from skewgate import steps
from skewgate.events.fcs_writer import write_fcs
from skewgate.runs.checksums import checksums
from skewgate.runs.plan import make_plan
from skewgate.storage.events import read_events
from skewgate.study.starter import start_study


def jobs(trial):
    study, findings = trial.review()
    assert study and not findings.bad_samples, findings
    plan = make_plan(study, checksums(study.files(), trial.folder / "sums.json"))
    return {folder: sample["jobs"] for folder, sample in plan["samples"].items()}


def prepared(trial, folder):
    job, output = jobs(trial)[folder]["prepare"], trial.folder / "events.nc"
    files = {name: trial.folder / path if path else None for name, path in job["files"].items()}
    steps.prepare(**files, **job["arguments"], output=output)
    return read_events(output)


def write_labelled(trial, name, labels):
    values = np.random.default_rng(1).lognormal(7, 1, (200, len(labels)))
    write_fcs(trial.folder / name, values, list(labels), list(labels.values()))


def test_a_visits_tubes_follow_each_other_with_the_control_first(trial):
    rows = [("P1", time, "a.csv", tube) for time in ("2", "1") for tube in ("CMV+EBV", "unstim")]
    trial.write_sheet(*rows, extra=["Stimulus"])
    (problem, _) = trial.review()[1].problems
    assert "`tubes`" in problem and "`pool_files: true`" in problem
    study, _ = trial.review("tubes: stimulus")
    folders = [f"samples/P1/{time}+{tube}" for time in "12" for tube in ("unstim", "CMV%2BEBV")]
    assert [visit.sample.folder for visit in study.visits] == folders
    assert [visit.previous.folder for visit in study.visits[1:]] == folders[:-1]
    assert [visit.same_visit for visit in study.visits] == [False, True, False, True]
    assert len({own["fit"]["arguments"]["seed"] for own in jobs(trial).values()}) == 4
    study, _ = trial.review("tubes: stimulus\ntube_order: [CMV+EBV, unstim, SEB]")
    assert study.tubes == ["CMV+EBV", "unstim"]


@pytest.mark.parametrize(
    ("text", "tube", "message"),
    [
        ("tubes: stimulis", "b", "Did you mean `stimulus`?"),
        ("tubes: stimulus", "", "line 3: has no stimulus"),
        ("tubes: stimulus", "A", "a and A differ only in case"),
        ("tubes: stimulus\ntube_order: [a]", "b", "`tube_order` lacks b"),
        ("pool_files: true", "b", "would count twice"),
        ("clean: [debris, dubs]", "b", "`dubs` cannot be read"),
        ("panel: [CD3]", "b", "give pairs"),
        ("keep: [{gate: Live, in: none.wsp}]", "b", "none.wsp does not exist"),
    ],
)
def test_faults_in_these_keys(trial, text, tube, message):
    trial.write_sheet(("P1", "1", "a.csv", "a"), ("P1", "1", "a.csv", tube), extra=["stimulus"])
    assert any(message in problem for problem in trial.review(text)[1].problems)


def test_files_are_pooled_by_marker_with_their_gates(trial):
    trial.write_events("b.csv", markers=("cd4", "CD3"), cells=90)
    (trial.folder / "gates.csv").write_text("gate\n" + "T\n" * 90)
    rows = [("P1", "1", "a.csv", "", "x"), ("P1", "1", "b.csv", "gates.csv", "y")]
    trial.write_sheet(*rows, extra=["gates", "run"])
    (visit,) = trial.review("pool_files: true")[0].visits
    assert (visit.cells, visit.sample.columns) == (390, {"run": "x + y"})
    events = prepared(trial, "samples/P1/1")
    second = np.loadtxt(trial.folder / "b.csv", delimiter=",", skiprows=1)
    assert np.array_equal(events.values[300:], second[:, ::-1])
    assert events.gates.tolist() == [-1] * 300 + [0] * 90
    before = jobs(trial)["samples/P1/1"]["fit"]["params"]
    trial.write_events("b.csv", seed=9)
    assert jobs(trial)["samples/P1/1"]["fit"]["params"] != before


def test_labels_that_change_between_visits_are_followed_and_told(trial):
    write_labelled(trial, "1.fcs", {"FITC-A": "CD3", "PE-A": "CD8"})
    write_labelled(trial, "2.fcs", {"FITC-A": "CD3", "PE-A": "CD38", "APC-A": "CD8a APC-H7"})
    trial.write_sheet(("P1", "1", "1.fcs"), ("P1", "2", "2.fcs"))
    events = prepared(trial, "samples/P1/2")
    assert events.markers == ["CD3", "CD8"]
    for warnings in (events.warnings, trial.review()[1].warnings):
        for told in ("is read as CD8", "CD8 from PE-A to APC-A", "did not have it: CD38"):
            assert any(told in warning for warning in warnings)


def test_a_visit_that_lost_its_labels_is_told_the_panel_that_would_mend_it(trial):
    write_labelled(trial, "P1_W1.fcs", {"FITC-A": "CD3", "PE-A": "CD8"})
    write_labelled(trial, "P1_W2.fcs", {"FITC-A": "", "PE-A": ""})
    trial.write_sheet(("P1", "1", "P1_W1.fcs"), ("P1", "2", "P1_W2.fcs"))
    line = trial.review()[1].bad_samples[0].split("`")[1]
    assert line == "panel: {FITC-A: CD3, PE-A: CD8}"
    assert not trial.review(line)[1].bad_samples
    start_study(trial.folder / "draft", trial.folder)
    assert "#   FITC-A: CD3\n#   PE-A: CD8\n\n" in (trial.folder / "draft/study.yaml").read_text()


def test_catalysts_panel_gives_the_names_and_both_lists(trial):
    write_labelled(trial, "1.fcs", dict.fromkeys(["Nd144Di", "Nd145Di", "Yb172Di", "Er170Di"], ""))
    trial.write_sheet(("P1", "1", "1.fcs"))
    rows = "Nd144Di;CD3;type\n145Nd;CD4;Type\nYb172Di;pS6;state\nEr170Di;CD45;none\nY89Di;CD2;none"
    (trial.folder / "panel.csv").write_text(f"fcs_colname;antigen;marker_class\n{rows}")
    assert (
        "`panel` names Y89Di, which no file has" in trial.review("panel: panel.csv")[1].warnings[0]
    )
    events = prepared(trial, "samples/P1/1")
    assert (events.markers, list(events.unclustered)) == (["CD3", "CD4"], ["pS6"])
    assert events.left_out == {"CD45 (Er170Di)": "not in `markers`"}


def test_a_viability_dye_that_the_model_names_is_still_clustered(trial):
    write_labelled(trial, "1.fcs", {"FITC-A": "CD3", "PE-A": "l/d"})
    trial.write_sheet(("P1", "1", "1.fcs"))
    study, _ = trial.review("model: {entries: [{location: {l/d: 9000}}]}")
    assert study.visits[0].markers == ["CD3", "l/d"]


def test_a_phenotype_may_keep_the_label_that_an_analyte_has_replaced(trial):
    values = np.random.default_rng(1).lognormal(7, 1, (200, 2))
    write_fcs(trial.folder / "1.fcs", values, ["A", "B"], ["Leu-2", "CD3"], {"$P1ANALYTE": "CD8"})
    trial.write_sheet(("P1", "1", "1.fcs"))
    for marker in ("Leu-2", "CD8"):
        study, _ = trial.review(f"phenotypes: {{killer: CD3+ {marker}+}}")
        assert study.visits[0].markers == [marker, "CD3"]


def test_gating_another_sample_in_the_workspace_reruns_no_other(trial):
    def params(*samples):
        (trial.folder / "manual.wsp").write_text(workspace(*samples))
        first = jobs(trial)["samples/P1/W2"]
        return first["prepare"]["params"], first["fit"]["params"]

    def gated(name, low):
        return sample(name, population("live", "CD3", -9, 20, population("T", "CD4", low, 20)))

    trial.set(gates="manual.wsp", keep=[{"gate": "live", "in": "manual.wsp"}])
    before = params(gated("a.csv", 5))
    assert params(gated("a.csv", 5), gated("b.csv", 4)) == before
    prepare, fit = params(gated("a.csv", 6))
    assert prepare != before[0] and fit == before[1]
    trial.set(model={"start_from": "gates"})
    assert params(gated("a.csv", 5))[1] != params(gated("a.csv", 6))[1]
    assert np.bincount(prepared(trial, "samples/P1/W2").gates + 1).tolist() == [200, 100]
    (trial.folder / "manual.wsp").write_text(workspace(gated("other.fcs", 5)))
    assert "has gates for none of the study's files" in trial.review()[1].problems[0]
