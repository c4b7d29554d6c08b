"""Samples of a trial's size, made from `pbmc` by drawing new cells between near neighbours.

They keep the real cells' overlaps, zeros and tails, which a simulated mixture lacks.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from public_data import Sample, patients
from scipy.spatial import KDTree

from skewgate.events.fcs_writer import write_fcs

NEIGHBOURS = 10
COFACTOR = 5
SHARE_SPREAD = 0.25  # of each gate's log share, from sample to sample


@cache
def _real_cells() -> tuple[Sample, np.ndarray]:
    """With each cell's neighbours, found on the first principal axes."""
    real = patients("pbmc")[0][0]
    centred = (real.events - real.events.mean()).to_numpy()
    axes = centred @ np.linalg.svd(centred, full_matrices=False)[2][:10].T
    return real, KDTree(axes).query(axes, NEIGHBOURS + 1)[1][:, 1:]


def enlarged(cells: int, markers: int, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Transformed cells, each with the gate of the nearer of its two real ones.

    Markers beyond the real 25 repeat real ones as another neighbour has them.
    """
    (real, near), rng = _real_cells(), np.random.default_rng(seed)
    values, gate = real.events.to_numpy(np.float32), pd.factorize(real.gates)[0]
    chance = rng.lognormal(0, SHARE_SPREAD, gate.max() + 1)[gate]
    rows = rng.choice(len(gate), cells, p=chance / chance.sum())
    widest = np.sort(np.argsort(-values.var(axis=0))[:markers])
    table = {}
    for copy in range(-(-markers // len(widest))):
        ends = near[rows, rng.integers(NEIGHBOURS, size=(2, cells))]
        start, step = ends[0] if copy else rows, rng.uniform(0, 0.5, cells).astype(np.float32)
        for at in widest[: markers - len(table)]:
            name = f"CD{200 + at}" if copy else real.events.columns[at]
            table[name] = values[start, at] * (1 - step) + values[ends[1], at] * step
    return pd.DataFrame(table), real.gates[rows]


def write_study(folder: Path, samples: int, cells: int, markers: int) -> list[np.ndarray]:
    """FCS files of raw counts, two visits to a patient, and their study. Gives each one's gates."""
    folder.mkdir(parents=True, exist_ok=True)
    sheet, gates = [], []
    for number in range(samples):
        events, own = enlarged(cells, markers, number)
        row = {"patient": f"P{number // 2 + 1}", "time": number % 2, "file": f"{number}.fcs"}
        write_fcs(folder / row["file"], np.sinh(events) * COFACTOR, [*events], [*events])
        sheet.append(row)
        gates.append(own)
    pd.DataFrame(sheet).to_csv(folder / "samples.tsv", sep="\t", index=False)
    keys = {"samples": "samples.tsv", "transform": {"kind": "arcsinh", "cofactor": COFACTOR}}
    if samples > 3:
        keys["contrasts"] = {"change": {"from": 0, "to": 1}}
    (folder / "study.yaml").write_text(yaml.safe_dump(keys | {"cuts": "study"}))
    return gates
