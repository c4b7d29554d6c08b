"""Ids are numbered anew in each atlas. This notices when a listed id comes to mean other cells."""

from typing import Any, NamedTuple

import numpy as np

from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.describing import Profiles
from skewgate.atlas.naming import type_ids

_SAME_CELLS = 2.5  # deviations by which a type may move from one atlas to the next
_MINOR = 0.2  # of a name's cells: a part that it may gain or lose unremarked


class Slide(NamedTuple):
    """A name whose `listed` ids have changed their meaning. Its cells are `now` these, if any."""

    name: str
    listed: list[str]
    now: list[str]


def find_slides(
    lists: dict[str, list[str]], catalogue: Catalogue, memory: dict[str, Any]
) -> tuple[list[Slide], dict[str, Any]]:
    """The slides, and the `memory` for the next call, which is plain JSON and empty at first.

    A list means the types of the latest atlas that was made before it was written or changed.
    """
    present = {
        "markers": catalogue.markers,
        **{k: v.tolist() for k, v in catalogue.profiles._asdict().items()},
    }
    meant, slides = {}, []
    for name, ids in lists.items():
        known = memory.get("lists", {}).get(name, {})
        same = sorted(known.get("ids", [])) == sorted(ids)
        then = known["atlas"] if same else memory.get("latest", present)
        if not {*ids} <= {*type_ids(len(then["share"]))}:
            continue
        meant[name] = {"ids": ids, "atlas": then}
        if then != present and {*(now := _followed(ids, then, present))} != {*ids}:
            slides.append(Slide(name, ids, now))
    return slides, {"latest": present, "lists": meant}


def _followed(ids: list[str], then: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """The present ids of the cells that `ids` meant. Empty if no set of types is those cells."""
    shared = [marker for marker in then["markers"] if marker in now["markers"]]
    if not shared:
        return []
    old, new = (_on(atlas, shared) for atlas in (then, now))
    gaps = (old.centre[:, None] - new.centre) ** 2 / (old.spread[:, None] ** 2 + new.spread**2)
    apart = np.sqrt(2 * gaps.sum(axis=2))
    listed, found = np.isin(type_ids(len(apart)), ids), apart.min(axis=1) <= _SAME_CELLS
    heir, minor = apart.argmin(axis=1), _MINOR * old.share[listed].sum()
    heirs = np.isin(np.arange(len(new.share)), heir[listed & found])
    strangers = ~listed & heirs[heir]
    if max(old.share[listed & ~found].sum(), old.share[strangers].sum()) > minor:
        return []
    split_off = (
        listed[apart.argmin(axis=0)] & ~np.isin(np.arange(len(heirs)), heir) & (new.share > minor)
    )
    return np.array(type_ids(len(heirs)))[
        heirs | split_off & (apart.min(axis=0) <= _SAME_CELLS)
    ].tolist()


def _on(atlas: dict[str, Any], markers: list[str]) -> Profiles:
    columns = [atlas["markers"].index(marker) for marker in markers]
    centre, spread = (np.array(atlas[name])[:, columns] for name in ("centre", "spread"))
    return Profiles(centre, spread, np.array(atlas["share"]))
