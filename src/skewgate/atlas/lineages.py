"""Lineages: the nodes above the types."""

import numpy as np

from skewgate.atlas.profiles import Profiles

Path = tuple[str, ...]


def group_types(types: Profiles, paths: list[Path]) -> np.ndarray:
    """The types of each lineage, as lineages × types, from the root down.

    Each type's path names the groups that it is known to be in, such as T cells and then CD4 T
    cells. Those become lineages. Within and between them, the most alike join first.
    """
    lineages: list[np.ndarray] = []

    def join(members: np.ndarray, depth: int) -> None:
        keys = [
            paths[at][depth] if len(paths[at]) > depth else at for at in np.flatnonzero(members)
        ]
        groups = np.zeros((len(set(keys)), len(members)), bool)
        groups[[list(dict.fromkeys(keys)).index(key) for key in keys], members] = True
        for group in groups[groups.sum(axis=1) > 1]:
            join(group, depth + 1)
        lineages.extend(joined_members(ward_joins(types.pooled(groups), types)) @ groups)

    join(np.ones(len(paths), bool), 0)
    lineages.sort(key=lambda members: (-(members @ types.share), -members.sum()))
    return np.array(lineages or [np.ones(len(paths), bool)])


def ward_joins(groups: Profiles, types: Profiles) -> np.ndarray:
    """In SciPy's linkage format. Each marker counts by its range over the `types`."""
    from scipy.cluster.hierarchy import linkage

    if len(groups.share) < 2:
        return np.zeros((0, 4))
    reach = np.ptp(types.centre, axis=0) + np.median(types.spread, axis=0)
    return linkage(groups.centre / reach, "ward")


def joined_members(joins: np.ndarray) -> np.ndarray:
    """Which groups lie under each join, as joins × groups."""
    members = list(np.eye(len(joins) + 1, dtype=bool))
    for left, right in joins[:, :2].astype(int):
        members.append(members[left] | members[right])
    return np.array(members)[len(joins) + 1 :]
