"""From instruments' files to events: cleaning, compensation, and a FlowJo workspace.

python benchmarks/input_files.py [cleaning] [compensation] [workspace] [gates] [transforms]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import show
from public_data import DATA, study

import skewgate
from skewgate.events.fcs_writer import write_fcs
from skewgate.events.matrices import own_spillover
from skewgate.events.prepare import prepare_events
from skewgate.events.raw import read_raw
from skewgate.events.settings import EventSettings
from skewgate.events.source import open_source
from skewgate.events.workspaces.gating import ManualGating, own_tree

BAL, WORKSPACE = DATA / "bal" / "sample.fcs", DATA / "bal" / "gating.wsp"
SEEDS = (1, 2, 3)
TRANSFORMS = {
    "auto": "auto",
    "arcsinh 150": {"kind": "arcsinh", "cofactor": 150},
    "arcsinh 500": {"kind": "arcsinh", "cofactor": 500},
    "logicle 0.5": {"kind": "logicle", "w": 0.5},
    "logicle 1": {"kind": "logicle", "w": 1},
}


def kept_by_cleaning(file: Path) -> np.ndarray:
    """Which events `clean: [debris, doublets]` keeps."""
    events = prepare_events(file, EventSettings.model_validate({"clean": ["debris", "doublets"]}))
    return np.isin(np.arange(events.total), events.rows)


def cleaning() -> None:
    """The share kept of each kind of event, by the gates of those who published the files."""
    shares = {}
    for tube in "18":
        gates = pd.read_csv(DATA / "raw" / f"gates{tube}.csv")["gate"]
        kept = pd.Series(kept_by_cleaning(DATA / "raw" / f"tube{tube}.fcs"))
        shares |= {(f"raw {tube}", gate): own for gate, own in kept.groupby(gates)}
    source = open_source(BAL)
    singlets = ManualGating(source, "auto", []).inside(WORKSPACE, "Singlets2")
    shares["bal", "single cell"] = kept_by_cleaning(BAL)[singlets]
    everything, monocytes = [], []
    for file in sorted((DATA / "bcrxl").glob("*.fcs")):
        keys = {"markers": ["CD33", "CD7", "CD20"], "transform": "none"}
        cd33, cd7, cd20 = prepare_events(file, EventSettings.model_validate(keys)).values.T
        everything.append(kept_by_cleaning(file))
        monocytes.append(everything[-1][(cd33 > 8) & (cd7 < 5) & (cd20 < 35)])
    shares["bcrxl", "all"], shares["bcrxl", "monocyte"] = map(
        np.concatenate, (everything, monocytes)
    )
    rows = {key: {"events": len(kept), "kept": np.mean(kept)} for key, kept in shares.items()}
    show("Cleaning", pd.DataFrame.from_dict(rows, orient="index"))


def compensation() -> None:
    """Whether the matrix is applied to each real file, and to copies that have had it already."""
    rows = {}
    for file in sorted(DATA.glob("*/*.fcs")):
        spillover = own_spillover(open_source(file).keywords)
        if spillover is None or spillover.is_identity:
            continue
        raw = read_raw(file)
        names = own_spillover(raw.keywords).names
        columns = [raw.channels.index(name) for name in names]
        once, transformed = raw.values.copy(), raw.values.copy()
        once[:, columns] = once[:, columns] @ np.linalg.inv(spillover.matrix)
        transformed[:, columns] = np.arcsinh(once[:, columns] / 150)
        settings = EventSettings.model_validate({"markers": names, "transform": "none"})
        rows[file.name] = {}
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "copy.fcs")
            for name, values in {"raw": raw.values, "once": once, "arcsinh": transformed}.items():
                write_fcs(copy, values, raw.channels, raw.markers, raw.keywords)
                events = prepare_events(copy, settings)
                stored = values[events.rows][:, columns].astype(np.float32)
                rows[file.name][name] = not np.array_equal(events.values, stored)
    show("Matrix applied", pd.DataFrame.from_dict(rows, orient="index"))


def workspace() -> None:
    """Each gate's events against the count that FlowJo stored."""
    source = open_source(BAL)
    tree = own_tree(WORKSPACE, source)
    members = ManualGating(source, "auto", []).members(tree, True)
    counts = {path[-1]: (count, members[path].sum()) for path, count in tree.gates.items()}
    table = pd.DataFrame.from_dict(counts, orient="index", columns=["FlowJo", "skewgate"])
    show("Workspace counts", table.assign(difference=table.skewgate / table.FlowJo - 1))


def gates() -> None:
    """The share of the gated cells that carry their gate's name after `start_from: gates`."""
    events = prepare_events(BAL, EventSettings(gates=str(WORKSPACE)))
    labels = np.array([*events.gate_names, ""])[events.gates]
    table = pd.DataFrame(events.values, columns=events.markers)
    shares = {}
    for seed in SEEDS:
        chain = skewgate.fit(table, start_from="gates", gates=labels, seed=seed)
        found = skewgate.gate(chain, table).cells.population.astype(str).to_numpy()
        shares[seed] = np.mean((found == labels)[labels != ""])
    shares["mean"] = np.mean(list(shares.values()))
    show("Cells named by their gate", pd.Series(shares, name="share").to_frame())


def transforms() -> None:
    """Total and matched F against the manual gates, under each transform."""
    rows = {}
    for name, transform in TRANSFORMS.items():
        keys = {"markers": study("bal")["markers"], "transform": transform}
        events = prepare_events(BAL, EventSettings.model_validate(keys), BAL.with_name("gates.csv"))
        labels = np.array([*events.gate_names, ""])[events.gates]
        gated = [skewgate.gate(skewgate.fit(events.values, seed=n), events.values) for n in SEEDS]
        rows[name] = np.mean([skewgate.score(g.cells.population, labels)[:2] for g in gated], 0)
    show("Transforms", pd.DataFrame(rows, index=["total F", "matched F"]))


if __name__ == "__main__":
    parts = {f.__name__: f for f in (cleaning, compensation, workspace, gates, transforms)}
    for part in sys.argv[1:] or parts:
        parts[part]()
