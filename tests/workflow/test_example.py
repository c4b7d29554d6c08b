"""The example study, as a plain `snakemake` runs it."""

import csv

import pytest
from workflow.launching import ROOT, snakemake


def test_the_example_opens_on_the_two_changes_that_were_simulated(tmp_path):
    results = tmp_path / "results"
    snakemake("--cores", 2, "--config", f"results={results}", cwd=tmp_path)
    with (results / "phenotypes.tsv").open() as table:
        rows = [r for r in csv.DictReader(table, delimiter="\t") if "effector" in r["phenotype"]]
    assert len(rows) == 24
    for row in rows:
        labels = ROOT / "config" / "data" / f"{row['patient']}_{row['time']}.gates.csv"
        true_count = labels.read_text().count("effector CD4")
        assert int(row["cells"]) == pytest.approx(true_count, rel=0.1, abs=5)
    page = (results / "report.html").read_text(encoding="utf-8")
    first_screen = page.partition('id="headlines"')[2].partition("</section>")[0]
    cards = first_screen.split('class="found clear')[1:]
    plasmablasts, memory = sorted(cards, key=lambda card: "Ki67 rises" in card)
    assert all(words in plasmablasts for words in ("CD19+", "CD38+", "Share rises in vaccine"))
    assert all(words in memory for words in ("CD8+", "CD45RA−", "Ki67 rises in vaccine"))
