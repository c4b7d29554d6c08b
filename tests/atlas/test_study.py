"""A small trial in two batches, from its files to its tables. B cells double, and respond."""

import re
import shutil
import subprocess
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
import quick
from atlas.simulated_samples import MARKERS, is_one_to_one, sample
from report.studies import ROOT, run_atlas, run_study
from study.trials import Trial

import skewgate
from skewgate.cohort.cell_types import read_sample_types
from skewgate.events.raw import read_raw
from skewgate.exports import counts as count_tables
from skewgate.exports import fcs, h5ad
from skewgate.runs.plan import make_plan
from skewgate.storage.netcdf import read_dataset

ROWS = [(p, t, f"{p}{t}.csv", run) for p, run in zip("abcd", "1212", strict=True) for t in "12"]
NAMES = {"=T": "CD3+", "B cells": "CD19+"}


def write_sample(path, seed, later=False, **keys):
    own = sample(seed, **{"B": 200 + 200 * later} | keys)
    table = pd.DataFrame(own.values, columns=MARKERS)
    table["pS6"] = np.random.default_rng(seed).normal(1 + 2 * later * (own.gates == "B"), 0.3)
    table.loc[0, "CD3"] = np.nan  # an event that is not fitted
    table.assign(truth=own.gates).to_csv(path, index=False)


def read(path):
    return pd.read_csv(path, sep="\t", dtype={"time": str})


def plan_of(trial):
    study, findings = trial.review()
    assert study, findings
    return make_plan(study, defaultdict(str))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    trial = Trial(tmp_path_factory.mktemp("atlas"))
    for seed, (_, time, file, run) in enumerate(ROWS):
        write_sample(trial.folder / file, seed, time == "2", gain=1 + 0.2 * (run == "2"))
    trial.write_sheet(*ROWS, extra=["run"])
    trial.set(sampler=quick.SHORT, markers=MARKERS, state_markers=["pS6"], batch="run")
    trial.set(cell_types=NAMES, contrasts={"rise": {"from": 1, "to": 2}})
    return trial, run_study(trial.study).study


@pytest.fixture
def trial(finished, tmp_path):
    return Trial(shutil.copytree(finished[0].folder, tmp_path / "copy"))


def test_the_tables_agree_with_the_cells_and_with_the_truth(finished):
    trial, study = finished
    shares = read(trial.results / "cell_types.tsv").set_index(["patient", "time", "cell_type"])
    assert list(shares) == ["cells", "proportion", "low", "high", *MARKERS, "pS6", "run", "name"]
    assert (shares.low <= shares.proportion).all() and (shares.proportion <= shares.high).all()
    given = pd.read_csv(trial.folder / "b2.csv")
    cells = pd.read_csv(trial.results / "atlas/b/2/cells.csv.gz")
    assert (
        list(cells) == ["event", "cell_type", "probability", "node"] and cells.cell_type.isna()[0]
    )
    assert cells.cell_type.value_counts().to_dict() == shares.cells["b", "2"].to_dict()
    assert cells.cell_type[1:].eq("B cells").equals(given.truth[1:].eq("B"))
    medians = given[1:].query("truth == 'B'")[["CD19", "pS6"]].median()
    assert shares.loc["b", "2", "B cells"][medians.index].tolist() == pytest.approx(
        medians.tolist(), rel=1e-4
    )
    types = read(trial.results / "atlas/types.tsv").set_index("cell_type")
    assert types.loc["'=T", ["description", "samples", "ids"]].tolist() == ["CD3+", 8, "T1 T2"]
    assert set(types.parent) <= set(read(trial.results / "atlas/lineages.tsv").lineage)
    shown = read_dataset(trial.results / "samples/b/2/populations.nc", "populations").shown_values
    own = read_sample_types(study.samples[3], trial.results, shown=True)
    assert np.array_equal(own["cell_type"][own["shown_type"]] == "B cells", shown[:, 3] > 2.4)


def test_the_response_is_discovered_at_its_true_size(finished):
    table = read(finished[0].results / "discoveries.tsv").set_index(["feature", "cell_type"])
    assert table.query("p_adjusted < 0.01").loc["pS6"].index.tolist() == ["B cells"]
    assert table.estimate["pS6", "B cells"] == pytest.approx(2, abs=0.05)
    assert table.estimate["abundance", "B cells"] == pytest.approx(np.log(2), abs=0.03)


