"""ConvexGating from PyPI, in an environment of its own: its PyTorch needs Python 3.9 at most.

Run as a script by that environment's Python, this file gates the cells that it is given.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ENVIRONMENT = Path(
    os.environ.get("SKEWGATE_CONVEX_GATING", Path(__file__).parents[1] / ".venv-convex-gating")
)
HOW = f"uv venv --python 3.9 {ENVIRONMENT}; uv pip install -p {ENVIRONMENT} convexgating==1.0.0"


def convex_gating(cells: np.ndarray, wanted: np.ndarray) -> tuple:
    """The F that it reports on the cells that it learnt from, and its gates; NaN if it fails."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "job.npz"), cells=cells, wanted=wanted)
        command = [ENVIRONMENT / "bin" / "python", __file__, path]
        # Its exit code says nothing: it may crash as Python shuts down, with its work done.
        subprocess.run(command, capture_output=True, cwd=folder)
        if not (summary := Path(folder, "gates", "performance_summary.csv")).exists():
            return np.nan, np.nan
        (best,) = pd.read_csv(summary).itertuples()
        return best.f1, best.hierarchy


def _gate(path: str) -> None:
    import anndata
    import torch
    from convexgating.tools import CONVEX_GATING

    np.random.seed(1)
    torch.manual_seed(1)
    job = np.load(path)
    data = anndata.AnnData(job["cells"].astype(np.float32))
    data.var_names = [f"marker{at}" for at in range(data.n_vars)]
    data.obs["kind"] = np.where(job["wanted"], "wanted", "other")
    CONVEX_GATING(data, ["wanted"], "kind", "gates", update_anndata=False)


if __name__ == "__main__":
    _gate(sys.argv[1])
