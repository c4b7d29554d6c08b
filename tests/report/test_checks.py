"""Checks, on a study with a swapped tube, a failed stain, a doubtful cut and a confounded batch."""

import re
from dataclasses import replace

import numpy as np
import pytest
from cohort.simulated_tables import sheet, study_of
from report.conftest import report_of
from report.saved import saved_text
from report.studies import run_study
from study.trials import Trial

from skewgate.cohort.visits import read_summaries
from skewgate.diagnostics.atlas_wording import moved_marker
from skewgate.report.attention import _named_in, concerns
from skewgate.report.page import write_report
from skewgate.storage.events import cuts
from skewgate.study.undeclared import Undeclared, UndeclaredBatch

MARKERS = ["CD3", "CD4", "CD8", "CD19", "Ki67"]
# Helper, killer and B cells. Only the helpers have two levels of Ki67.
CENTRES = np.array([[4, 4, 0, 0, 0], [4, 4, 0, 0, 4], [4, 0, 4, 0, 0], [0, 0, 0, 4, 0]], float)
OTHER_CELLS = np.array([[4, 0, 0, 4], [4, 4, 4, 4], [4, 4, 4, 4], [4, 0, 0, 0]])
SIZES, DEBRIS = [180, 30, 110, 130], 50


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """p1's second tube has other cells, p2's CD19 failed, and p3's Ki67 is too bright."""
    trial, rows = Trial(tmp_path_factory.mktemp("faulty")), []
    for number, (patient, time) in enumerate((f"p{p}", t) for p in range(1, 5) for t in "01"):
        values = np.random.default_rng(number).normal(np.repeat(CENTRES, SIZES, axis=0), 0.4)
        if (patient, time) == ("p1", "1"):
            values[:, :4] += np.repeat(OTHER_CELLS - CENTRES[:, :4], SIZES, axis=0)
        elif patient == "p2":
            values[-SIZES[-1] :, 3] -= 4
        elif (patient, time) == ("p3", "1"):
            values[:, 4] += 1.85
        name = f"{patient}-{time}.csv"
        sizes = np.repeat([80_000, 8_000], [len(values), DEBRIS])[:, None] * [1, 0.4]
        scatter = sizes * np.random.default_rng(number).lognormal(0, 0.1, sizes.shape)
        events = np.c_[np.r_[values, np.zeros((DEBRIS, len(MARKERS)))], scatter]
        header = ",".join([*MARKERS, "FSC-A", "SSC-A"])
        np.savetxt(trial.folder / name, events, "%.3f", ",", header=header, comments="")
        rows.append((patient, time, name, f"run{time}"))
    trial.write_sheet(*rows, extra=["run"])
    trial.set(
        markers=MARKERS[:4],
        transform="none",
        clean=["debris"],
        batch="run",
        cuts="study",
        sampler={"chains": 1, "warmup": 60, "later_warmup": 40, "draws": 16, "thin": 1},
        phenotypes={"helper": "CD3+ CD4+", "cycling": {"parent": "helper", "markers": "Ki67+"}},
        contrasts={"change": {"from": "0", "to": "1"}},
    )
    finished = run_study(trial.study)
    write_report(*finished, has_atlas=True)
    return finished


def chosen(tab, *menus):
    return [tab.locator(f"#{menu} option:checked").text_content() for menu in menus]


def results(tab):
    rows = tab.locator("#checked tr:has(td)").all()
    return {
        row.locator("th").text_content(): row.locator("td").first.text_content() for row in rows
    }


def test_each_fault_is_told_and_leads_to_its_own_markers(faulty, visit):
    tab = visit(faulty.results)
    tab.eval_on_selector_all("#attention details", "all => all.forEach(each => each.open = true)")
    for words, sample, marker in [
        ("swapped tube", "p1 at 1", "CD19"),
        ("next to no CD19+ cells", "p2 at 0", "CD19"),
        ("Threshold in doubt", "p3 at 1", "Ki67"),
    ]:
        concern = tab.locator("#attention .concern", has_text=words).filter(has_text=sample).first
        concern.get_by_text(sample, exact=True).click()
        assert chosen(tab, "patient", "across") == [sample[:2], marker]
        concern.locator(".look").get_by_text(marker, exact=True).click()
        assert chosen(tab, "ridge-marker")[0].split()[0] == marker
        assert tab.locator("#ridges .link[font-weight]", has_text=sample).count() == 1

    assert "The batch, run, is confounded" in tab.inner_text("#headlines")
    tab.locator("#attention .concern", has_text="is confounded").get_by_role("link").click()
    assert chosen(tab, "curves-colour") == ["run"]
    warned = {title for title, result in results(tab).items() if result[0].isdigit()}
    assert warned >= {"Swapped tubes", "Failed stains", "Thresholds", "Design"}
    methods = tab.inner_text("#methods")
    assert "measured in 2 batches (the column run)" in methods
    assert "except in tests of change, with which it was confounded" in methods
    assert "and the phenotypes were found once" in methods
    assert ("Responders were called" in methods) == bool(tab.locator("#responders").count())
    assert "in the files’ own units" in tab.inner_text("#density-key"), "they came transformed"
    assert results(tab)["Files"] == "No warning, in 8 samples"


