"""A column has one type, and `check` says so, with who enters each contrast."""

import numpy as np
import openpyxl
import pytest

from skewgate.study.columns import number
from skewgate.study.designs import lay_out


@pytest.fixture
def sheet(trial):
    """Write a row for each patient, from each column's values with spaces between them."""

    def write(**columns):
        values = zip(*(text.split() for text in columns.values()), strict=True)
        rows = [(f"P{at}", "1", f"{at}.csv", *own) for at, own in enumerate(values, start=1)]
        for seed, row in enumerate(rows):
            trial.write_events(row[2], seed, cells=50)
        trial.write_sheet(*rows, extra=list(columns))
        return trial

    return write


def questions(trial, text):
    study, findings = trial.review(text)
    assert study, findings.problems
    (layout,) = lay_out(study.contrasts, study.sheet())
    return layout.questions()


@pytest.mark.parametrize(
    ("column", "keys"),
    [("day", "batch: day"), ("run", ""), ("day", "columns: {day: name}")],
)
def test_batches_named_by_number_are_no_slope(sheet, column, keys):
    runs = "240305 " * 4 + "240312 " * 4 + "240319 " * 3 + "240326"
    trial = sheet(group="a a a b a b b b a a b a", **{column: runs})
    (question,) = questions(
        trial, f"{keys}\ncontrasts: {{c: {{between: group, adjust: {column}}}}}"
    )
    matrix, effect, _ = question.parts[0].design
    # No straight line through the runs' numbers could take these out.
    shares = np.repeat([0, 2, -1, 1], [4, 4, 3, 1]) + 0.5 * matrix[:, 1]
    assert effect @ np.linalg.lstsq(matrix, shares)[0] == pytest.approx(0.5)


@pytest.mark.parametrize("typed", ["NA", "n/a", "#N/A", "-", "Unknown"])
def test_a_missing_value_is_no_group(sheet, typed):
    trial = sheet(response="CR CR CR PD PD PD " + f"{typed} " * 3)
    (question,) = questions(trial, "contrasts: {c: {between: response}}")
    assert (question.group, len(question.parts[0].patients)) == ("PD - CR", 6)
    assert "lack of `response`: patient P7, P8, P9" in trial.review()[1].warnings[0]


def test_a_stray_stop_or_space_that_makes_a_new_group_or_patient_is_told(sheet):
    trial = sheet(arm="CD4+ CD4+ CD4+. CD4- CD4-")
    trial.sheet.write_text(trial.sheet.read_text().replace("P2", "P 1"))
    of_ids, of_arms = trial.review("contrasts: {c: {between: arm}}")[1].warnings
    assert "in `patient`, `P1` and `P 1` are taken to differ" in of_ids
    assert "in `arm`, `CD4+` and `CD4+.` are taken to differ" in of_arms


def test_the_user_says_what_counts_as_missing(sheet):
    trial = sheet(region="EU EU NA NA tbd")
    (question,) = questions(trial, "missing: tbd\ncontrasts: {c: {between: region}}")
    assert (question.group, len(question.parts[0].patients)) == ("NA - EU", 4)


def test_a_quantity_makes_no_groups_and_the_advice_works(sheet):
    trial = sheet(bmi="19 21 21 25 28 33 33")
    (problem,) = trial.review("contrasts: {c: {between: bmi}}")[1].problems
    assert "holds a quantity, and not groups" in problem and "`with: bmi`" in problem
    (slope,) = questions(trial, "contrasts: {c: {with: bmi}}")
    assert (slope.effect, len(slope.parts[0].patients)) == ("slope", 7)
    assert len(questions(trial, "columns: {bmi: name}\ncontrasts: {c: {between: bmi}}")) == 10


def test_a_few_doses_are_groups(sheet):
    found = questions(sheet(dose="0 0 5 5 50 50"), "contrasts: {c: {between: dose, against: 0}}")
    assert [question.group for question in found] == ["5 - 0", "50 - 0"]


