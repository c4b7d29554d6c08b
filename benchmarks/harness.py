"""What the benchmarks share: a patient's series of fits, two processes, and printed tables."""

import os

# Set before NumPy loads: the benchmarks run one process on each core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import skewgate
from skewgate.storage.netcdf import read_tree, write_netcdf

RESULTS = Path(__file__).resolve().parents[1] / "results" / "benchmarks"
WORKERS = int(os.environ.get("SKEWGATE_WORKERS", "2"))


def fitted(name: str, events: Any, **settings: Any) -> xr.DataTree:
    """A fit. With SKEWGATE_CHAINS set to a folder, it is kept there by name and used again."""
    folder = os.environ.get("SKEWGATE_CHAINS")
    if not folder:
        return skewgate.fit(events, **settings)
    path = Path(folder, f"{name}.nc")
    if not path.exists():
        write_netcdf(skewgate.fit(events, **settings), path)
    return read_tree(path, "chain")


def series(
    name: str, visits: Iterable[Any], seed: int, sequential: bool, **settings: Any
) -> Iterator[xr.DataTree]:
    """One patient's chains, as the workflow makes them."""
    prior = None
    for number, events in enumerate(visits):
        start = {} if prior is None else {"start_from": prior}
        kind = "independent" if prior is None else "sequential"
        chain = fitted(
            f"{name}-{number}-{kind}-{seed}", events, seed=1000 * seed + number, **start, **settings
        )
        yield chain
        if sequential:
            prior = skewgate.approximate_posterior(chain, previous=prior)


def gather(work: Callable[..., list[dict]], tasks: list[tuple]) -> pd.DataFrame:
    """The rows of all the tasks."""
    with ProcessPoolExecutor(WORKERS) as pool:
        parts = pool.map(work, *zip(*tasks, strict=True))
        return pd.DataFrame([row for part in parts for row in part])


def show(title: str, table: pd.DataFrame) -> None:
    """Print a table, and keep it under results/benchmarks."""
    RESULTS.mkdir(parents=True, exist_ok=True)
    table.to_csv(RESULTS / f"{title.lower().replace(' ', '-')}.tsv", sep="\t")
    print(f"\n{title}\n{table.round(4).to_string()}", flush=True)
