"""The best node's F: how well a tree holds each manual gate, and FlowSOM's tree as its peer."""

import numpy as np
from flowsom_peer import GRID, flowsom
from scipy.cluster.hierarchy import linkage

LEAST_GATE = 15  # cells
MOST_NODES = 250


def best_f(overlap: np.ndarray, node_cells: np.ndarray, gate_cells: np.ndarray) -> np.ndarray:
    """Each gate's F with the node most like it. `overlap` is nodes × gates."""
    return (2 * overlap / (node_cells[:, None] + gate_cells)).max(axis=0)


def gate_scores(leaf: np.ndarray, holds: np.ndarray, gates: np.ndarray) -> dict[str, float]:
    """`holds` is nodes × leaves. Ungated cells, whose gate is "", are left out."""
    if len(holds) > MOST_NODES:
        raise ValueError(f"{len(holds)} nodes, where the measure allows {MOST_NODES}")
    names, code = np.unique(gates[gates != ""], return_inverse=True)
    table = np.zeros((holds.shape[1], len(names)))
    np.add.at(table, (leaf[gates != ""], code), 1)
    overlap, sizes = holds @ table, table.sum(axis=0)
    scores = best_f(overlap, overlap.sum(axis=1), sizes)
    return {
        str(n): float(f)
        for n, f, size in zip(names, scores, sizes, strict=True)
        if size >= LEAST_GATE
    }


def ward_nodes(values: np.ndarray, leaf: np.ndarray) -> np.ndarray:
    """The clusters and every branch of the Ward tree of their means, as nodes × clusters."""
    used = np.unique(leaf)
    nodes = list(np.eye(leaf.max() + 1, dtype=bool)[used])
    for left, right, *_ in linkage([values[leaf == k].mean(axis=0) for k in used], "ward"):
        nodes.append(nodes[int(left)] | nodes[int(right)])
    return np.array(nodes)


def flowsom_trees(jobs: list[tuple[np.ndarray, int]]) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each job (pooled cells, seed), each cell's cluster and the nodes × clusters table."""
    found = flowsom([(values, GRID, seed) for values, seed in jobs])
    return [
        (leaf.astype(int), ward_nodes(values, leaf.astype(int)))
        for (values, _), (leaf, _) in zip(jobs, found, strict=True)
    ]
