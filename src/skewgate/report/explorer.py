"""What the page shows of single samples: their cells, and each patient's own fits."""

import json
import math
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage

from skewgate.cohort.visits import SCORES, Visit
from skewgate.diagnostics.findings import Finding
from skewgate.report.drawn_cells import SampleCells, StudyCells
from skewgate.report.packing import as_base64, as_levels, rounded
from skewgate.report.style import number, signs
from skewgate.report.tables import thresholds

_TRACE_POINTS = 400


def pack_sample(
    visit: Visit, findings: list[Finding], sample: SampleCells, cells: StudyCells
) -> dict[str, Any]:
    """Its facts and warnings and, if the page has room for them, its cells."""
    packed: dict[str, Any] = {
        "facts": _facts(visit),
        "warnings": [{"text": found.message, "urgent": found.urgent} for found in findings],
    }
    if drawn := sample.drawn:
        order = np.random.default_rng(0).permutation(len(drawn.weight))  # none hides the others
        labels = {"populations": drawn.population, "gates": drawn.gate, "branches": drawn.branch}
        packed["cells"] = {
            "levels": as_levels(cells.on_axes(drawn.values[order]).T),
            "logWeights": as_base64(8 * np.log2(drawn.weight[order])),
            **{name: as_base64(x[order], "<i2") for name, x in labels.items() if x is not None},
            "cuts": "" if sample.cuts is None else as_levels(cells.on_axes(sample.cuts)),
            "thresholds": _thresholds(visit, cells),
        }
    return packed


def pack_fit(visit: Visit, sample: SampleCells, cells: StudyCells) -> dict[str, Any]:
    """The sample's populations and chains."""
    packed = {
        "time": visit.time,
        "tube": visit.tube,
        "markers": visit.texts("marker"),
        "populations": _populations(visit, sample, cells),
        "phenotypes": _phenotypes(visit),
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
    return packed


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


def _populations(visit: Visit, sample: SampleCells, cells: StudyCells) -> list[dict[str, Any]]:
    places = np.transpose(
        [
            cells.on_axis(cells.place_of(marker) or 0, medians, visit.transforms[marker])
            for marker, medians in zip(visit.texts("marker"), visit["median"].T, strict=True)
        ]
    )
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
            population["places"] = rounded(places[index], 2)
            population["medians"] = list(map(number, medians[index]))
            population["gap"] = _border_gap(visit, index)
            population["types"] = [] if sample.overlap is None else _types(sample.overlap[index])
        populations.append(population)
    return populations


def _types(cells: np.ndarray) -> list[tuple[int, int]]:
    """The types that hold a tenth of a population or more, with their percentages."""
    shares = 100 * cells / (cells.sum() or 1)
    return [(int(at), round(shares[at])) for at in np.argsort(-shares) if shares[at] >= 10]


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


def _thresholds(visit: Visit, cells: StudyCells) -> list[dict[str, Any]]:
    """Each with the phenotypes that use it."""
    users, used = (visit.arrays.get(f"term_{x}", np.zeros(0, int)) for x in ("phenotype", "rule"))
    packed = []
    for rule, (marker, within, value, _) in enumerate(thresholds(visit)):
        if (at := cells.place_of(marker)) is not None:
            (place,) = cells.on_axis(at, visit["threshold"][[rule]], visit.transforms[marker])
            packed.append(
                {
                    "marker": at,
                    "place": rounded(place.clip(-1, 2)),
                    "name": marker,
                    "within": within,
                    "value": number(value),
                    "phenotypes": visit["phenotype"][users[used == rule]].tolist(),
                }
            )
    return packed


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