def test_the_stored_tree_agrees_with_each_cells_membership(finished):
    trial = finished[0]
    tree, nodes = read(trial.results / "atlas/tree.tsv"), read(trial.results / "nodes.tsv")
    assert set(tree.parent.dropna()) <= set(tree.node)
    counts = nodes.query("patient == 'b' and time == '2'").set_index("node").cells
    inside = skewgate.membership(trial.results, "b", 2, [*counts.index, "CD4 T", "L1 pS6+"])
    assert inside[counts.index].sum().tolist() == counts.tolist()
    truth = pd.read_csv(trial.folder / "b2.csv").truth.mask(inside.index == 0)
    assert inside["CD4 T"].tolist() == truth.eq("helper").tolist()
    assert np.mean(inside["L1 pS6+"] == truth.eq("B")) > 0.99
    with pytest.raises(skewgate.SkewgateError, match="The tree has no T99"):
        skewgate.membership(trial.results, "b", 2, "T99")


def test_membership_in_results_with_types_alone_names_the_upgrade(tmp_path):
    (tmp_path / "atlas").mkdir()
    shutil.copy(ROOT / "tests/storage/format-2/atlas.nc", tmp_path / "atlas")
    with pytest.raises(skewgate.SkewgateError, match=r"earlier release.*upgrade=keep-fits"):
        skewgate.membership(tmp_path, "b", 2, "T1")


def test_the_response_leads_and_its_mirrors_do_not(finished):
    leads = read(finished[0].results / "findings.tsv").query("lead == 'yes' and caveat != caveat")
    assert {("B cells", "abundance"), ("B cells", "pS6")} <= {
        *zip(leads.name, leads.feature, strict=True)
    }
    assert len(leads) == 2


def test_the_atlas_is_told_nothing_but_patients_and_batches(trial):
    before = plan_of(trial)["jobs"]["tree"]
    trial.write_sheet(
        *(row + (row[0] < "c") * ("drug",) for row in ROWS[::-1]), extra=["run", "arm"]
    )
    trial.set(contrasts={})
    assert plan_of(trial)["jobs"]["tree"] == before


def test_a_stored_atlas_keeps_its_names_and_needs_no_other_patient(trial):
    shutil.copy(trial.results / "atlas/atlas.nc", trial.folder)
    before = (trial.results / "atlas/b/2/cells.csv.gz").read_bytes()
    shutil.rmtree(trial.results / "atlas")
    trial.set(atlas="atlas.nc", cell_types={})
    job = plan_of(trial)["jobs"]["tree"]
    trial.write_sheet(*ROWS[2:4], extra=["run"])
    assert plan_of(trial)["jobs"]["tree"]["params"] == job["params"]
    run_atlas(trial.results, plan_of(trial))
    assert (trial.results / "atlas/b/2/cells.csv.gz").read_bytes() == before
    assert read(trial.results / "cell_types.tsv").query(
        "cell_type == 'unassigned'"
    ).cells.tolist() == [0, 0]


def test_a_list_whose_ids_have_moved_stops_the_run_and_gives_the_new_ids(trial):
    trial.set(cell_types={"B cells": ["T3"]})
    run_atlas(trial.results, plan_of(trial))
    write_sample(trial.folder / "e.csv", 20, B=2000)
    trial.write_sheet(("e", "1", "e.csv", "1"), extra=["run"])
    trial.set(contrasts={})
    with pytest.raises(skewgate.SkewgateError, match=re.escape("B cells: [T3]: write [T1]")):
        run_study(trial.study)


