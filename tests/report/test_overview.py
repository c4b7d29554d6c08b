"""The report's views of the whole study, in a real browser."""

import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from report.studies import read_table

from skewgate.cohort import cell_types, mixed_types, visits
from skewgate.report import checks, drawn_cells, maps, page
from skewgate.study.contrast_settings import Contrast


def test_a_lead_shows_the_tables_numbers_and_opens_on_its_cells(trial, resized, visit):
    pairs = [row for row in trial.study.samples if row.time != "28" and "img" not in row.patient]
    results = resized([replace(row, patient=row.patient + x) for x in "ab" for row in pairs])
    card = visit(results).locator("#headlines .found").first
    tab, lead = card.page, read_table(results / "findings.tsv")[0]
    assert lead["lead"] and card.locator(".numbers").inner_text().count(f"· {lead['node']}")
    shown = float(card.inner_text().split("Odds ratio ")[1].split()[0])
    assert shown == pytest.approx(np.exp(float(lead["estimate"])), rel=0.01)
    name = card.locator("[data-lead]").inner_text().removeprefix("See the cells of ")
    card.locator("[data-lead]").click()
    assert tab.inner_text("#evidence-title").startswith(name)
    counts = 2 * [
        f"{int(r['cells']):,}"
        for r in trial.table("cell_types")
        if r["cell_type"] == name and r["time"] != "28" and "img" not in r["patient"]
    ]
    texts = tab.locator("#evidence-cells text", has_text="% ·").all_text_contents()
    assert sorted(text.split()[3] for text in texts) == sorted(counts)
    assert tab.locator("#evidence-cells .cells").count() == sum(count != "0" for count in counts)


def test_typed_names_make_a_block_that_reads_back_as_typed(trial, visit):
    tab = visit(trial.results)
    empty = [box for box in tab.locator("#type-names input:enabled").all() if not box.input_value()]
    ids = [box.get_attribute("aria-label").split()[-1] for box in empty]
    for awkward in ("B cells", "no", "1e3", 'a: "b" #c', "<img src=x>", "γδ T\\"):
        for box in empty[:2]:
            box.fill(awkward)
        block = yaml.safe_load(tab.text_content("#names-block"))["cell_types"]
        assert set(block.pop(awkward)) == set(ids[:2])
        assert block == {"<u>no": "CD3-"}, "the study's rule stays a rule"
    empty[0].fill("T1")
    empty[0].blur()
    assert tab.is_visible("#names-problem")
    assert "γδ T\\" in tab.locator("#map-left text").all_text_contents()
    assert tab.locator("img, u").count() == 0


def test_every_figure_is_saved_as_svg_that_stands_alone(trial, visit):
    tab = visit(trial.results)
    tab.click(".contrast summary >> nth=-1")

    def save(button):
        tab.wait_for_timeout(120)  # Chromium drops the eleventh download within a second
        with tab.expect_download() as download:
            button.click()
        root = ElementTree.parse(download.value.path()).getroot()
        assert root.tag == "{http://www.w3.org/2000/svg}svg"
        assert "Simulated data" in root.itertext()
        return download.value.suggested_filename.removesuffix(".svg")

    saved = {save(button) for button in tab.locator(".save:visible").all()}
    tab.click("#type-heatmap [data-row] rect >> nth=1")
    saved |= {save(button) for button in tab.locator("#evidence .save").all()}
    caps = tab.eval_on_selector("#evidence .cells", "dots => getComputedStyle(dots).strokeLinecap")
    assert caps == "round", "with any other cap, a dot is invisible"
    assert saved >= {"cell-types", "cell-map", "sample-map", "marker", "cleaning", "evidence"}


