"""The exported gates, read back by FlowKit on the users' own files."""

from dataclasses import replace

import flowkit
import numpy as np
import pandas as pd
import pytest
import quick
from atlas.simulated_samples import MARKERS, sample
from flowutils.gating import points_in_polygon
from report.studies import read_table, run_study
from study.trials import Trial

import skewgate
from skewgate.api.membership import SampleMembers
from skewgate.atlas.nodes import Node
from skewgate.errors import SkewgateError
from skewgate.events.fcs_writer import write_fcs
from skewgate.events.raw import read_raw
from skewgate.exports import gates
from skewgate.exports.fcs import export_fcs
from skewgate.exports.gates.files import read_files
from skewgate.exports.gates.gating_ml import write_gating_ml
from skewgate.exports.gates.learning import draw_cells, learn_routes, tailored
from skewgate.exports.gates.placing import place
from skewgate.exports.gates.polygons import Pool
from skewgate.exports.gates.samples import to_learn_on
from skewgate.exports.gates.targets import Target
from skewgate.storage.netcdf import read_dataset

DETECTORS = [f"FL{n}/x-A" for n in range(len(MARKERS) + 2)]
SPILL = np.eye(len(DETECTORS)) + 0.1 * np.eye(len(DETECTORS), k=1)
SIZES = {"helper": 200, "killer": 200, "B": 150, "NK": 0, "other": 0}
CYTOKINES = ["IFNg", "TNFa"]


def by_flowkit(document, file):
    """Each gate's events. FlowKit refuses a document that breaks the standard's schema."""
    events = pd.read_csv(file) if file.suffix == ".csv" else file
    strategy = flowkit.parse_gating_xml(str(document))
    found = strategy.gate_sample(flowkit.Sample(events, sample_id="any"))
    return {gate: found.get_gate_membership(gate) for gate, _ in strategy.get_gate_ids()}


def figures(inside, members):
    both = (inside & members).sum()
    with np.errstate(invalid="ignore"):
        return [both / inside.sum(), both / members.sum()]


def stated(row, *columns):
    return pytest.approx([float(row[name] or "nan") for name in columns], abs=1e-5, nan_ok=True)


@pytest.fixture(scope="module")
def gated(trial):
    sources = {row.folder: [trial.results.parent / row.file] for row in trial.study.samples}
    gates.write_gates(*trial, sources)
    return trial.results / "gates"


@pytest.mark.parametrize("patient", ["001", "<script>"])
def test_flowkit_finds_the_stated_purity_and_yield(trial, gated, patient):
    rows = read_table(gated / "samples.tsv")
    rows = [row for row in rows if (row["patient"], row["time"]) == (patient, "26")]
    file = trial.results.parent / rows[0]["file"]
    members = skewgate.membership(trial.results, patient, 26, [row["node"] for row in rows])
    own, common = (by_flowkit(gated / name, file) for name in (rows[0]["document"], "study.xml"))
    assert len(rows) > 5 and "keep.1" in own
    for row in rows:
        inside, wanted = own[row["gate"]], members[row["node"]].to_numpy()
        assert [inside.sum(), wanted.sum()] == [int(row["gated"]), int(row["cells"])]
        assert figures(inside, wanted) == stated(row, "purity", "yield")
        assert figures(common[row["gate"]], wanted) == stated(row, "study_purity", "study_yield")


def test_each_named_node_and_lead_has_a_short_good_sequence(trial, gated):
    rows = {row["node"]: row for row in read_table(gated / "gates.tsv")}
    tree = {row["node"]: row for row in trial.table("atlas/tree") if row["name"]}
    assert rows.keys() == tree.keys() | {r["node"] for r in trial.table("findings") if r["lead"]}
    assert all(row["gate"] and row["steps"].count("→") < 6 for row in rows.values())
    for node, row in tree.items():
        assert rows[node]["cells"] == row["cells"]
        assert int(row["cells"]) < 200 or float(rows[node]["f"]) > 0.9, row["name"]
    assert (gated / "study.pdf").read_bytes().count(b"/Subtype /Image") >= len(rows) - 1


def test_a_name_for_cells_that_lie_apart_gets_the_union_of_two_sequences(trial, tmp_path):
    """No convex gate holds two opposite quadrants without the other two."""
    row, atlas = trial.study.samples[0], read_dataset(trial.results / "atlas/atlas.nc", "atlas")
    own = SampleMembers(trial.results, row.folder, atlas)
    (file,) = read_files([trial.results.parent / row.file], own.folder, own.events)
    x, y = (own.column(marker) > np.median(own.column(marker)) for marker in ("CD4", "CD45RA"))
    own.found.labels.branch[:] = x == y
    targets = [Target(Node("L9", "", "lineage", np.array([False, True]), name="both"), "both")]
    markers = own.events.markers
    routes = learn_routes(targets, *draw_cells([own], 1000, markers))
    strategy = place(targets, tailored(routes, own, markers), own, file)
    write_gating_ml(strategy, "", tmp_path / "gates.xml")
    inside = by_flowkit(tmp_path / "gates.xml", file.plan.path)["both"]
    assert min(figures(inside[own.events.rows], x == y)) > 0.9
    assert ") or (" in strategy.markers(strategy.gates["both"])


