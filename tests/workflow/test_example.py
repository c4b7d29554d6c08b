"""The example study, as a plain `snakemake` runs it."""

import csv

import pytest
from workflow.launching import ROOT, snakemake


def test_the_example_finds_its_rare_population_growing(tmp_path):
    results = tmp_path / "results"
    snakemake("--cores", 2, "--config", f"results={results}", cwd=tmp_path)
    with (results / "phenotypes.tsv").open() as table:
        rows = [r for r in csv.DictReader(table, delimiter="\t") if "effector" in r["phenotype"]]
    assert len(rows) == 12
    for row in rows:
        labels = ROOT / "config" / "data" / f"{row['patient']}_{row['time']}.gates.csv"
        true_count = labels.read_text().count("effector CD4")
        assert int(row["cells"]) == pytest.approx(true_count, rel=0.1, abs=5)