def test_each_choice_changes_its_plot_and_a_phone_needs_no_sideways_scroll(trial, visit):
    tab = visit(trial.results)
    for choice, label, plot in [
        ("map-left-colour", "CD4", "map-left"),
        ("map-right-colour", "visit", "map-right"),
        ("sample-colour", "visit", "sample-map"),
        ("bars-order", "arm", "bars"),
        ("boxes-layout", "all visits", "boxes"),
        ("curves-colour", "patient", "curves"),
        ("ridge-marker", "SSC-A", "ridges"),
    ]:
        before = tab.inner_html(f"#{plot}")
        tab.select_option(f"#{choice}", label=label)
        assert tab.inner_html(f"#{plot}") != before, choice
    tab.select_option("#ridge-marker", label="CD27")
    ticks = tab.locator("#ridges .threshold").all_text_contents()
    assert len(ticks) == 2 * len(trial.study.samples) and all(": 850" in tick for tick in ticks)
    tab.set_viewport_size({"width": 375, "height": 700})
    tab.wait_for_function("() => document.documentElement.scrollWidth <= 375")


def test_two_samples_have_a_report_that_claims_nothing(trial, resized, visit):
    tab = visit(resized(trial.study.samples[:2]))
    assert "Nothing could be tested" in tab.inner_text("#headlines")
    tab.click("#boxes .link >> nth=0")
    assert tab.locator("#evidence-cells image").count() == 2


def test_tubes_are_told_apart(trial, resized, visit):
    tubes = ["medium", "peptide"]
    rows = [
        replace(row, time="24", tube=tube, columns={"tube": tube})
        for row, tube in zip(trial.study.samples, tubes, strict=False)
    ]
    settings = trial.study.settings | {"tubes": "tube"}
    contrasts = {"response": Contrast(tubes=tubes)}
    tab = visit(resized(rows, tubes=tubes, settings=settings, contrasts=contrasts))
    assert tab.locator("#visit option").all_inner_texts() == ["24 medium", "24 peptide"]
    tab.locator("#ridges .link").last.click()
    assert tab.inner_text("#sample-name").endswith("visit 24 peptide")


def test_500_samples_keep_to_their_room_and_say_what_is_left_out(
    trial, resized, visit, monkeypatch
):
    monkeypatch.setattr(page, "PLOT_BYTES", 2_500_000)
    monkeypatch.setattr(drawn_cells, "CELL_BYTES", 500_000)
    monkeypatch.setattr(checks, "MOST_HISTOGRAMS", 600)
    pairs = [row for row in trial.study.samples if row.time != "28" and "img" not in row.patient]
    rows = [replace(pairs[at % len(pairs)], patient=f"p{at // 2}") for at in range(500)]
    results = resized(rows)
    assert (results / "report.html").stat().st_size < 3_600_000
    tab = visit(results)
    assert tab.locator("#sample-map circle").count() == 2 * 500
    assert "These are 100 of the samples" in tab.inner_text("#distributions")
    tab.click("#headlines [data-lead] >> nth=0")
    assert "of 250 patients. The test covers all" in tab.inner_text("#evidence")
    assert all(arm in tab.text_content("#evidence-cells") for arm in ("placebo", "<b>vaccine"))


def test_the_map_keeps_islands_apart_and_names_its_method(monkeypatch):
    rng = np.random.default_rng(0)
    label = np.repeat(np.arange(4), 60)
    places = np.eye(5)[label] * 0.7 + rng.normal(0.15, 0.03, (240, 5))
    method, plane = maps.map_cells(places)
    distances = np.linalg.norm(plane.points[:, None] - plane.points, axis=2)
    assert method == "UMAP"
    assert (label[np.argsort(distances)[:, 1:6]] == label[:, None]).all()
    assert [pair[0] for pair in maps.telling_pairs(places, label, 4)] == [0, 1, 2, 3]
    monkeypatch.setitem(sys.modules, "scranpy", None)
    assert maps.map_cells(places)[0] == "PCA"


def test_a_type_merged_from_unlike_cells_is_marked_as_mixed(trial, monkeypatch):
    def all_one(row, results, shown):
        return {"shown_type": 0 * cell_types.read_sample_types(row, results, shown)["shown_type"]}

    def by_population(row, results, shown):
        return {"shown_type": visits.read_visit(row, results)["shown_population"]}

    study = replace(trial.study, samples=trial.study.samples[:3])
    monkeypatch.setattr(mixed_types, "read_sample_types", all_one)
    assert {"CD4", "CD45RA"} <= set(mixed_types.mixed_markers(study, trial.results)[0])
    monkeypatch.setattr(mixed_types, "read_sample_types", by_population)
    assert not mixed_types.mixed_markers(study, trial.results)