def test_a_workbooks_merged_cell_holds_for_each_of_its_rows(sheet):
    trial = sheet(arm="a a a a b b b b b")
    book = openpyxl.Workbook()
    for line in trial.sheet.read_text().splitlines():
        book.active.append(line.split("\t"))
    for cells in ("B2:B10", "D2:D5", "D6:D10"):
        book.active.merge_cells(cells)
    book.save(trial.folder / "samples.xlsx")
    trial.set(samples="samples.xlsx", contrasts={"c": {"between": "arm"}})
    (question,) = questions(trial, None)
    assert question.parts[0].design.groups.sum(axis=0).tolist() == [4, 5]


def test_check_prints_the_types_and_who_enters(sheet, skewgate):
    trial = sheet(
        arm="a a a b b b NA",
        age="31 45,5 NA 60 52 38 40",
        plate="11 12 11 12 11 12 11",
        days="20 90 45 300 0 150 NA",
        died="1 1 1 0 1 1 0",
    )
    trial.review(
        "contrasts:\n  arms: {between: arm, adjust: age}\n  life: {until: days, event: died}"
    )
    status, said = skewgate("check", trial.study)
    assert status == 0
    for line in (
        "arm: names (a, b); missing in 1 sample",
        "age: a quantity, from 31 to 60; missing in 1 sample",
        "plate: names (11, 12)",
        "died: names (0, 1)",
        "arms: 5 patients (2 a, 3 b)",
        "Left out for lack of `arm`: P7",
        "Left out for lack of `age`: P3",
        "life: 5 patients",
        "Left out for lack of `days`: P7",
        "Left out for a `days` that is not after the visit: P5",
    ):
        assert line in said


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ("contrasts: {c: {with: arm}}", "`arm` must hold numbers"),
        ("contrasts: {c: {with: dose}}", "who differ in it"),
        ("contrasts: {c: {until: days}}", "`until` and `event` go together"),
        ("contrasts: {c: {until: days, event: died}}", "`died` shows 2 events"),
        ("contrasts: {c: {until: days, event: status}}", "Write 1 or yes"),
        ("contrasts: {c: {until: days, event: died, by: arm}}", "under `adjust`"),
        ("contrasts: {c: {between: arm, against: placbo}}", "Did you mean `placebo`?"),
        ("contrasts: {c: {between: arm, pairs: [drug, drug]}}", "two different groups"),
        ("contrasts: {c: {between: arm, groups: {x: [drug], y: [drug]}}}", "`drug` twice"),
        ("contrasts: {c: {between: arm, baseline: adjust}}", "needs `from` and `to`"),
        ("contrasts: {c: {between: arm, primary: NK cel}}", "Did you mean `NK cell`?"),
        ("counts: dayz", "Did you mean `days`?"),
        ("counts: died", "not above zero for P1"),
        ("columns: {arm: quantity}", "`arm` must hold numbers"),
    ],
)
def test_check_refuses_a_question_that_has_no_answer(sheet, skewgate, keys, reason):
    trial = sheet(
        arm="drug drug drug placebo placebo placebo",
        dose="5 5 5 5 5 5",
        days="20 90 45 300 10 150",
        died="0 1 0 0 1 0",
        status="1 2 2 1 2 2",
    )
    trial.review(keys)
    status, said = skewgate("check", trial.study)
    assert status == 1 and reason in " ".join(said.split())


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("1 250", 1250),
        ("1 250,5", 1250.5),
        ("1,250.5", 1250.5),
        ("1.250,5", 1250.5),
        ("1,250,000", 1_250_000),
        ("1'250", 1250),
        ("12,5", 12.5),
        ("1,25,0", None),
        ("1.250.5", None),
    ],
)
def test_thousands_are_read_where_they_can_be_nothing_else(typed, value):
    assert number(typed) == value


@pytest.mark.parametrize("counts", ["1.250 2.807", "310,000 1,250,000", "1,250 900"])
def test_counts_that_may_be_thousands_or_fractions_are_refused(sheet, counts):
    (problem,) = sheet(cells=counts).review("counts: cells")[1].problems
    assert "could be thousands or a fraction" in problem
