"""The DALIA-style study, cut down to the two visits of its contrast."""

import importlib

import pytest
from report.studies import ROOT, SHORT_CHAINS, read_table, run_study


def test_both_priors_find_the_simulated_rise(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "workflow" / "dalia")
    paper_figures = importlib.import_module("paper_figures")
    importlib.import_module("simulate").simulate(tmp_path / "data", 3, (24, 26), 3000)
    for prior in paper_figures.PRIORS:
        paths = {"samples": str(tmp_path / "data/samples.tsv"), "results": str(tmp_path / prior)}
        settings = {"model": {"prior": prior}, "sampler": SHORT_CHAINS}
        run_study(ROOT / "config" / "dalia" / "study.yaml", paths | settings)
    paper_figures.draw_figures(tmp_path)
    drawn = [path.read_text(encoding="utf-8") for path in (tmp_path / "figures").iterdir()]
    assert ["Simulated data" in svg for svg in drawn] == [True] * 5
    sequential, independent = read_table(tmp_path / "recovery.tsv")
    for row in (sequential, independent):
        # Three patients leave about half a point of sampling noise in the rise.
        assert float(row["estimated_rise"]) == pytest.approx(float(row["simulated_rise"]), abs=1.5)
        assert float(row["correlation"]) > 0.98
