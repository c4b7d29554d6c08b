"""What the page needs to plot one patient's samples, packed to fit a file that can be mailed."""

import json
import math
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage

from skewgate.cohort.visits import SCORES, Visit
from skewgate.diagnostics.findings import Finding
from skewgate.report.packing import as_base64
from skewgate.report.style import marker_ticks, number, signs, visit_label
from skewgate.report.tables import thresholds

_LEAST_CELLS = 300
_TRACE_POINTS = 400


def pack_patient(
    visits: list[Visit], findings: list[list[Finding]], sample_bytes: int
) -> dict[str, Any]:
    """The patient's plots, in about `sample_bytes` a sample where that leaves enough cells."""
    limits = _limits(visits)
    return {
        "markers": visits[0].texts("marker"),
        "ticks": [
            [
                (round((position - low) / (high - low), 4), label)
                for position, label in marker_ticks(transform, low, high)
            ]
            for transform, (low, high) in zip(visits[0].transforms.values(), limits.T, strict=False)
        ],
        "pair": _telling_pair(visits[0], limits),
        "visits": [
            _pack_visit(visit, own, limits, sample_bytes)
            for visit, own in zip(visits, findings, strict=True)
        ],
    }


def _limits(visits: list[Visit]) -> np.ndarray:
    """Each marker's (low, high) at all visits, so that a population that moves is seen to move."""
    values = np.concatenate([visit["shown_values"] for visit in visits]).astype(float)
    strays = len(values) // 1000 + 1
    ends = np.sort(values, axis=0)[[strays, -1 - strays]]
    in_view = np.concatenate([ends, *(visit["median"][visit["cells"] >= 5] for visit in visits)])
    low, high = in_view.min(axis=0), in_view.max(axis=0)
    margin = np.where(high > low, 0.05 * (high - low), 0.5)
    return np.array([low - margin, high + margin])


