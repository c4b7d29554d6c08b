"""Each kind of finding in words and in its figure, from tables whose answer is known."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from cohort.simulated_tables import findings, flat_table, sheet, study_of

from skewgate.cohort.caveats import Doubts
from skewgate.cohort.findings import Context
from skewgate.cohort.responders import find_responses
from skewgate.events.transforms import Transform
from skewgate.report.cell_names import opening, plural
from skewgate.report.fold_changes import fold_change
from skewgate.report.lead_cards import lead_cards, response_cards
from skewgate.report.lead_figures import lead_figure
from skewgate.report.responders import Responses

ARCSINH = Transform("arcsinh", cofactor=5)
CHANGE = {"from": "0", "to": "1"}
TUBES = {"tubes": ["medium", "peptide"]}
# Twelve patients' factors, whose median is 1 in all and in each half.
SPREAD = np.tile([0.9, 0.95, 1, 1, 1.05, 1.1], 2)[:, None]
IN_B = (np.arange(12) >= 6)[:, None]


def table_of(percents, levels=None):
    """Monocytes among 100,000 cells, with their pS6. Both are (patient, sample)."""
    cells = 1000 * np.ravel(percents)
    medians = None if levels is None else ARCSINH.forward([[np.ravel(levels)]] * 2)
    table = flat_table([cells, 100_000 - cells], medians)
    table.nodes[1] = table.nodes[1]._replace(name="monocyte")
    return replace(table, markers=["pS6"][: len(table.markers)])


def with_tubes(rows):
    return [
        replace(row, tube=tube, columns=row.columns | {"tube": tube})
        for row in rows
        for tube in TUBES["tubes"]
    ]


def card_of(rows, keys, percents, levels=None, effect=None, **settings):
    """The monocytes' card, whether or not it is a lead, and the words in its figure."""
    study, table = study_of(rows, keys, **settings), table_of(percents, levels)
    feature = "abundance" if levels is None else "pS6"
    row = next(
        row
        for row in findings(study, table)
        if (row.name, row.feature) == ("monocyte", feature) and effect in (None, row.effect)
    )
    context = Context(Doubts(rows, np.zeros(len(rows), bool), []))
    (card,) = lead_cards(study, table, [row._replace(lead=1)], context, {"pS6": ARCSINH})
    return card, words_in(lead_figure(card, study.layouts[0]))


def words_in(canvas):
    texts = ElementTree.fromstring(canvas.as_svg(simulated=False)).itertext()
    return " ".join(" ".join(texts).split())


@pytest.mark.parametrize(
    ("keys", "percents", "effect", "claim"),
    [
        (
            CHANGE,
            SPREAD * [2, 8],
            None,
            "Monocytes rise from 2.0 to 8.0 % of all cells, from 0 to 1, in 12 of 12 patients.",
        ),
        (
            CHANGE,
            np.r_[SPREAD[:11] * [8, 2], [[8, 8.5]]],
            None,
            "Monocytes fall from 8.0 to 2.0 % of all cells, from 0 to 1, in 11 of 12 patients.",
        ),
        (
            CHANGE,
            np.c_[SPREAD, SPREAD[::-1]] * 3,
            None,
            "Monocytes show no clear change from 0 to 1: from 3.0 to 3.0 % of all cells.",
        ),
        (
            CHANGE | {"by": "arm"},
            SPREAD * np.where(IN_B, [2, 8], [2, 3]),
            "difference",
            "Monocytes rise more in b than in a, from 0 to 1: from 2.0 to 8.0 % of all cells, "
            "against 2.0 to 3.0 %.",
        ),
        (
            CHANGE | {"by": "arm"},
            SPREAD * np.where(IN_B, [8, 6], [8, 2]),
            "difference",
            "Monocytes fall less in b than in a, from 0 to 1: from 8.0 to 6.0 % of all cells, "
            "against 8.0 to 2.0 %.",
        ),
        (
            {"between": "arm", "at": "1", "against": "b"},
            SPREAD * np.where(IN_B, [5, 8], [5, 2]),
            None,
            "Monocytes are less frequent in a than in b at 1: 2.0 against 8.0 % of all cells.",
        ),
        (
            {"over": ["0", "1", "2"]},
            SPREAD * [2, 9, 3],
            None,
            "Monocytes rise from 2.0 to 9.0 % of all cells, from 0 to 1, in 12 of 12 patients.",
        ),
    ],
)
def test_a_share_is_told_with_its_medians_and_its_denominator(keys, percents, effect, claim):
    card, words = card_of(sheet(*percents.shape), keys, percents, effect=effect)
    assert card["claim"] == claim
    for part in ("Monocytes", "Contrast “c0”", "% of all cells", card["size"], "12 patients"):
        assert part in words


def test_what_could_not_be_tested_is_not_called_unchanged():
    card, _ = card_of(sheet(1), CHANGE, np.array([[2, 8]]))
    assert card["claim"].startswith("No test could be made of monocytes")
    assert card["size"] == "No estimate"


def test_a_crossover_compares_the_treatments_and_not_the_periods():
    arm = np.where(IN_B, ["drug", "placebo"], ["placebo", "drug"])
    keys = {"between": "arm", "against": "placebo"}
    card, _ = card_of(sheet(12, arm=arm), keys, SPREAD * np.where(arm == "drug", 6, 2))
    assert card["claim"] == (
        "Monocytes are more frequent in drug than in placebo: 6.0 against 2.0 % of all cells."
    )


