import numpy as np
import pytest

from skewgate.events.fcs_writer import write_fcs


def test_visits_are_chained_in_time_whatever_the_order_of_the_rows(trial):
    trial.write_sheet(("P10", "W2", "a.csv"), ("P2", "W10", "b.csv"), ("P2", "W2", "a.csv"))
    study, _ = trial.review()
    chain = [(v.sample.folder, v.previous and v.previous.time) for v in study.visits]
    assert chain == [("samples/P2/W2", None), ("samples/P2/W10", "W2"), ("samples/P10/W2", None)]


def test_the_chain_passes_over_an_excluded_row_whose_file_need_not_exist(trial):
    rows = [("P1", "1", "a.csv", ""), ("P1", "2", "lost.csv", "yes"), ("P1", "3", "b.csv", "no")]
    trial.write_sheet(*rows, extra=["Exclude"])
    study, _ = trial.review()
    assert study.visits[1].previous.time == "1"
    assert [sample.time for sample in study.excluded] == ["2"]


def test_all_problems_are_listed_at_once(trial):
    trial.write_events("c.csv", markers=("CD3", "CD8"))
    trial.add_row("P1", "W2", "b.csv", "drug")
    trial.add_row("P2", "W2", "lost.csv", "drug")
    trial.add_row("P1", "later", "c.csv", "drug")
    _, findings = trial.review("sed: 1\nsampler: {draws: 0}\nthresholds: {CD99: 1}")
    message = str(findings.error())
    for part in ("`sed`", "sampler.draws", "already on", "lost.csv", "time_order", "CD99", "c.csv"):
        assert part in message


def test_later_visits_take_the_first_visits_markers(trial):
    trial.write_events("b.csv", markers=("cd4", "CD8", "cd3"))
    study, _ = trial.review()
    assert [visit.markers for visit in study.visits] == [["CD3", "CD4"]] * 2


def test_a_missing_marker_spoils_only_its_sample_and_lists_those_present(trial):
    trial.write_events("b.csv", markers=("CD3", "CD19"))
    study, findings = trial.review()
    assert not findings.problems and study.visits[0].fault is None
    assert "CD4" in study.visits[1].fault and "CD19" in study.visits[1].fault


def test_visits_whose_keywords_give_different_transforms_are_refused(trial):
    values = np.random.default_rng(0).uniform(1, 1000, (50, 2))
    for name, top in (("a.fcs", "262144"), ("b.fcs", "1024")):
        ranges = {"$P1R": top, "$P2R": top}
        write_fcs(trial.folder / name, values, ["FL1-A", "FL2-A"], ["CD3", "CD4"], ranges)
    trial.write_sheet(("P1", "1", "a.fcs"), ("P1", "2", "b.fcs"))
    (problem,) = trial.review()[1].problems
    assert "`transform`" in problem and "b.fcs" in problem
    assert trial.review("transform: logicle")[0]


PHENOTYPE = "phenotypes: {T: CD3+}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("phenotypes: {T: CD8+}", "CD8"),
        ("thresholds: {CD44: 1}", "line 2: thresholds: CD44 is not a fitted marker"),
        ("model: {entries: [{location: {CD3: 1, CD4: 1, X: 1}}]}", "X is not a fitted"),
        ("gates: gate", "no file has a column `gate`"),
        ("model: {start_from: gates}", "patient P1 has none"),
        ("model: {start_from: gate}", "it may be vague or gates"),
        ("model: {start_from: a.csv}", "not a NetCDF file"),
        ("compensation: lost.csv", "lost.csv does not exist"),
        ("results: .", "folder of its own"),
        ("results: 'run{1}'", "braces"),
        (PHENOTYPE + "contrasts: {c: {from: W2, to: 10}}", "`10` is not one of W2, W10"),
        (PHENOTYPE + "contrasts: {c: {from: W2, to: W2}}", "the same time"),
        (PHENOTYPE + "contrasts: {c: {from: W2, to: W10, by: arms}}", "Did you mean `arm`?"),
    ],
)
def test_settings_that_do_not_fit_the_files(trial, text, message):
    (problem,) = trial.review(text)[1].problems
    assert message in problem


@pytest.mark.parametrize(
    ("patient", "arm", "message"),
    [("P1", "placebo", "P1 (drug, placebo)"), ("P2", "Drug", "drug and Drug differ only in case")],
)
def test_groups_must_be_clear(trial, patient, arm, message):
    trial.add_row(patient, "W12", "a.csv", arm)
    _, findings = trial.review(PHENOTYPE + "contrasts: {c: {from: W2, to: W12, by: arm}}")
    (problem,) = findings.problems
    assert message in problem


def test_a_patient_may_change_arm_after_the_visits_that_are_compared(trial):
    trial.add_row("P1", "W12", "a.csv", "placebo")
    assert trial.review(PHENOTYPE + "contrasts: {c: {from: W2, to: W10, by: arm}}")[0]


def test_a_contrast_waits_for_a_visit_that_is_still_to_come(trial):
    contrasts = "contrasts: {now: {from: W2, to: W10, by: ARM}, later: {from: W2, to: W20}}"
    study, findings = trial.review(f"{PHENOTYPE}time_order: [W2, W10, W20]\n{contrasts}")
    assert {name: contrast.by for name, contrast in study.contrasts.items()} == {"now": "arm"}
    assert "`later` is left out" in findings.warnings[0]


def test_exports_of_the_tree_need_an_atlas(trial):
    assert trial.review("exports: [gates, workbook]")[0].settings.exports == ["gates", "workbook"]
    (problem,) = trial.review("exports: [counts, workbook]\natlas: none")[1].problems
    assert "workbook can only be made from the tree" in problem and "atlas: none" in problem
