"""Contrasts that do not fit the sheet are refused, and weak ones are named."""

import pytest


@pytest.fixture
def cohort(trial):
    """Six patients at three visits. Each visit has its own run, and `site` follows the arm."""
    rows = [
        (f"P{p}", time, f"{p}{time}.csv", "ab"[p % 2], age, "xy"[p % 2], f"r{time}", f"d{p // 2}")
        for p, age in enumerate(["31", "45,5", "NA", "60", "52", "38"])
        for time in ("0", "4", "8")
    ]
    for seed, row in enumerate(rows):
        trial.write_events(row[2], seed)
    trial.write_sheet(*rows, extra=["arm", "Age", "site", "run", "day"])
    return trial


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("by: arm", "say what to compare"),
        ("from: 0, to: 4, between: arm", "use `by`"),
        ("between: arm", "Name one of 0, 4, 8 with `at`"),
        ("between: arm, at: 0, by: site", "no `site` has two groups of `arm`"),
        ("over: [0]", "two visits or more"),
        ("over: [0, 4, 4]", "the same time twice"),
        ("over: [0, 4, 12]", "`12` is not one of 0, 4, 8"),
        ("from: 0, to: 4, adjust: [ages]", "Did you mean `Age`?"),
        ("between: arm, at: 0, adjust: arm", "under both"),
        ("tubes: [medium, peptide], at: 0", "the study has none"),
    ],
)
def test_a_faulty_contrast_is_refused(cohort, keys, said):
    (problem,) = cohort.review(f"contrasts: {{c: {{{keys}}}}}")[1].problems
    assert said in problem


@pytest.mark.parametrize(
    ("typed", "said"), [(">59", "holds numbers, and also >59"), ("1.060", "could be thousands")]
)
def test_an_unclear_number_is_refused(cohort, typed, said):
    cohort.sheet.write_text(cohort.sheet.read_text().replace("\t60\t", f"\t{typed}\t"))
    (problem,) = cohort.review("contrasts: {c: {from: 0, to: 4, adjust: age}}")[1].problems
    assert said in problem


def test_the_studys_batch_is_checked_against_each_contrast(cohort):
    asked = "contrasts: {c: {from: 0, to: 4}, d: {between: arm, at: 0}}"
    (warning,) = (w for w in cohort.review(f"batch: RUN\n{asked}")[1].warnings if "contrast" in w)
    assert "contrast `c`: The batch, `run`, is confounded with the change (all)" in warning


def test_a_course_runs_on_the_visits_so_far_and_needs_no_phenotypes(cohort):
    text = "time_order: [0, 4, 8, 12]\ncontrasts: {c: {over: [0, 4, 8, 12], by: ARM}}"
    study, findings = cohort.review(text)
    assert (study.contrasts["c"].over, study.contrasts["c"].by) == (["0", "4", "8"], "arm")
    assert not findings.warnings


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("between: arm, at: 0, adjust: age", "Left out for lack of `Age`: patient P2."),
        ("between: arm, at: 0, adjust: site", "cannot be told from site"),
    ],
)
def test_a_weak_covariate_is_named(cohort, keys, said):
    (warning,) = cohort.review(f"contrasts: {{c: {{{keys}}}}}")[1].warnings
    assert said in warning
