"""Ids are numbered anew in each atlas. This notices when a listed id comes to mean other cells."""

from typing import Any, NamedTuple

import numpy as np

from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.nodes import ROOT, node_profiles, type_ids
from skewgate.atlas.profiles import Profiles
from skewgate.diagnostics import atlas_wording as wording
from skewgate.diagnostics.findings import Finding
from skewgate.errors import SkewgateError

_SAME_CELLS = 2.5  # deviations by which a type may move from one atlas to the next
_SAME_NODE = 1.0  # the same for a lineage or a subtype, whose neighbours lie closer
_MINOR = 0.2  # of a name's cells: a part that it may gain or lose unremarked
_MOST_GROWTH = 2.0  # of a node's share


class Slide(NamedTuple):
    """A name whose `listed` ids have changed their meaning. Its cells are `now` these, if any."""

    name: str
    listed: list[str]
    now: list[str]


class Guard(NamedTuple):
    """`memory` is for the next call. `unchecked` lists were written before there was a tree."""

    slides: list[Slide]
    memory: dict[str, Any]
    unchecked: dict[str, list[str]]
    descriptions: dict[str, str]

    def findings_or_stop(self) -> list[Finding]:
        if self.slides:
            raise SkewgateError(self._message())
        return [
            wording.first_use(
                name, {x: self.descriptions[x] for x in ids if x in self.descriptions}
            )
            for name, ids in self.unchecked.items()
        ]

    def _message(self) -> str:
        lines = ["The atlas has been rebuilt, and some ids in the study file now mean other cells."]
        for name, listed, now in self.slides:
            cure = (
                f"write [{', '.join(now)}]"
                if now
                else "its cells are no longer a node of their own"
            )
            lines.append(f"  {name}: [{', '.join(listed)}]: {cure}.")
        types = (f"{k} {text}" for k, text in self.descriptions.items() if k[1:].isdigit())
        lines.append(f"The lineages and types are now {'; '.join(types)}.")
        lines.append(
            "Change those ids, or use names and rules, which follow the cells. To keep the ids as "
            "they are, delete atlas/names.json in the results."
        )
        return "\n".join(lines)


def guard_ids(
    lists: dict[str, list[str]],
    parents: list[str],
    catalogue: Catalogue,
    memory: dict[str, Any],
    frozen: bool,
) -> Guard:
    """For the `lists` under `cell_types`, and the ids that phenotypes have as `parents`.

    A list means the nodes of the latest atlas that was made before it was written or changed.
    `memory` is plain JSON, and empty at first.
    """
    lists = lists | {f"the parent {each}": [each] for each in parents if each != ROOT}
    nodes = node_profiles(catalogue.atlas, catalogue.lineages)
    present = {
        "markers": catalogue.markers,
        **{name: x.tolist() for name, x in catalogue.atlas.profiles()._asdict().items()},
        "nodes": {at: [x.round(4).tolist() for x in own] for at, own in nodes.items()},
    }
    # With a stored atlas, the ids that the user has read are that atlas's own.
    latest, meant, slides = present if frozen else memory.get("latest", present), {}, []
    for name, ids in lists.items():
        known = memory.get("lists", {}).get(name, {})
        then = known["atlas"] if sorted(known.get("ids", [])) == sorted(ids) else latest
        types, others = set(type_ids(len(then["share"]))), then.get("nodes", {})
        if not {*ids} <= types | others.keys():
            continue
        meant[name] = {
            "ids": ids,
            "atlas": then | {"nodes": {x: others[x] for x in ids if x in others}},
        }
        if then["centre"] != present["centre"] or any(
            others.get(x) != present["nodes"].get(x) for x in {*ids} - types
        ):
            now = _followed(ids, then, present) if {*ids} <= types else _nearest(ids, then, present)
            slides += [Slide(name, ids, now)] * ({*now} != {*ids})
    descriptions = {node.id: node.description for node in catalogue.nodes}
    unchecked = {} if memory or frozen else lists
    return Guard(slides, {"latest": present, "lists": meant}, unchecked, descriptions)


def _nearest(ids: list[str], then: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """Each id if it is still the same cells, or else the node that is. Empty if one has none."""
    if then["markers"] != now["markers"]:
        return []
    centre, spread, share = map(np.array, zip(*now["nodes"].values(), strict=True))
    found = []
    for each in ids:
        old = Profiles(*map(np.array, then["nodes"][each]))
        apart = np.sqrt((2 * (centre - old.centre) ** 2 / (spread**2 + old.spread**2)).sum(axis=1))
        grown = np.abs(np.log((share + 1e-4) / (old.share + 1e-4))) / np.log(_MOST_GROWTH)
        unlike = dict(zip(now["nodes"], np.hypot(apart / _SAME_NODE, grown), strict=True))
        best = min(unlike, key=lambda node: unlike[node] - 0.25 * (node == each))
        if unlike[best] > 1:
            return []
        found.append(best)
    return found


def _followed(ids: list[str], then: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """The present ids of the cells that `ids` meant. Empty if no set of types is those cells."""
    shared = [marker for marker in then["markers"] if marker in now["markers"]]
    if not shared:
        return []
    old, new = (_on(atlas, shared) for atlas in (then, now))
    gaps = (old.centre[:, None] - new.centre) ** 2 / (old.spread[:, None] ** 2 + new.spread**2)
    apart = np.sqrt(2 * gaps.sum(axis=2))
    listed, found = np.isin(type_ids(len(apart)), ids), apart.min(axis=1) <= _SAME_CELLS
    successor, minor = apart.argmin(axis=1), _MINOR * old.share[listed].sum()
    successors = np.isin(np.arange(len(new.share)), successor[listed & found])
    outsiders = ~listed & successors[successor]
    if max(old.share[listed & ~found].sum(), old.share[outsiders].sum()) > minor:
        return []
    split_off = (
        listed[apart.argmin(axis=0)]
        & ~np.isin(np.arange(len(successors)), successor)
        & (new.share > minor)
    )
    return np.array(type_ids(len(successors)))[
        successors | split_off & (apart.min(axis=0) <= _SAME_CELLS)
    ].tolist()


def _on(atlas: dict[str, Any], markers: list[str]) -> Profiles:
    columns = [atlas["markers"].index(marker) for marker in markers]
    centre, spread = (np.array(atlas[name])[:, columns] for name in ("centre", "spread"))
    return Profiles(centre, spread, np.array(atlas["share"]))
