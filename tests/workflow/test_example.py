"""The example study, as a plain `snakemake` runs it."""

import re

import pytest
from report.studies import read_table
from workflow.launching import ROOT, snakemake

pytestmark = pytest.mark.xdist_group("example")
DATA = ROOT / "config" / "data"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    snakemake("--cores", 2, "--config", f"results={folder / 'results'}", cwd=folder)
    return folder / "results"


def rows(results, table, **wanted):
    return [row for row in read_table(results / f"{table}.tsv") if wanted.items() <= row.items()]


def true_count(row, label):
    return (DATA / f"{row['patient']}_{row['time']}.gates.csv").read_text().count(label)


def test_a_phenotype_has_the_cells_that_were_simulated(results):
    found = rows(results, "phenotypes", phenotype="effector CD4")
    assert len(found) == 24
    for row in found:
        assert int(row["cells"]) == pytest.approx(true_count(row, "effector CD4"), rel=0.1, abs=5)


def test_plasmablasts_are_named_and_counted_per_microlitre(results):
    sheet = read_table(ROOT / "config" / "samples.tsv")
    per_ul = {(row["patient"], row["time"]): float(row["cells_per_ul"]) for row in sheet}
    found = rows(results, "nodes", name="plasmablast")
    assert len(found) == 24
    for row in found:
        true = true_count(row, "plasmablasts") / 4000 * per_ul[row["patient"], row["time"]]
        assert float(row["absolute"]) == pytest.approx(true, rel=0.1, abs=2)
    (rise,) = rows(
        results, "findings", name="plasmablast", of="absolute", group="vaccine - placebo"
    )
    assert float(rise["p_adjusted"]) < 0.05
    assert float(rise["low"]) < 2.08 < float(rise["high"]), "the log of the eightfold rise"


def test_those_who_had_the_vaccine_are_the_responders(results):
    verdicts = rows(results, "responses", contrast="treatment", name="plasmablast")
    assert len(verdicts) == 8
    assert [row["patient"] for row in verdicts if row["responder"]] == ["P02", "P04", "P06", "P08"]


def test_b_cells_go_with_survival(results):
    (found,) = rows(results, "findings", contrast="survival", primary="yes")
    assert (found["name"], found["scale"]) == ("B cell", "log hazard ratio")
    assert float(found["high"]) < 0 and float(found["p_adjusted"]) < 0.05


def test_the_report_opens_on_the_three_things_that_were_simulated(results):
    page = (results / "report.html").read_text(encoding="utf-8")
    first_screen = page.partition('id="headlines"')[2].partition("</section>")[0]
    clear = re.findall(r'<li class="found clear.*?</li>', first_screen, flags=re.DOTALL)
    plasmablasts, survival, *others = clear
    more = "more in vaccine than in placebo, from W0 to W8"
    assert all(words in plasmablasts for words in ("Plasmablasts", "primary endpoint", more))
    assert all(words in survival for words in ("B cells", "longer survival"))
    assert "Event-free" in first_screen
    # Any other clear lead is the number of the plasmablasts.
    (memory,) = (claim for claim in others if "Plasmablasts" not in claim)
    assert all(words in memory for words in ("Ki67 in", "memory CD8 T cells</strong> rises", more))
    assert "4 of 8 patients respond" in first_screen
