"""Phenotypes on the study's cuts, and the control that anchors each run."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import quick
import yaml
from atlas.simulated_samples import MARKERS, sample
from atlas.test_study import plan_of, read
from report.studies import ROOT, run_atlas, run_study
from study.trials import Trial

import skewgate
from skewgate import steps
from skewgate.atlas.readings import Readings
from skewgate.cuts.study import CutCells, Cuts
from skewgate.cuts.threshold import Basis, Threshold
from skewgate.naming.study_phenotypes import _checked
from skewgate.storage.netcdf import read_dataset

# Patient, run, and the share of the helpers that make IFNg. The second run reads IFNg 2 higher.
ROWS = [("a", "x", 0.1), ("b", "x", 0.3), ("c", "y", 0.1), ("d", "y", 0.3)]
ROWS += [("kx", "x", 0.2), ("ky", "y", 0.2)]
PHENOTYPES = {
    "grid": {"parent": "CD4 T", "combinations": ["IFNg", "TNFa"]},
    "any": {"parent": ["CD4 T", "CD8 T"], "markers": "IFNg+ or TNFa+"},
    "IFN": {"parent": "CD4 T", "markers": "IFNg+"},
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    trial = Trial(tmp_path_factory.mktemp("cuts"))
    for seed, (patient, run, share) in enumerate(ROWS):
        own, rng = sample(seed), np.random.default_rng(seed)
        rank = np.where(own.gates == "helper", np.cumsum(own.gates == "helper") / 500, 2)
        table = pd.DataFrame(own.values, columns=MARKERS)
        table["IFNg"] = rng.normal(3.0 * (rank <= share) + 2 * (run == "y"), 0.3)
        table["TNFa"] = rng.normal(3.0 * ((rank > 0.05) & (rank <= 0.4)), 0.3)
        table.to_csv(trial.folder / f"{patient}.csv", index=False)
    rows = [(p, "1", f"{p}.csv", run, "yes" * (p[0] == "k")) for p, run, _ in ROWS]
    trial.write_sheet(*rows, extra=["run", "control"])
    trial.set(sampler=quick.SHORT, markers=MARKERS, batch="run", controls="control")
    trial.set(cuts="study", phenotypes=PHENOTYPES)
    run_study(trial.study)
    return trial, read(trial.results / "phenotypes.tsv").set_index(["phenotype", "patient"])


def test_the_control_puts_each_runs_cut_in_its_place(finished):
    shares = finished[1].proportion["IFN"]
    assert shares.tolist() == pytest.approx([share for *_, share in ROWS], abs=0.006)
    varying = read(finished[0].results / "atlas/controls.tsv").set_index("name")
    assert varying.runs["IFN"] == 2 and varying.cv["IFN"] < 0.05


def test_patterns_add_up_to_their_parent_and_shares_agree_with_counts(finished):
    table = finished[1]
    patterns = table[table.index.get_level_values(0).str.match("grid: IFNg")]
    assert patterns.groupby("patient").size().eq(4).all()
    assert patterns.groupby("patient").proportion.sum().tolist() == pytest.approx([1] * 6, abs=1e-4)
    assert patterns.proportion.tolist() == pytest.approx((patterns.cells / 500).tolist(), abs=1e-4)
    assert table.cells["any of CD4 T"].tolist() == pytest.approx([200] * 6, abs=2)
    assert table.cells["any of CD8 T"].max() == 0


def count_again(trial, sample="a"):
    """The steps that follow a change of names, for one sample. Gives its types.nc."""
    plan, here = plan_of(trial), trial.results / "atlas"
    steps.atlas(results=trial.results, table=None, **plan["jobs"]["atlas"]["arguments"])
    files = {"populations": trial.results / f"samples/{sample}/1/populations.nc"}
    files |= {"atlas": here / "atlas.nc", "output": here / sample / "1/types.nc"}
    steps.cell_types(
        **files, **plan["samples"][f"samples/{sample}/1"]["jobs"]["cell_types"]["arguments"]
    )
    return read_dataset(files["output"], "types")


def test_a_new_name_reads_no_cell_and_a_new_phenotype_is_counted_afresh(finished, monkeypatch):
    trial = finished[0]
    trial.set(cell_types={"my cells": "T2"})
    with monkeypatch.context() as patch:
        patch.delattr(Readings, "sample")
        remembered = count_again(trial)
    (trial.results / "atlas/a/1/.readings").write_text("damaged")
    assert "my cells" in remembered["cell_type"] and remembered.identical(count_again(trial))
    trial.set(phenotypes=PHENOTYPES | {"IFN": {"parent": "CD4 T", "markers": "IFNg-"}})
    counted = count_again(trial)
    assert counted["phenotype_cells"][counted["phenotype_name"] == "IFN"] == 450
    trial.set(cell_types={}, phenotypes=PHENOTYPES)


@pytest.mark.parametrize(("shift", "doubted"), [(0, False), (1.9, True), (2.2, True)])
def test_a_cut_within_a_samples_negative_cells_is_in_doubt(shift, doubted):
    rng, kind = np.random.default_rng(0), np.zeros(3000, int)
    values = rng.normal(shift + 4 * (rng.random((3000, 1)) < 0.43), 0.4)
    cut = Threshold(2.0, basis=Basis.VALLEY)
    cells = CutCells(values, kind, ["Ki67"], Cuts.of([[cut]], np.array([4.0])))
    study = SimpleNamespace(counted=[False], markers=["Ki67"])
    assert bool(_checked(cut, "Ki67", cells, kind == 0, kind, study).doubt) == doubted


def test_the_narrowest_given_cut_counts(finished):
    trial = finished[0]
    trial.set(thresholds={"IFNg": {"study": 99, "batches": {"y": 3.5}, "samples": {"a": -9}}})
    plan = plan_of(trial)
    run_atlas(trial.results, plan)
    steps.tables(results=trial.results, **plan["jobs"]["tables"]["arguments"])
    cells = read(trial.results / "phenotypes.tsv").query("phenotype == 'IFN'").cells
    assert cells.tolist() == [500, 0, 50, 150, 0, 100]


def test_a_tube_sets_the_cut_at_its_percentile(finished):
    trial = finished[0]
    trial.set(thresholds={"TNFa": {"tube": "a/1", "percentile": 95}})
    plan = plan_of(trial)
    run_atlas(trial.results, plan)
    cut = pd.read_csv(trial.folder / "a.csv").TNFa.quantile(0.95)
    expected = pd.read_csv(trial.folder / "b.csv").TNFa > cut
    found = skewgate.membership(trial.results, "b", 1, "L1 TNFa+")["L1 TNFa+"]
    assert found.tolist() == expected.tolist() and 30 < found.sum() < 100


def test_a_real_control_reads_alike_in_every_run_though_its_responders_dim(data_folder, tmp_path):
    rows = pd.read_csv(data_folder / "cord/samples.tsv", sep="\t")
    rows = rows[rows.control.notna() | (rows.index < 2)]
    rows = rows.sort_values("run").assign(file=[data_folder / "cord" / f for f in rows.file])
    rows.to_csv(tmp_path / "samples.tsv", sep="\t", index=False)
    keys = yaml.safe_load((ROOT / "benchmarks/studies/cord.yaml").read_text())
    keys |= {"samples": "samples.tsv", "results": "results", "sampler": quick.SHORT | {"chains": 1}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(keys))
    table = read(run_study(tmp_path / "study.yaml").results / "phenotypes.tsv")
    shares = (
        table.query("phenotype == 'IFNg'").dropna(subset="control").sort_values("run").proportion
    )
    ratios = 100 * shares / [20, 8, 6.5, 6, 12, 16, 13, 14]
    assert ratios.between(0.7, 1.4).all(), ratios
    assert table.query("phenotype == 'CD8'").proportion.max() < 0.02