def write_events(path, seed, numbers=None):
    """With spillover, gains on floats, doublets, and cells that have no logarithm."""
    rng, own = np.random.default_rng(seed), sample(seed, **SIZES).values
    stained = rng.normal(0, 0.3, (len(own), 2)) + 4 * (rng.random((len(own), 2)) < 0.2)
    values = 100 * np.sinh(np.c_[own, stained])
    height = rng.normal(50_000, 5000, len(own))
    area = height * rng.normal(1, 0.02, len(own)) * (1 + (rng.random(len(own)) < 0.15))
    others = np.c_[area, height, np.resize(numbers or [1], len(own))]
    names = ["FSC-A", "FSC-H", "SampleID"]
    if path.suffix == ".csv":
        table = pd.DataFrame(np.c_[values, others], columns=[*MARKERS, *CYTOKINES, *names])
        return table.round(1).to_csv(path, index=False)
    keywords = {"$SPILLOVER": ",".join(map(str, [len(SPILL), *DETECTORS, *SPILL.ravel()]))}
    keywords |= {f"$P{n}G": str(1 + n % 3) for n in range(1, len(SPILL) + 3)}
    labels = [*MARKERS, *CYTOKINES, "", "", ""]
    write_fcs(path, np.c_[values @ SPILL, others], DETECTORS + names, labels, keywords)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A file of two samples, a sample of two files, which is then thinned, and a table."""
    trial = Trial(tmp_path_factory.mktemp("gates"))
    for seed, name in enumerate(["ab.fcs", "c1.fcs", "c2.fcs", "d.csv"]):
        write_events(trial.folder / name, seed, [1, 2] if seed == 0 else None)
    files = ("a", "ab.fcs", "1"), ("b", "ab.fcs", "2"), ("c", "c1.fcs", ""), ("c", "c2.fcs", "")
    rows = [(patient, "0", *rest) for patient, *rest in (*files, ("d", "d.csv", ""))]
    trial.write_sheet(*rows, extra=["SampleID"])
    scales = {"default": {"kind": "arcsinh", "cofactor": 100}, "CD4": "logicle", "TNFa": "log"}
    trial.set(sampler=quick.SHORT, markers=MARKERS, transform=scales, split_files="SampleID")
    trial.set(pool_files=True, subsample=sum(SIZES.values()), clean=["doublets"], cuts="study")
    trial.set(thresholds={"TNFa": 500})
    phenotypes = {"root": "CD3+", "1 \x07 any": {"parent": "root", "markers": "IFNg+ or TNFa+"}}
    trial.set(phenotypes=phenotypes | {"each": {"parent": "CD8 T", "combinations": CYTOKINES}})
    study, results = run_study(trial.study)
    sources = {row.folder: [] for row in study.samples}
    for patient, time, file, _ in rows:
        sources[f"samples/{patient}/{time}"].append(trial.folder / file)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gates, "write_plots", lambda *_: None)
        gates.write_gates(study, results, sources)
    return study, results, sources


def test_gates_hold_in_split_pooled_and_tabled_files(awkward):
    _, results, _ = awkward
    table = pd.read_csv(results / "gates" / "samples.tsv", sep="\t")
    assert table["document"].nunique() == 5
    is_for_tables = "FL0/x-A" not in (results / "gates" / "study.xml").read_text("utf-8")
    for (document, file), rows in table.groupby(["document", "file"]):
        found = by_flowkit(results / "gates" / document, results.parent / file)
        assert [found[gate].sum() for gate in rows["gate"]] == rows["gated"].tolist()
        assert "cleaned" in found and ("sample" in found) == (file == "ab.fcs")
        assert rows["study_f"].isna().all() == ((file == "d.csv") != is_for_tables)
    pooled = pd.read_csv(results / "gates" / "gates.tsv", sep="\t").set_index("name")
    assert {"root", "each: 1 of 2", "CD8 T", "B cell"} <= set(pooled.index)
    assert (pooled[["purity", "yield"]] > 0.93).all(axis=None)
    thinned = table[(table["patient"] == "c") & (table["name"] == "root")]
    assert (thinned["gated"] > 1.3 * thinned["cells"]).all() and (thinned["purity"] > 0.95).all()


def test_the_fcs_of_a_split_file_has_only_its_samples_events(awkward, tmp_path):
    _, results, sources = awkward
    (file,), names = sources["samples/b/0"], ("events.nc", "cells.csv.gz", "populations.nc")
    export_fcs(file, *(results / "samples/b/0" / name for name in names), tmp_path / "b.fcs")
    assert np.array_equal(read_raw(tmp_path / "b.fcs").values[:, :-2], read_raw(file).values[1::2])


def test_a_file_with_other_events_is_refused(awkward, tmp_path):
    study, results, sources = awkward
    for name in ("atlas", "samples", "findings.tsv"):
        (tmp_path / name).symlink_to(results / name)
    shorter = {folder: files[:1] for folder, files in sources.items()}
    study = replace(study, samples=study.samples[2:3])
    with pytest.raises(SkewgateError, match=r"c1\.fcs: has changed"):
        gates.write_gates(study, tmp_path, shorter)


def test_a_large_study_is_learnt_on_few_samples_among_which_every_node_is_found():
    cells = np.c_[np.full(500, 9000), 3000 * np.eye(500)[:, [7, 123, 499]]]
    chosen = to_learn_on(cells)
    assert len(chosen) == len(set(chosen)) < 45 and cells[chosen].any(axis=0).all()


def test_the_learner_finds_the_markers_that_matter_and_no_others():
    train, fresh = np.random.default_rng(0).normal(size=(2, 10_000, 8))

    def truth(cells):
        return (np.abs(cells[:, 1] - 0.6 * cells[:, 5]) < 0.5) & (cells[:, [2, 7]] > 0).all(axis=1)

    pool = Pool.of(train, np.ones(len(train)))
    polygons = pool.learn(truth(train), np.ones(len(train), bool), 4, 0.005).polygons
    assert sorted(polygon.pair for polygon in polygons) == [(1, 5), (2, 7)]
    inside = np.all([points_in_polygon(c, fresh[:, pair]) for pair, c in polygons], axis=0)
    assert min(figures(inside, truth(fresh))) > 0.95
