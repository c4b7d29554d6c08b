"""The public data sets, prepared as their study files say."""

import os
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SKEWGATE_DATA", ROOT.parent / "shared" / "data"))
LABELLED = ("gvhd", "hipc", "cytof", "bal", "marrow", "pbmc", "euroflow")


class Sample(NamedTuple):
    """`gates` is "" for an ungated cell."""

    patient: str
    time: str
    events: pd.DataFrame
    gates: np.ndarray
    batch: str = ""

    def some(self, count: int, seed: int) -> "Sample":
        """A random subset of the cells."""
        rows = np.random.default_rng(seed).choice(len(self.gates), count, replace=False)
        return self._replace(events=self.events.iloc[rows], gates=self.gates[rows])


def study(name: str) -> dict[str, Any]:
    """The keys of the set's study file."""
    return yaml.safe_load((ROOT / "benchmarks" / "studies" / f"{name}.yaml").read_text())


@cache
def patients(name: str) -> list[list[Sample]]:
    """Each patient's samples, in order."""
    folder = DATA / name
    if not folder.is_dir():
        raise SystemExit(f"{folder} is missing. Set SKEWGATE_DATA to the folder of public data.")
    keys = {key: value for key, value in study(name).items() if key in EventSettings.model_fields}
    found: dict[str, list[Sample]] = {}
    for row in pd.read_csv(folder / "samples.tsv", sep="\t", dtype=str).to_dict("records"):
        gates_file = folder / row["gates"] if "gates" in row else None
        events = prepare_events(folder / row["file"], EventSettings(**keys), gates_file)
        codes = np.full(len(events.rows), -1) if events.gates is None else events.gates
        gates = np.array([*events.gate_names, ""])[codes]
        table = pd.DataFrame(events.values, columns=events.markers)
        found.setdefault(row["patient"], []).append(
            Sample(row["patient"], row["time"], table, gates, row.get("batch", ""))
        )
    return list(found.values())
