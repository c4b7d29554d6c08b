"""The report, in a real browser."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from skewgate.cohort.visits import read_visit
from skewgate.diagnostics.findings import Finding, Kind, as_attributes
from skewgate.diagnostics.wording import conflict, short_warmup
from skewgate.report import drawn_cells, figures, lead_figures, page
from skewgate.report.explorer import pack_fit
from skewgate.steps.tabulating import write_findings_tables
from skewgate.storage.netcdf import read_dataset, write_netcdf

EFFECTOR = "effector $x^$/<u>"
SWAPPED = conflict()


@pytest.fixture
def rewritten(trial, tmp_path):
    """Make the report anew, with these warnings alone and with changes to the study."""

    def rewrite(warnings, **changes):
        for sample in trial.study.samples:
            path = f"{sample.folder}/populations.nc"
            stored = read_dataset(trial.results / path, "populations")
            own = warnings.get((sample.patient, sample.time), [])
            write_netcdf(stored.assign_attrs(as_attributes(own)), tmp_path / path)
            events = f"{sample.folder}/events.nc"
            (tmp_path / events).symlink_to(trial.results / events)
        study = replace(trial.study, **changes)
        write_findings_tables(study, tmp_path, has_atlas=False)
        page.write_report(study, tmp_path)
        return tmp_path

    return rewrite


def picture(tab, plot):
    return tab.inner_html(f"#{plot}")


def test_it_opens_on_the_contrast_of_the_table(trial, visit):
    tab = visit(trial.results)
    row = tab.locator(".contrast tr", has_text=EFFECTOR).first
    assert row.bounding_box()["y"] < 720
    wanted = {"phenotype": EFFECTOR, "group": "all", "scale": "percentage points"}
    (written,) = (r for r in trial.table("contrasts") if wanted.items() <= r.items())
    shown = row.locator(".estimate").first.inner_text()
    assert float(shown) == pytest.approx(float(written["estimate"]), rel=0.01)
    assert tab.locator("nav").get_by_text("Simulated data").is_visible()
    assert tab.evaluate("document.documentElement.scrollWidth") <= 1280


def test_names_show_as_text(trial, visit):
    tab = visit(trial.results)
    for patient in ("<script>", "</script><img src=x>"):
        tab.select_option("#patient", label=patient)
        assert tab.inner_text("#sample-name") == f"Patient {patient}, visit 24"
    assert tab.inner_text("h1") == "<i>Trial</i> & Zoë"
    assert EFFECTOR in tab.locator("#phenotypes svg text").all_text_contents()
    assert tab.locator("img, b, u, h1 i, h2 i").count() == 0


def test_each_control_changes_the_plot(trial, visit):
    tab = visit(trial.results)
    tab.select_option("#patient", label="001")
    tab.select_option("#across", label="CD3")
    tab.select_option("#up", label="CD4")
    seen = {picture(tab, "density")}
    for act in (
        lambda: tab.select_option("#across", label="CD45RA"),
        lambda: tab.select_option("#up", label="CD27"),
        lambda: tab.click("#later"),
        lambda: tab.click("#film button >> nth=2"),
        lambda: tab.click("#sample-nodes .picks >> nth=0"),
        lambda: tab.select_option("#visit", label="24"),
        lambda: tab.select_option("#patient", label="NA"),
    ):
        act()
        now = picture(tab, "density")
        assert now not in seen
        seen.add(now)
    assert tab.locator("#across option:checked").inner_text() == "CD45RA"
    assert tab.is_disabled("#earlier")


def test_a_population_keeps_its_colour_and_shows_the_tables_count(trial, rewritten, visit):
    tab = visit(rewritten({}))
    tab.select_option("#patient", label="001")
    colours, counts = set(), {}
    for time in ("24", "26", "28"):
        tab.select_option("#visit", label=time)
        assert tab.is_visible("#overlap") == (time == "24")
        for row in tab.locator("#populations tr:has(td)").all():
            name, _, cells = row.locator("td").all_inner_texts()[:3]
            colours.add((name, row.locator(".swatch").get_attribute("style")))
            counts[time, name] = cells
    table = [row for row in trial.table("populations") if row["patient"] == "001"]
    assert counts == {(row["time"], row["population"]): row["cells"] for row in table}
    assert len(colours) == len(dict(colours)) == len({colour for _, colour in colours})


def test_a_warning_leads_to_its_sample(rewritten, visit):
    piled = {
        ("001", time): [Finding(Kind.INPUT, "CD3 piled", f"{time} % of CD3 is on its floor.")]
        for time in ("24", "26")
    }
    stuck = [short_warmup()]
    tab = visit(rewritten(piled | {("NA", "26"): [SWAPPED], ("001", "28"): stuck}))
    verdicts = ["2 things to check, in 3 samples", "Not converged in 1 sample"]
    assert tab.locator(".verdict").all_inner_texts() == verdicts
    listed = ["NA at 26", "001 at 24\n001 at 26", "001 at 28"]
    assert tab.locator("#attention .chips").all_inner_texts() == listed
    tab.click("#attention >> text=NA at 26")
    assert tab.inner_text("#sample-name") == "Patient NA, visit 26"
    assert tab.inner_text("#warnings") == SWAPPED.message


def test_a_study_too_large_to_mail_keeps_its_answer_and_its_flagged_patients(
    trial, rewritten, visit, monkeypatch
):
    monkeypatch.setattr(drawn_cells, "CELL_BYTES", 50_000)
    monkeypatch.setattr(figures, "MOST_LINES", 2)
    monkeypatch.setattr(lead_figures, "MOST_LINES", 2)
    tab = visit(rewritten({("NA", "26"): [SWAPPED]}))
    assert tab.inner_text("#sample-name") == "Patient NA, visit 24" and tab.is_visible("#density")
    assert "the cells of 2 of 11 samples" in tab.inner_text("#samples")
    tab.select_option("#patient", label="001")
    assert tab.is_visible("#sample-lacking") and not tab.is_visible("#populations")
    assert "with their quartiles" in tab.inner_text("#phenotypes")
    assert "2 patients of a group, drawn at random" in tab.text_content(".contrast figure")
    assert tab.locator(".contrast .opens").count() == 2


def test_a_vague_border_is_shown_where_it_exceeds_counting_error(trial):
    sample = read_visit(trial.study.samples[0], trial.results)

    cells = drawn_cells.read_study_cells(trial.study, trial.results, 11 * [sample], None, 11 * [0])

    def gaps(gap):
        arrays = sample.arrays | {"chain_gap": np.full(len(sample["cells"]), gap)}
        if gap is None:  # as in format 1
            del arrays["chain_gap"]
        packed = pack_fit(replace(sample, arrays=arrays), cells.samples[0], cells)
        return {each["gap"] for each in packed["populations"] if each["cells"]}

    assert gaps(0.05) == {"5.0"}
    assert gaps(0.001) == gaps(None) == {""}


def test_figures_stand_alone_and_all_comes_out_the_same_again(trial, tmp_path):
    for folder in ("samples", "atlas"):
        (tmp_path / folder).symlink_to(trial.results / folder)
    write_findings_tables(trial.study, tmp_path, has_atlas=True)
    page.write_report(trial.study, tmp_path, has_atlas=True)
    drawn = sorted(f"figures/{path.name}" for path in (tmp_path / "figures").iterdir())
    assert drawn == [f"figures/{name}.svg" for name in ("contrast-1", "phenotypes", "populations")]
    for name in drawn:
        assert "Simulated data" in ElementTree.parse(tmp_path / name).getroot().itertext()
    for name in [*drawn, "report.html"]:
        assert (tmp_path / name).read_bytes() == (trial.results / name).read_bytes()


def test_without_a_tree_a_threshold_is_drawn_over_the_cells_it_applies_to(trial, visit, rewritten):
    tab = visit(rewritten({}), "#samples?sample=001+at+24&x=CD45RA&y=CD27")

    def dots():
        return sum(x.get_attribute("d").count("M") for x in tab.locator("#density .cells").all())

    everything = dots()
    tab.select_option("#cuts", "in all cells")
    assert dots() == everything and "850" in tab.locator("#density text").all_text_contents()
    tab.select_option("#cuts", "within CD3+ CD4+")
    wanted = {"patient": "001", "time": "24", "phenotype": "helper"}
    (helper,) = (row for row in trial.table("phenotypes") if wanted.items() <= row.items())
    assert dots() == pytest.approx(int(helper["cells"]), abs=3)
