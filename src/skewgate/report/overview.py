"""What the page needs to show the study's cell types: their tree, shares, cells and maps."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.cluster.hierarchy import leaves_list

from skewgate.cohort.cell_types import SampleTypes, middle
from skewgate.cohort.levels import LEAST_FOR_A_MEDIAN
from skewgate.cohort.study import StudySummary
from skewgate.events.transforms import Transform
from skewgate.naming.user_names import FROM_GATES, TYPE_ID, listed_ids
from skewgate.report import maps
from skewgate.report.drawn_cells import Drawn, StudyCells, rescaled
from skewgate.report.packing import as_base64, as_levels, rounded
from skewgate.report.style import number, signs
from skewgate.storage.atlas import read_names

_MOST_MEDIANS = 1_000_000  # of state markers, at 2.7 bytes each
_MEDIAN_STEPS = 65534  # 65535 is a missing one


def pack_types(
    study: StudySummary, atlas: xr.Dataset, typed: list[SampleTypes], cells: StudyCells
) -> dict[str, Any]:
    """Arrays over samples are in the study's order, and markers are places among `cells`'s."""
    counts, medians = np.array([sample["cells"] for sample in typed]), type_medians(typed, cells)
    found = {name: cells.place_of(name) for name in study.settings["state_markers"]}
    named = {name: place for name, place in found.items() if place is not None}
    states = list(named.values())
    mapped = [sample.mapped for sample in cells.samples]
    shown = [sample.shown for sample in cells.samples]
    places, label = _aligned(mapped, typed, cells)
    method, plane = maps.map_cells(places)
    pairs = maps.telling_pairs(*_aligned(shown, typed, cells), counts.shape[1])
    few = counts[..., None] < LEAST_FOR_A_MEDIAN
    state_places = np.where(few, np.nan, cells.on_axes(medians)[..., states].clip(0, 1))
    state_places = state_places[: _MOST_MEDIANS // max(state_places[0].size, 1)]
    measured = cells.on_axes(np.concatenate([drawn.values for drawn in mapped if drawn]))
    measured[:, : places.shape[1]] = places
    return {
        "types": _types(atlas, typed, cells, medians, pairs),
        "linkage": atlas["linkage"].to_numpy()[:, :2].astype(int).tolist(),
        "order": _tree_order(atlas["linkage"].to_numpy(), counts.shape[1]),
        "rules": _rules(study.settings["cell_types"]),
        "otherNodes": _other_nodes(study.settings["cell_types"]),
        "clustered": atlas.sizes["marker"],
        "states": states,
        "stateNames": list(named),
        "counts": counts.round().astype(int).tolist(),
        "medians": as_base64(np.nan_to_num(_MEDIAN_STEPS * state_places, nan=65535), "<u2"),
        "medianSamples": len(state_places),
        "cells": [drawn and _pack_cells(drawn, cells) for drawn in shown],
        "map": {
            "method": method,
            "titles": plane.titles,
            "points": as_base64(65535 * _in_square(plane.points).T, "<u2"),
            "values": as_levels(measured.T),
            "types": as_base64(label, "<u2"),
            "sizes": [len(drawn.label) for drawn in mapped if drawn],
        },
        "sampleMaps": _sample_maps(counts, np.where(few, np.nan, medians), cells, places.shape[1]),
    }


def type_medians(typed: list[SampleTypes], cells: StudyCells) -> np.ndarray:
    """As (sample, type, marker), on the study's scales, and not aligned."""
    medians = np.array([sample.levels("instrument_median", cells.markers) for sample in typed])
    for at, transform in enumerate(cells.transforms.values()):
        known = np.isfinite(column := medians[..., at])
        if known.any():
            column[known] = rescaled(column[known], Transform(), transform)
    return medians


