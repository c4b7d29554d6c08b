"""The report's views of the whole study, in a real browser."""

from dataclasses import replace

from skewgate.report import checks, drawn_cells, page, tree_view
from skewgate.study.contrast_settings import Contrast


def test_each_choice_changes_its_plot_and_a_phone_needs_no_sideways_scroll(trial, visit):
    tab = visit(trial.results)
    for choice, label, plot in [
        ("sample-colour", "visit", "sample-map"),
        ("bars-order", "arm", "bars"),
        ("unfold", "every node", "tree-holder"),
        ("states", "levels", "tree-holder"),
        ("curves-colour", "patient", "curves"),
        ("ridge-marker", "SSC-A", "ridges"),
    ]:
        before = tab.inner_html(f"#{plot}")
        tab.select_option(f"#{choice}", label=label)
        assert tab.inner_html(f"#{plot}") != before, choice
    tab.select_option("#ridge-marker", label="CD27")
    tab.click("#ridge-others a")  # the threshold is drawn over the cells that it divides
    ticks = tab.locator("#ridges .threshold").all_text_contents()
    assert len(ticks) == 2 * len(trial.study.samples) and all(": 850" in tick for tick in ticks)
    tab.set_viewport_size({"width": 375, "height": 700})
    tab.wait_for_function("() => document.documentElement.scrollWidth <= 375")


def test_two_samples_have_a_report_that_claims_nothing(trial, resized, visit):
    tab = visit(resized(trial.study.samples[:2]))
    assert "Nothing could be tested" in tab.inner_text("#headlines")
    tab.click("#tree-holder .label >> nth=0")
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
    assert "the posterior of the tube before" in tab.inner_text("#methods")


def test_500_samples_keep_to_their_room_and_say_what_is_left_out(
    trial, resized, visit, monkeypatch
):
    monkeypatch.setattr(page, "PLOT_BYTES", 2_500_000)
    monkeypatch.setattr(drawn_cells, "CELL_BYTES", 500_000)
    monkeypatch.setattr(tree_view, "MOST_MEDIANS", 1000)
    monkeypatch.setattr(checks, "MOST_HISTOGRAMS", 600)
    pairs = [row for row in trial.study.samples if row.time != "28" and "img" not in row.patient]
    rows = [replace(pairs[at % len(pairs)], patient=f"p{at // 2}") for at in range(500)]
    results = resized(rows)
    assert (results / "report.html").stat().st_size < 3_600_000
    tab = visit(results)
    assert tab.locator("#sample-map circle").count() == 2 * 500
    assert (
        f"These are {600 // tab.evaluate('STUDY.views.length')} of the samples"
        in tab.inner_text("#distributions")
    )
    assert "this file has the cells of 28 of 500 samples" in tab.inner_text("#samples")
    tab.select_option("#patient", label="p249")
    assert tab.is_visible("#sample-lacking") and not tab.is_visible("#density")
    assert tab.locator("#sample-nodes [data-node]").count() > 2, "the counts cover everyone"
    tab.click("#finding-1 .to-cells")
    assert "The cells of p249 at 24 are not in this file" in tab.text_content("#path")
    assert "of 250 patients. The tests cover all" in tab.inner_text("#node")
    assert all(arm in tab.text_content("#evidence-cells") for arm in ("placebo", "<b>vaccine"))