def test_a_cut_within_a_parent_is_drawn_over_the_parents_cells(faulty, visit):
    tab = visit(faulty.results)
    peaks = """ridge => {
        const ys = ridge.getAttribute("d").slice(1).split("L").map(at => +at.split(" ")[1]);
        const half = ys.length >> 1, top = part => ys[0] - Math.min(...part);
        return top(ys.slice(half)) / top(ys.slice(0, half));
    }"""
    tab.select_option("#ridge-marker", label="Ki67")
    assert tab.locator("#ridges .threshold").count() == 0
    in_all = tab.locator("#ridges .ridge").last.evaluate(peaks)
    tab.click("#ridge-others >> text=helper cells")
    in_helpers = tab.locator("#ridges .ridge").last.evaluate(peaks)
    # Heights are square roots: 30 of 450 cells are positive, and 30 of the 210 helpers.
    assert [in_all, in_helpers] == pytest.approx(np.sqrt([30 / 420, 30 / 180]), abs=0.07)
    ticks = tab.locator("#ridges .threshold").all_text_contents()
    assert any(tick.startswith("p3 at 1") and "in doubt" in tick for tick in ticks)
    words = saved_text(tab, "#ridges")
    assert all(x in words for x in ("Ki67 in helper cells", "p3 at 1", "run0", "is in doubt"))


def test_the_rest_of_a_warnings_samples_can_be_opened(faulty, tmp_path, visit):
    rows = [replace(faulty.study.samples[2], patient=f"q{at}") for at in range(15)]
    concern = visit(report_of(faulty, tmp_path, rows, contrasts={}).results).locator(
        ".concern", has_text="no CD19+"
    )
    concern.get_by_text("and 3 more").click()
    concern.get_by_text("q14").click()
    assert chosen(concern.page, "patient", "across") == ["q14", "CD19"]


def test_an_all_clear_says_what_was_checked_and_what_could_not_be(faulty, tmp_path, visit):
    plain = {"contrasts": {}, "settings": faulty.study.settings | {"phenotypes": {}}}
    tab = visit(report_of(faulty, tmp_path, faulty.study.samples[0::6], **plain).results)
    tab.get_by_text("No check raised a warning").click()
    assert tab.is_visible("#checked table")
    assert results(tab)["Failed stains"] == "No warning, in 2 samples"
    assert results(tab)["Swapped tubes"] == "Not checked: no patient has a second sample"
    assert results(tab)["Design"] == "Not checked: the study has no contrast"


def test_a_cleaning_cut_has_axis_numbers_and_its_value(faulty, visit):
    tab = visit(faulty.results)
    tab.click("#more-cuts-0")
    shown = {}
    for panel in tab.locator("#cuts-0 > svg > g").all():
        name, removed, *labels = panel.locator("text").all_text_contents()
        assert sum(bool(re.fullmatch(r"[\d.]+k", label)) for label in labels) >= 4
        shown[name] = removed
    for sample in read_summaries(*faulty):
        (cut,), said = cuts(sample.attrs), shown[f"{sample.patient} at {sample.time}"]
        assert said == f"10 % removed, under {cut.outline[0][0]:,.0f}"


def test_an_undeclared_batch_stands_beside_the_findings_and_leads_to_its_marker(
    faulty, tmp_path, visit
):
    batch = UndeclaredBatch("change", "voltage", [], ["CD8"], "", "The voltage of CD8 follows it.")
    undeclared = Undeclared([batch], {"Voltage": "follows the contrast change"})
    tab = visit(
        report_of(faulty, tmp_path, faulty.study.samples[4:], undeclared=undeclared).results
    )
    assert batch.warning in tab.inner_text("#headlines")
    assert results(tab)["Undeclared batches"] == "1 warning"
    tab.locator(".concern", has_text=batch.warning).get_by_role("link").click()
    assert chosen(tab, "ridge-marker", "curves-colour") == ["CD8", "visit"]


def test_a_sample_that_is_odd_in_many_markers_has_one_warning():
    findings = [list(map(moved_marker, own)) for own in (["CD3", "CD4", "CD8"], ["CD19"])]
    many, one = concerns(study_of(sheet(1)), findings, [], [], MARKERS)
    assert many.message == f"{findings[0][0].message} The same holds for CD4, CD8."
    assert (many.markers, many.samples) == (("CD3", "CD4", "CD8"), [0])
    assert (one.message, one.samples) == (findings[1][0].message, [1])


def test_a_marker_is_not_found_within_another_name():
    markers = ["CD4", "CD45", "CD45RA", "DR", "HLA-DR", "IL-2", "IL", "Va7.2", "Va7"]
    text = "CD45RA and HLA-DR+ are like IL-2, and Va7.2. See CD40 in CD4.fcs."
    assert _named_in(text, markers) == ("CD45RA", "HLA-DR", "IL-2", "Va7.2")