def _aligned(
    drawn: list[Drawn | None], typed: list[SampleTypes], cells: StudyCells
) -> tuple[np.ndarray, np.ndarray]:
    """All samples' cells on the axes of the atlas's markers, and their types."""
    values = [
        (own.values[:, : len(sample["gain"])] - sample["shift"]) / sample["gain"]
        for own, sample in zip(drawn, typed, strict=True)
        if own
    ]
    places = np.nan_to_num(cells.on_axes(np.concatenate(values))).clip(0, 1)
    return places, np.concatenate([own.label for own in drawn if own])


def _types(
    atlas: xr.Dataset,
    typed: list[SampleTypes],
    cells: StudyCells,
    medians: np.ndarray,
    pairs: list[list[int]],
) -> list[dict[str, Any]]:
    counts = np.array([sample["cells"] for sample in typed])
    shares = (counts / counts.sum(axis=1, keepdims=True)).mean(axis=0)
    owners = np.array([sample.row.patient for sample in typed])
    descriptions = [*atlas["description"].to_numpy(), "cells that fit no type"]
    names, types = read_names(atlas), []
    known = [names.reference_name(node) for node in names.cell_type_nodes()]
    for at, name in enumerate(typed[0]["cell_type"].tolist()):
        levels = np.array([middle(column, counts[:, at]) for column in medians[:, at].T])
        pairs_of = zip(cells.transforms.values(), levels, strict=True)
        types.append(
            {
                "name": name,
                "description": " · ".join(
                    filter(None, [known[at] * (known[at] != name), signs(descriptions[at])])
                ),
                "ids": atlas["type"].to_numpy()[atlas["type_name"].to_numpy() == name].tolist(),
                "share": number(100 * shares[at], digits=2),
                "patients": len(set(owners[counts[:, at] >= LEAST_FOR_A_MEDIAN])),
                "places": rounded(cells.on_axes(levels), 3),
                "medians": [number(scale.inverse([level])[0]) for scale, level in pairs_of],
                "pair": pairs[at],
            }
        )
    return types


def _tree_order(linkage: np.ndarray, count: int) -> list[int]:
    """`unassigned` is not in the tree, and comes last."""
    leaves = leaves_list(linkage).tolist() if len(linkage) else [0]
    return [*leaves, *range(len(leaves), count)]


def _rules(given: Any) -> list[tuple[str, str]]:
    """The study's names that are given by rules, which the copied block keeps as they are."""
    if not given or given == FROM_GATES:
        return []
    return [(name, rule) for name, rule in given.items() if name not in listed_ids(given)]


def _other_nodes(given: Any) -> list[tuple[str, list[str]]]:
    """The study's names of lineages and subtypes, which the copied block keeps too."""
    lists = {} if not given or given == FROM_GATES else listed_ids(given)
    return [(name, ids) for name, ids in lists.items() if not all(map(TYPE_ID.fullmatch, ids))]


def _pack_cells(drawn: Drawn, cells: StudyCells) -> dict[str, str]:
    return {
        "values": as_levels(cells.on_axes(drawn.values).T),
        "types": as_base64(drawn.label, "<u2"),
    }


def _in_square(points: np.ndarray) -> np.ndarray:
    """Within 0 and 1, with both axes on one scale."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return 0.5 + 0.92 * (points - middle) / (np.ptp(points, axis=0).max() or 1)


def _sample_maps(
    counts: np.ndarray, medians: np.ndarray, cells: StudyCells, clustered: int
) -> list[dict[str, Any]]:
    """By staining, as medians within types, which no change of shares moves; and by shares."""
    if len(counts) < 3:
        return []
    shares = counts / counts.sum(axis=1, keepdims=True)
    staining = cells.on_axes(medians[..., :clustered]) * np.sqrt(shares.mean(axis=0))[:, None]
    planes = {
        "By staining": maps.principal_components(staining.reshape(len(counts), -1)),
        "By composition": maps.principal_components(np.sqrt(shares)),
    }
    return [
        {"title": title, "titles": plane.titles, "points": rounded(_in_square(plane.points), 3)}
        for title, plane in planes.items()
    ]
