"""FlowSOM and Leiden from PyPI, in an environment of their own, since their pins are not ours.

Run as a script by that environment's Python, this file clusters the arrays that it is given.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

REQUIREMENT = "flowsom==0.2.2"  # brings igraph and scikit-learn
NEIGHBOURS = 20
GRID = 100
ENVIRONMENT = Path(os.environ.get("SKEWGATE_FLOWSOM", Path(__file__).parents[1] / ".venv-flowsom"))


def flowsom(jobs: list[tuple[np.ndarray, int, int]]) -> list[tuple[np.ndarray, float]]:
    """The labels and the seconds of each job: events, number of metaclusters, seed."""
    python = ENVIRONMENT / "bin" / "python"
    if not list(ENVIRONMENT.glob("lib/*/site-packages/flowsom")):
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", REQUIREMENT], check=True)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.npz") for number in range(len(jobs))]
        for path, (events, clusters, seed) in zip(paths, jobs, strict=True):
            np.savez(path, events=np.asarray(events), clusters=clusters, seed=seed)
        subprocess.run([python, __file__, *paths], check=True, stdout=subprocess.DEVNULL)
        return [(done["labels"], float(done["seconds"])) for done in map(np.load, paths)]


def leiden(samples: list[np.ndarray]) -> list[tuple[np.ndarray, float]]:
    """Communities of highest modularity in each sample's graph of nearest neighbours."""
    return flowsom([(events, 0, 1) for events in samples])


def _communities(events: np.ndarray, seed: int) -> np.ndarray:
    import random

    import igraph
    from sklearn.neighbors import kneighbors_graph

    random.seed(seed)
    edges = np.column_stack(kneighbors_graph(events, NEIGHBOURS).nonzero())
    graph = igraph.Graph(len(events), edges).simplify()
    return np.array(graph.community_leiden("modularity").membership)


def _cluster(paths: list[str]) -> None:
    from flowsom.models import FlowSOMEstimator, SOMEstimator

    FlowSOMEstimator(n_clusters=3).fit_predict(
        np.random.default_rng(0).random((500, 3))
    )  # compiles
    for path in paths:
        job = dict(np.load(path))
        start = time.perf_counter()
        np.random.seed(int(job["seed"]))  # its consensus step draws from the global state
        if job["clusters"] == GRID:  # the map's own clusters, with no metaclusters
            labels = SOMEstimator(seed=int(job["seed"])).fit_predict(job["events"])
        elif job["clusters"]:
            model = FlowSOMEstimator(n_clusters=int(job["clusters"]), seed=int(job["seed"]))
            labels = model.fit_predict(job["events"])
        else:
            labels = _communities(job["events"], int(job["seed"]))
        np.savez(path, labels=labels, seconds=time.perf_counter() - start)


if __name__ == "__main__":
    _cluster(sys.argv[1:])
