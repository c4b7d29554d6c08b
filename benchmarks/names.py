"""How well the cells that bear a gate's name match that gate, beside Scyan on the same definitions.

python benchmarks/names.py [ours] [scyan]
"""

import sys

import harness
import numpy as np
import pandas as pd
from labelled_trees import Tree, grow, manual_gates, pooled_cells
from scyan_peer import scyan_names
from study_runs import SEEDS

from skewgate.cuts.subset_rules import meeting
from skewgate.naming.pipeline import name_tree, unnamed
from skewgate.naming.recognising import usable
from skewgate.naming.reference import choose_reference

_MEMORY = {name: name for name in ("naive", "central memory", "effector memory")}
# For each name of the reference, the manual gates that are its cells.
GATES = {
    "hipc": {
        f"{name} {lineage} T": [f"{lineage} {gate}"]
        for lineage in ("CD4", "CD8")
        for name, gate in (_MEMORY | {"terminal effector memory": "effector"}).items()
    },
    "blood": {
        "gamma-delta T": ["CD161+ gdT", "CD161- gdT"],
        "CD56bright NK": ["CD56bright NK"],
        "CD56dim NK": ["CD56dim NK"],
        "naive CD4 T": ["Naive CD4 T"],
        "central memory CD4 T": ["Central memory CD4T"],
        "effector memory CD4 T": ["Effector memory CD4T"],
        "naive CD8 T": ["Naive CD8 T"],
        "central memory CD8 T": ["Central memory CD8 T"],
        "effector memory CD8 T": ["Effector memory CD8T"],
        "naive Treg": ["Naive Tregs"],
        "naive B": ["Naive B"],
        "unswitched memory B": ["IgD+ Memory B"],
        "switched memory B": ["IgD- memory B"],
        "classical monocyte": ["Classical Mono"],
        "neutrophil": ["Neutrophils"],
        "eosinophil": ["Eosinophils"],
        "basophil": ["basophils"],
    },
    "pbmc": {
        "CD4 T": ["CD4 T"],
        "CD8 T": ["CD8 T"],
        "B cell": ["IgM+ B", "IgM- B"],
        "NK cell": ["NK"],
        "monocyte": ["monocyte"],
        "dendritic cell": ["dendritic"],
    },
    "marrow": {
        "CD4 T": ["CD4 T cells"],
        "CD8 T": ["CD8a T cells"],
        "NKT": ["NKT cells"],
        "NK cell": ["NK cells"],
        "B cell": ["Mature B cells"],
        "pDC": ["PDC"],
        "neutrophil": ["Mature neutrophils"],
        "eosinophil": ["Eosinophils"],
        "monocyte": ["Mature monocytes", "Immature monocytes", "Non-classical monocytes"],
        "progenitor": ["Progenitors"],
    },
    "euroflow": {
        "CD4 T": ["CD4+CD8-", "CD4+CD8dim"],
        "CD8 T": ["CD8+CD4-"],
        "gamma-delta T": ["TCRgd+"],
        "B cell": [
            *(f"{a} SIg {b}" for a in ("Mature", "Abnormal") for b in ("Kappa", "Lambda")),
            "PLASMA CELLS",
        ],
        "NK cell": ["CD56bright", "CD56dim"],
        "monocyte": ["Monocytes", "Monocytoid DC"],
        "neutrophil": ["Neutrophils"],
        "eosinophil": ["Eosinophils"],
    },
}


def scores(name: str, members: dict[str, np.ndarray]) -> dict[str, float]:
    """Among the gated cells. A name that no cell bears scores 0."""
    gates, found = manual_gates(name), {}
    for each, own in GATES[name].items():
        truth, named = np.isin(gates, own), members.get(each, False) & (gates != "")
        found[each] = 2 * np.sum(truth & named) / (truth.sum() + named.sum())
    return found


def named_cells(tree: Tree) -> dict[str, np.ndarray]:
    catalogue, reference = tree.catalogue, choose_reference("auto", list(tree.catalogue.scales))
    names, _ = name_tree(catalogue, unnamed(catalogue), reference, {}, [])
    nodes = {name: names.tree().find(name) for name in names.by_name}
    return {
        name: np.concatenate(
            [
                node.branches[own.labels.branch] & meeting(node.rule, own.cells.meets)
                for own in tree.samples
            ]
        )
        for name, node in nodes.items()
    }


def definitions(name: str, tree: Tree) -> pd.DataFrame:
    """The scored names and the panel's other lineages, each with its parents' signs too."""
    markers, signs, above, lineages = list(tree.catalogue.scales), {"": {}}, {"": []}, []
    for row in choose_reference("auto", markers):
        rule = usable(row, markers, tree.catalogue.cuts)
        if rule and row.name not in signs and row.parent in signs and row.kind != "artefact":
            own = {sign.marker: -1 if sign.sign == "-" else 1 for sign in rule.signs}
            signs[row.name] = signs[row.parent] | own
            above[row.name] = [*above[row.parent], row.parent]
            lineages += [row.name] * (row.kind == "lineage")
    chosen = [each for each in GATES[name] if each in signs]
    for each in reversed(lineages):
        if not any(x == each or x in above[each] or each in above[x] for x in chosen):
            chosen.append(each)
    return pd.DataFrame({each: signs[each] for each in chosen}).T.drop_duplicates()


def report(method: str, score: dict[str, list[dict[str, float]]]) -> None:
    each = pd.concat({name: pd.DataFrame(runs).mean() for name, runs in score.items()})
    harness.show(f"Names by {method}", each.to_frame("F"))
    harness.show(f"Names by {method} in each set", each.groupby(level=0).mean().to_frame("F"))


def ours() -> None:
    report("skewgate", {n: [scores(n, named_cells(grow(n, s))) for s in SEEDS] for n in GATES})


def scyan() -> None:
    score = {}
    for name in GATES:
        tree = grow(name, 1)
        cells = pd.DataFrame(pooled_cells(name), columns=list(tree.catalogue.scales))
        found = scyan_names(cells, definitions(name, tree), 1)
        score[name] = [scores(name, {x: found == x for x in GATES[name]})]
    report("Scyan", score)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("ours", "scyan"):
        globals()[part]()