def _on_axes(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return (values - limits[0]) / (limits[1] - limits[0])


def _telling_pair(visit: Visit, limits: np.ndarray) -> list[int]:
    """The two markers on which the largest populations lie apart best."""
    largest = np.argsort(-visit["cells"], kind="stable")[: min(12, np.sum(visit["cells"] > 0))]
    medians, size = _on_axes(visit["median"][largest], limits), np.sqrt(visit["cells"][largest])
    gaps = (medians[:, None] - medians) ** 2
    apart = np.minimum(np.sqrt(gaps[..., None] + gaps[..., None, :]), 0.35)
    score = np.einsum("a,b,abxy->xy", size, size, apart)
    score[np.tril_indices(len(score))] = -1
    return [int(marker) for marker in np.unravel_index(np.argmax(score), score.shape)]


def _pack_visit(
    visit: Visit, findings: list[Finding], limits: np.ndarray, sample_bytes: int
) -> dict[str, Any]:
    packed = {
        "time": visit.time,
        "tube": visit.tube,
        "label": visit_label(visit),
        "facts": _facts(visit),
        "warnings": [{"text": found.message, "urgent": found.urgent} for found in findings],
        "populations": _populations(visit, limits),
        "phenotypes": _phenotypes(visit),
        "thresholds": _thresholds(visit, limits),
        "traces": _traces(visit),
        "pairs": _pairs(visit),
        "pairPopulations": visit["coclustering_population"].tolist(),
    }
    if visit.has_gates:
        packed["gates"] = {
            "names": visit.texts("gate"),
            "overlap": visit["overlap"].tolist(),
            "scores": [number(visit.attrs[name]) for name in SCORES],
        }
    cell_bytes = (len(visit["marker"]) + 3 + 2 * visit.has_gates) * 4 / 3
    room = int((sample_bytes - len(json.dumps(packed))) / cell_bytes)
    return packed | {"cells": _cells(visit, limits, max(room, _LEAST_CELLS))}


def _facts(visit: Visit) -> list[tuple[str, str]]:
    attrs = visit.attrs
    left_out = [(reason, n) for reason, n in json.loads(attrs["excluded_by"]).items() if n]
    return [
        ("File", visit.file),
        *((name, value) for name, value in visit.columns.items() if value),
        ("Cells fitted", f"{attrs['events'] - attrs['excluded']:,} of {attrs['events']:,}"),
        *((f"Left out: {reason}", f"{count:,}") for reason, count in left_out),
        ("Components", str(attrs["components"])),
        ("Worst R-hat", number(attrs["rhat"])),
        ("Least ESS", number(attrs["ess"], digits=2)),
        ("Cells from the prior", f"{100 * attrs['prior_share']:.0f} %"),
    ]


def _share(proportion: float, low: float, high: float) -> dict[str, Any]:
    percent = [100 * float(value) for value in (proportion, low, high)]
    return {
        "percent": [float(f"{value:.3g}") if math.isfinite(value) else None for value in percent],
        "interval": f"{number(percent[1])} to {number(percent[2])}",
        "share": number(percent[0]),
    }


def _populations(visit: Visit, limits: np.ndarray) -> list[dict[str, Any]]:
    places = np.round(_on_axes(visit["median"], limits), 3)
    medians = np.transpose(list(visit.medians().values()))
    populations = []
    for index, name in enumerate(visit.texts("population")):
        population = {
            "id": name,
            "description": signs(str(visit["description"][index])),
            "status": str(visit["status"][index]),
            "relative": str(visit["relative"][index]),
            "cells": int(visit["cells"][index]),
            **_share(*(visit[column][index] for column in ("proportion", "low", "high"))),
        }
        if population["cells"]:
            population["places"] = places[index].tolist()
            population["medians"] = list(map(number, medians[index]))
            population["gap"] = _border_gap(visit, index)
        populations.append(population)
    return populations


def _border_gap(visit: Visit, index: int) -> str:
    """How many points apart the chains put a share, if that is more than counting would explain."""
    gap = visit.arrays.get("chain_gap", np.zeros(len(visit["cells"])))[index]
    share = visit["proportion"][index]
    counting = 1.96 * math.sqrt(share * (1 - share) / visit["cells"].sum())
    return number(100 * gap, digits=2) if gap > counting else ""


def _phenotypes(visit: Visit) -> list[dict[str, Any]]:
    columns = ("parent", "cells", "proportion", "low", "high")
    rows = zip(visit["phenotype"], *(visit[f"phenotype_{name}"] for name in columns), strict=True)
    return [
        {"id": str(name), "parent": str(parent), "cells": int(cells), **_share(*share)}
        for name, parent, cells, *share in rows
    ]


def _thresholds(visit: Visit, limits: np.ndarray) -> list[dict[str, Any]]:
    rules = []
    for (marker, within, value, _), cut in zip(thresholds(visit), visit["threshold"], strict=True):
        if marker not in visit.texts("marker"):  # only clustered markers are plotted
            continue
        index = visit.texts("marker").index(marker)
        place = float(_on_axes(cut, limits[:, index]))
        if 0 < place < 1:
            label = number(value) + (f" in {signs(within)}" if within else "")
            rules.append({"marker": index, "place": round(place, 3), "label": label})
    return rules


def _pairs(visit: Visit) -> str:
    """The co-clustering's lower triangle, with like cells side by side in each population."""
    together = visit["coclustering"]
    alike = leaves_list(linkage(1 - together[np.triu_indices(len(together), 1)], "average"))
    order = alike[np.argsort(visit["coclustering_population"][alike], kind="stable")]
    return as_base64(255 * together[np.ix_(order, order)][np.tril_indices(len(order))])


def _traces(visit: Visit) -> dict[str, Any]:
    chains, draws = visit["alpha"].shape
    stride = math.ceil(draws / max(_TRACE_POINTS // chains, 20))
    quantities = visit.texts("quantity")

    def trace(values: np.ndarray, quantity: str = "") -> dict[str, Any]:
        kept = values[:, ::stride].astype(float)
        low, high = kept.min(), kept.max()
        digits = 3 + math.floor(math.log10(max(abs(high) / ((high - low) or math.inf) / 3, 1)))
        levels = 255 * (kept - low) / (high - low) if high > low else np.full(kept.shape, 127)
        ends = [
            f"{end:.0f}" if values.dtype.kind in "iu" else number(end, digits=digits)
            for end in (low, high)
        ]
        packed = {"levels": as_base64(levels), "ends": ends}
        if quantity in quantities:
            at = quantities.index(quantity)
            rhat, ess = number(visit["rhat"][at]), number(visit["ess"][at], digits=2)
            packed["mixing"] = f"R-hat {rhat}, ESS {ess}"
        return packed

    return {
        "chains": chains,
        "draws": draws,
        "logLikelihood": trace(visit["log_likelihood"], "log_likelihood"),
        "alpha": trace(visit["alpha"], "alpha"),
        "components": trace(visit["component_count"]),
        "populations": {
            index: trace(100 * visit["proportion_draws"][..., index], name)
            for index, name in enumerate(visit.texts("population"))
            if visit["cells"][index]
        },
    }


def _cells(visit: Visit, limits: np.ndarray, most: int) -> dict[str, str]:
    """At most so many cells, taken from each population in turn so that rare ones keep theirs."""
    population = visit["shown_population"]
    rng = np.random.default_rng(0)
    shown = np.bincount(population)
    turn = np.empty(len(population))
    for index, count in enumerate(shown):
        turn[population == index] = rng.permutation(count)
    kept = rng.permutation(np.argsort(turn, kind="stable")[:most])
    population = population[kept]
    weight = visit["shown_weight"][kept] * shown[population] / np.bincount(population)[population]
    cells = {
        "values": as_base64(255 * _on_axes(visit["shown_values"][kept], limits).T),
        "logWeights": as_base64(8 * np.log2(weight)),
        "populations": as_base64(population, "<u2"),
    }
    if visit.has_gates:
        cells["gates"] = as_base64(visit["shown_gate"][kept], "<i2")
    return cells