def test_the_exports_carry_the_cell_type(finished, tmp_path):
    anndata, (trial, study) = pytest.importorskip("anndata"), finished
    here, types = trial.results / "samples/a/1", trial.results / "atlas/a/1/types.nc"
    files = here / "events.nc", here / "cells.csv.gz"
    is_b = pd.read_csv(trial.folder / "a1.csv").truth.eq("B").tolist()[1:]
    h5ad.export_anndata(*files, tmp_path / "a.h5ad", vars(study.samples[0]), types)
    assert anndata.read_h5ad(tmp_path / "a.h5ad").obs.cell_type.eq("B cells").tolist() == is_b
    fcs.export_fcs(
        trial.folder / "a1.csv", *files, here / "populations.nc", tmp_path / "a.fcs", types=types
    )
    raw = read_raw(tmp_path / "a.fcs", 1)
    assert raw.channels[-5:-2] == ["population", "probability", "cell_type"]
    assert raw.keywords["SKEWGATE_CELL_TYPE_2"] == "B cells"
    assert raw.values[0, -3] == 0 and (raw.values[1:, -3] == 2).tolist() == is_b


def test_the_manuals_recipe_takes_the_counts_into_edger(finished):
    trial, study = finished
    count_tables.write_type_counts(study, trial.results)
    counts = read(trial.results / "cell_type_counts.tsv").set_index("cell_type")
    assert counts.loc["B cells", ["a/1", "a/2"]].tolist() == pytest.approx([200, 400], abs=1)
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(edgeR)"]).returncode
    ):
        pytest.skip("R with edgeR is not installed")
    recipe = re.search(r"```r\n(.*?)```", (ROOT / "docs/exports.md").read_text("utf-8"), re.S)[1]
    done = subprocess.run(
        ["Rscript", "-"], input=recipe, cwd=trial.folder, capture_output=True, text=True
    )
    first = done.stdout.splitlines()[2].removeprefix("B cells").split()
    assert float(first[0]) == pytest.approx(np.log2(400 / 1440 * 1240 / 200), abs=0.03), done


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"batch": "rnu"}, "no column of batches called `rnu`"),
        ({"atlas": "missing.nc"}, "it may be study or none"),
        ({"atlas": "results/atlas/atlas.nc"}, "Copy it out"),
        ({"atlas": "a1.csv"}, "not a NetCDF file"),
        ({"cell_types": {"B": "CD20+"}}, "CD20 is not a fitted marker"),
        ({"cell_types": ["B"]}, "needs `name: [T4, T9]`"),
        ({"cell_types": "gates"}, "needs manual gates"),
    ],
)
def test_a_wrong_key_is_explained_before_anything_runs(trial, keys, said):
    trial.set(**keys)
    (problem,) = trial.review()[1].problems
    assert said in problem and "study.yaml, line" in problem


def test_a_study_with_too_few_shared_markers_says_so_and_goes_on(tmp_path):
    trial = Trial(tmp_path)
    trial.write_events("a.csv", markers=("CD3", "CD4", "CD8"))
    trial.write_events("b.csv", markers=("CD3", "CD19", "CD20"))
    trial.write_sheet(("a", "1", "a.csv"), ("b", "1", "b.csv"))
    trial.set()
    assert any("too few markers for an atlas (CD3)" in w for w in trial.review()[1].warnings)
    jobs = plan_of(trial)["jobs"]
    assert "tables" in jobs and "atlas" not in jobs


def test_python_builds_stores_and_applies_an_atlas(tmp_path):
    samples = [sample(seed, gain=1 + seed / 10) for seed in range(3)]
    tables = [pd.DataFrame(own.values, columns=MARKERS) for own in samples]
    gatings = [skewgate.gate(quick.fit(table), table) for table in tables]
    atlas = skewgate.build_atlas(gatings[:2], tables[:2], gates=[samples[0].gates, None])
    atlas.to_netcdf(tmp_path / "atlas.nc")
    found = skewgate.assign_cell_types(tmp_path / "atlas.nc", gatings[2], tables[2])
    assert found.cells.cell_type.tolist() == samples[2].gates.tolist()
    assert found.types.cells["NK"] == 120 and found.warnings == []
    unnamed = skewgate.assign_cell_types(
        skewgate.build_atlas(gatings, tables), gatings[0], tables[0]
    )
    assert is_one_to_one(set(zip(samples[0].gates, unnamed.cells.cell_type, strict=True)))
    with pytest.raises(skewgate.SkewgateError, match="other events"):
        skewgate.assign_cell_types(atlas, gatings[2], tables[0])