def test_over_visits_the_control_tube_is_subtracted_and_the_words_say_so():
    rows, percents = with_tubes(sheet(12)), SPREAD * [1, 2, 1, 7]
    card, words = card_of(rows, CHANGE | TUBES, percents, tubes="tube")
    assert (
        "rise from 1.0 to 6.0 % of all cells in peptide over medium, from 0 to 1" in card["claim"]
    )
    assert "peptide less medium" in words


def test_medians_that_lean_against_an_adjusted_test_are_not_quoted():
    age = np.r_[20:26, 24:30]
    percents = 2 * np.exp(0.3 * (age - 20) - 0.6 * IN_B[:, 0])[:, None] * SPREAD**0.1
    card, _ = card_of(sheet(12, 1, age=age), {"between": "arm", "adjust": ["age"]}, percents)
    assert np.median(percents[6:]) > np.median(percents[:6])
    assert card["claim"] == "Monocytes are less frequent in b than in a, as a share of all cells."


@pytest.mark.parametrize(
    ("levels", "claim", "size"),
    [
        ([50, 400], "rises 8.0-fold (median 50 to 400), from 0 to 1", "Fold change 8.00 ("),
        ([6, 2], "falls 3.0-fold (median 6.0 to 2.0), from 0 to 1", "Fold change 0.33"),
        ([-0.2, 20], "rises over 20-fold (median −0.20 to 20)", "one side is at background"),
        ([0.1, 1.5], "rises (median 0.10 to 1.5)", "too near background for a fold change"),
    ],
)
def test_a_markers_change_is_a_fold_change_where_there_is_one(levels, claim, size):
    card, words = card_of(sheet(12), CHANGE, np.full((12, 2), 50), SPREAD * levels)
    assert card["claim"].startswith(f"pS6 in monocytes {claim}")
    assert size in card["size"]
    assert "Median pS6, instrument units" in words


def test_between_arms_a_fold_change_is_that_of_one_over_that_of_the_other():
    levels = SPREAD * np.where(IN_B, [100, 1200], [100, 300])
    keys, percents = CHANGE | {"by": "arm"}, np.full((12, 2), 50)
    card, _ = card_of(sheet(12), keys, percents, levels, "difference")
    assert card["claim"].startswith("pS6 in monocytes rises 4.0-fold more in b than in a")


@pytest.mark.parametrize("transform", [ARCSINH, Transform("log"), Transform("logicle")])
def test_a_fold_change_is_the_ratio_in_the_instruments_units_on_any_scale(transform):
    start, *ends = transform.forward([300, 1200, 900, 1500])
    assert fold_change(transform, start, tuple(ends - start))[:3] == pytest.approx([4, 3, 5])


def test_values_that_came_transformed_get_no_fold_change():
    fold = fold_change(Transform(), 400, (200, 150, 250))
    assert not fold.times and fold.in_words.startswith("Difference +200 (150 to 250)")


def test_survival_has_its_medians_and_its_numbers_at_risk():
    percents = np.arange(1.0, 13)[:, None]
    days = [10, 30, 20, 70, 40, 50, 60, 110, 80, 90, 120, 100]
    rows = sheet(12, 1, days=days, died=["yes"] * 10 + ["no", "yes"])
    card, words = card_of(rows, {"until": "days", "event": "died"}, percents)
    assert card["claim"] == (
        "A higher share of monocytes among all cells goes with longer survival: 95.0 days in the "
        "upper half of patients, against 35.0 days in the lower (medians)."
    )
    assert "0 20 40 60 80 100 120 days At risk > 6.50 6 6 6 6 5 3 1 ≤ 6.50 6 5 3 1 0 0 0" in words
    assert "11 events" in words


@pytest.mark.parametrize("patients", [4, 40])
def test_each_patient_has_both_tubes_and_a_verdict(patients):
    percents = np.tile([[0, 0.002], [0.01, 2], [0.01, 0.01], [0.02, 1]], (patients // 4, 1))
    study = study_of(with_tubes(sheet(patients, 1)), TUBES | {"by": "arm"}, tubes="tube")
    table, half = table_of(percents), patients // 2
    (card,) = response_cards(find_responses(study, table), table, {"c0": None}, {"c0": [1]})
    found = Responses(card, study.layouts, np.arange(2 * patients) == 3)
    assert found.claim == (
        f"{half} of {patients} patients respond to peptide, with more monocytes: "
        f"{half // 2} of {half} in a, {half // 2} of {half} in b."
    )
    rows = {row.patient: (row.cells, row.verdict) for row in found.rows}
    assert [rows[f"p{at}"] for at in range(4)] == [
        ([0, 2], "no clear response"),
        ([10, 2000], "responder *"),
        ([10, 10], "no clear response"),
        ([20, 1000], "responder"),
    ]
    words = words_in(found.figure())
    for part in ("peptide against medium", "% of all cells", "Fisher’s p", "have a warning"):
        assert part in words


def test_names_become_the_subjects_of_sentences():
    names = ["monocyte", "B cell", "CD4- CD8- T", "microglia", "pDC", "naive B", "γδ T cells"]
    assert [opening(plural(name)) for name in names] == [
        "Monocytes",
        "B cells",
        "CD4− CD8− T cells",
        "Microglia",
        "pDC cells",
        "Naive B cells",
        "γδ T cells",
    ]
