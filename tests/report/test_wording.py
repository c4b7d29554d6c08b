"""The methods paragraph, and the numbers and axes that readers see."""

import json
from dataclasses import replace

import pytest

from skewgate.cohort.visits import read_summaries
from skewgate.events.prepared import NOT_DRAWN
from skewgate.events.transforms import Transform
from skewgate.report.methods import methods_paragraph
from skewgate.report.style import marker_ticks, number, signs


@pytest.fixture(scope="module")
def visits(trial):
    return read_summaries(*trial)


def test_methods_state_the_studys_settings(trial, visits):
    paragraph = methods_paragraph(trial.study, visits)
    for fact in (
        "11 simulated samples from 5 patients",
        "excluded 1 more",
        "gated on FSC-A",
        "CD3, CD4, CD8, CD45RA and CD27 (",
        "State markers, which were not clustered, were SSC-A (",
        "skew t distributions",
        "2 chains of 150 warm-up sweeps (60 warm-up sweeps at later visits)",
        "(CD45RA+ CD27− among helper)",
        "CD27 at 850",
        "from visit 24 to visit 26",
        "compared by arm",
    ):
        assert fact in paragraph


@pytest.mark.parametrize(
    ("model", "others", "said", "unsaid"),
    [
        ({"prior": "independent"}, {}, "Each had a vague prior", "later visit’s prior"),
        ({"kernel": "normal"}, {}, "multivariate normal", "skew t"),
        ({"start_from": "gates"}, {}, "built from its manual gates", "vague"),
        ({"start_from": "donor.nc"}, {}, "stored in donor.nc", "vague"),
        ({"start_from": "gates"}, {}, "2 chains of 60 warm-up sweeps and", "150 warm-up"),
        ({"start_from": "donor.nc"}, {}, "2 chains of 60 warm-up sweeps and", "150 warm-up"),
        ({"start_from": "gates", "prior": "independent"}, {}, "first visit’s manual", "vague"),
        ({}, {"populations": "components"}, "taken as a population", "joined"),
        ({}, {"compensation": "none"}, "No compensation", "spillover"),
    ],
)
def test_methods_follow_a_change_of_settings(trial, visits, model, others, said, unsaid):
    settings = trial.study.settings
    settings = settings | others | {"model": settings["model"] | model}
    paragraph = methods_paragraph(replace(trial.study, settings=settings), visits)
    assert said in paragraph
    assert unsaid not in paragraph


def test_methods_say_whose_thresholds_the_phenotypes_had(trial, visits):
    tree = {"types": [{"ids": ["T1"]}]}
    own = methods_paragraph(trial.study, visits, tree)
    assert "for the tree’s names and subsets were found once" in own
    assert "for the phenotypes were found in each patient’s first sample" in own
    assert "At later visits they followed" in own
    firsts = [visit for visit in visits if visit.time == "24"]
    once = methods_paragraph(trial.study, firsts)
    assert "were found in each sample" in once
    assert "later visits they" not in once and "tree’s names" not in once
    study = replace(trial.study, settings=trial.study.settings | {"cuts": "study"})
    shared = methods_paragraph(study, visits, tree)
    assert "and the phenotypes were found once" in shared and "first sample" not in shared


def test_methods_tell_of_a_selection_and_a_quick_look_only_where_there_was_one(trial, visits):
    sampler = trial.study.settings["sampler"] | {"cells": 1000}
    settings = trial.study.settings | {"subsample": 5000, "sampler": sampler}
    study = replace(trial.study, settings=settings)
    first, *others = visits
    large = replace(
        first,
        arrays=first.arrays | {"cells": 5 * first["cells"]},
        attrs=first.attrs | {"excluded_by": json.dumps({NOT_DRAWN: 9})},
    )
    for words in ("1 large sample the chains ran on a weighted selection", "at most 5,000 of each"):
        assert words in methods_paragraph(study, [large, *others])
        assert words.removeprefix("1 large sample") not in methods_paragraph(study, visits)


@pytest.mark.parametrize(
    ("transform", "span", "labels"),
    [
        (Transform("arcsinh", cofactor=150), (-300, 2e5), {0: "0", 1e3: "10³", 1e5: "10⁵"}),
        (Transform("logicle"), (-200, 2e5), {0: "0", 1e4: "10⁴"}),
        (Transform("log"), (0.8, 9000), {1: "1", 10: "10", 1e3: "10³"}),
        (Transform("log"), (110, 900), {200: "200", 800: "800"}),
        (Transform(), (-250, 1023), {0: "0", 1000: "1,000"}),
    ],
)
def test_axes_are_labelled_in_the_instruments_units(transform, span, labels):
    ticks = {
        label: position for position, label in marker_ticks(transform, *transform.forward(span))
    }
    for value, label in labels.items():
        assert ticks[label] == pytest.approx(transform.forward([value])[0])


def test_numbers_and_signs_are_set_for_reading():
    shown = [number(value) for value in (12345.6, -0.012345, 0, float("nan"), 1e30)]
    assert shown == ["12,346", "−0.0123", "0", "–", "1.0e+30"]
    assert signs("HLA-DR- CD4+ Ki-67-") == "HLA-DR− CD4+ Ki-67−"
