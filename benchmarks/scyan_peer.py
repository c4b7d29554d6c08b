"""Scyan from PyPI, in an environment of its own, since it brings PyTorch.

Run as a script by that environment's Python, this file names the cells that it is given.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

REQUIREMENT = "scyan==1.8.0"
ENVIRONMENT = Path(os.environ.get("SKEWGATE_SCYAN", Path(__file__).parents[1] / ".venv-scyan"))
TRAINED_ON = 20_000  # cells


def scyan_names(cells: pd.DataFrame, definitions: pd.DataFrame, seed: int) -> np.ndarray:
    """`definitions` is names × markers, with 1 for positive, -1 for negative and else NaN."""
    python = ENVIRONMENT / "bin" / "python"
    if not list(ENVIRONMENT.glob("lib/*/site-packages/scyan")):
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", REQUIREMENT], check=True)
    with tempfile.TemporaryDirectory() as folder:
        path, values = Path(folder, "job.npz"), cells[definitions.columns].to_numpy(np.float32)
        np.savez(path, values=values, table=definitions.to_numpy(float), seed=seed)
        subprocess.run([python, __file__, path], check=True, stdout=subprocess.DEVNULL, cwd=folder)
        return np.array([*definitions.index, ""])[np.load(path)["labels"]]


def _name(path: str) -> None:
    import anndata
    import pytorch_lightning
    import scyan

    job = dict(np.load(path))
    pytorch_lightning.seed_everything(int(job["seed"]))
    data, table = anndata.AnnData(job["values"]), pd.DataFrame(job["table"])
    table.index, table.columns = table.index.astype(str), data.var_names
    scyan.preprocess.scale(data)
    model = scyan.Scyan(data, table, max_samples=TRAINED_ON)
    model.fit(enable_progress_bar=False)
    np.savez(path, labels=model.predict().astype(float).fillna(-1).to_numpy(int))


if __name__ == "__main__":
    _name(sys.argv[1])
