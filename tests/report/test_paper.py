"""Figures that leave the page, as files and in print."""

from dataclasses import replace
from itertools import combinations

from report.saved import saved_text

from skewgate.report.style import signs

A4 = {"width": 703, "height": 1030}  # within its margins
OPEN_ALL = "all => all.forEach(each => each.open = true)"
# Each text of a figure that passes its edge, and each that runs into another.
MISPLACED = """figures => figures.flatMap(svg => {
    const edge = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll("text")]
        .map(t => [t.textContent, t.getBoundingClientRect()]);
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
    return texts.filter(([, a], at) => a.left < edge.left - 1 || a.right > edge.right + 1
        || a.bottom > edge.bottom + 1 || texts.slice(at + 1).some(([, b]) => meet(a, b)))
        .map(([text]) => text);
})"""


def test_saved_figures_name_their_cells_contrast_samples_axes_and_keys(doubled, visit):
    tab = visit(doubled.results)
    tab.eval_on_selector_all(".contrast details", OPEN_ALL)
    arms = ["placebo", "<b>vaccine"]
    for holder, parts in {
        "#finding-1 figure": ["Contrast “<i>stop”", "% of ", "Odds ratio", "adjusted p", *arms],
        "#phenotypes figure": ["effector $x^$/<u>", "% of helper cells", "Visit", *arms],
        ".contrast figure": ["Contrast “<i>stop”: from 24 to 26", "% of helper cells", *arms],
        "#curves": ["in all cells, as measured", "Colours are by arm", "CD45RA", "10³", *arms],
        "#ridges": ["of each sample", "001a at 26", "square root of the density", *arms],
        "#cuts-0": ["The cleaning cut for debris", "FSC-A", "SSC-A"],
    }.items():
        words = saved_text(tab, holder)
        assert [part for part in [*parts, "Simulated data"] if part not in words] == [], holder
    assert tab.eval_on_selector_all("figure > svg", MISPLACED) == []


def test_saved_figures_say_which_sample_which_patients_and_what_an_id_stands_for(doubled, visit):
    tab = visit(doubled.results)
    tab.click("#own-fit summary")
    tree = doubled.table("atlas/tree")
    nameless = next(row for row in tree if row["kind"] == "type" and not row["name"])
    for holder, part in {
        "#course": "The band marks 001a at 24",
        "#coclustering": "Co-clustering in 001a at 24",
        "#traces": "the fit of 001a at 24",
        "#bars": f"{nameless['node']}: {signs(nameless['description'])}",
        "#tree-holder": "(from 24 to 26, by arm)",
    }.items():
        assert part in saved_text(tab, holder)
    tab.click("#finding-1 .to-cells")
    assert "in 6 of 8 patients" in saved_text(tab, "#evidence-cells")


def test_no_label_is_cut_short_or_runs_into_the_next_plots(trial, resized, visit):
    rows = [replace(trial.study.samples[0], patient=f"LC{at:02}2") for at in range(28)]
    tab = visit(resized(rows, contrasts={}))
    names = {row.patient for row in rows}
    assert names <= set(tab.locator("#bars text > title").all_text_contents())
    assert "…" not in tab.text_content("#bars")
    first_number = tab.locator("#ridges text", has_text="10").first.bounding_box()
    assert first_number["y"] < tab.locator("#ridges").bounding_box()["y"] + 100, "with no scrolling"
    tab.evaluate("""() => {
        for (const marker of STUDY.markers) marker.ticks = [[0, "−1,000"], [1, "100,000"]];
        drawCurves();
    }""")
    assert tab.eval_on_selector_all("#curves > svg", MISPLACED) == []


def test_in_print_nothing_is_cut_off_hidden_or_overprinted(doubled, visit):
    tab = visit(doubled.results)
    tab.add_style_tag(content=".tall { max-height: 60px }")
    # A page is printed as it was drawn for the screen, whatever the paper's width.
    tab.evaluate("window.onresize = null")
    tab.emulate_media(media="print")
    tab.set_viewport_size(A4)
    tab.eval_on_selector_all("main details", OPEN_ALL)
    faults = """all => all.filter(each => each.checkVisibility() && !each.ownerSVGElement)
        .filter(each => each.getBoundingClientRect().right > innerWidth + 1
            || getComputedStyle(each).overflowY !== "visible" && !each.matches("svg, select, input")
            && (each.scrollHeight > each.clientHeight + 1
                || each.scrollWidth > each.clientWidth + 1))
        .map(each => each.id || each.parentElement.id || each.outerHTML.slice(0, 60))"""
    assert tab.eval_on_selector_all("main *", faults) == []
    assert tab.locator(".contrast th", has_text="Odds ratio").is_visible()
    boxes = [
        each.bounding_box() for each in tab.locator(".found, .figures > :not(.later) figure").all()
    ]
    assert len(boxes) > 2 and all(boxes), (
        "every finding is printed, and the first with their figures"
    )
    for one, other in combinations(boxes, 2):
        assert any(
            a[start] + a[length] <= b[start] + 1
            for a, b in [(one, other), (other, one)]
            for start, length in [("x", "width"), ("y", "height")]
        )
