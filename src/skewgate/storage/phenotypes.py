"""The phenotypes and thresholds within populations.nc."""

import json
from typing import Any

import numpy as np

from skewgate.cuts.threshold import LEVELS, Basis, Threshold, Thresholds
from skewgate.gating.phenotypes import Phenotyped
from skewgate.gating.sample import Request
from skewgate.storage.components import texts


def phenotype_variables(phenotyped: Phenotyped, request: Request) -> dict[str, Any]:
    """By phenotype; by `rule`, a marker's threshold within a gate; and by a phenotype's `term`."""
    found, conditions = phenotyped.members, phenotyped.conditions
    keys = [(phenotyped.markers[c.term.marker], " ".join(c.term.within)) for c in conditions]
    rules = {key: c.term.threshold for key, c in zip(keys, conditions, strict=True)}
    rules |= {
        k: c.term.threshold for k, c in zip(keys, conditions, strict=True) if c.term.threshold.doubt
    }
    by_phenotype = {
        "parent": texts([phenotype.parent for phenotype in request.phenotypes]),
        "cells": found.cells.astype(np.int64),
        "parent_cells": found.parent_cells.astype(np.int64),
        **dict(zip(("proportion", "low", "high"), phenotyped.shares, strict=True)),
    }
    by_rule = {
        "marker": texts([marker for marker, _ in rules]),
        "within": texts([within for _, within in rules]),
        "source": texts(["given" if t.basis == Basis.GIVEN else "found" for t in rules.values()]),
        **{
            name: texts([str(getattr(t, name)) for t in rules.values()])
            for name in ("basis", "doubt")
        },
        **{
            name: np.array([getattr(t, name) for t in rules.values()], float)
            for name in ("low", "high", "negative", "positive")
        },
    }
    by_term = {
        "phenotype": [condition.phenotype for condition in conditions],
        "rule": [list(rules).index(key) for key in keys],
        "cells": [condition.cells for condition in conditions],
    }
    quantiles = np.reshape([condition.quantiles for condition in conditions], (-1, len(LEVELS)))
    return {
        **{f"phenotype_{name}": ("phenotype", x) for name, x in by_phenotype.items()},
        "phenotype_draws": (("chain", "draw", "phenotype"), found.draws),
        "state_marker": ("state_marker", texts(request.state_markers)),
        "phenotype_median": (("phenotype", "state_marker"), phenotyped.states[0]),
        "phenotype_spread": (("phenotype", "state_marker"), phenotyped.states[1]),
        "phenotype_ladder": (("phenotype", "depth", "state_marker"), phenotyped.ladders),
        "threshold": ("rule", np.array([t.value for t in rules.values()], float)),
        **{f"threshold_{name}": ("rule", x) for name, x in by_rule.items()},
        **{f"term_{name}": ("term", np.array(x, np.int64)) for name, x in by_term.items()},
        "term_quantiles": (("term", "level"), quantiles.astype(np.float32)),
    }


def thresholds_text(thresholds: Thresholds) -> str:
    """A patient's thresholds, for their next visit."""
    return json.dumps(
        [
            [*key, *(field if isinstance(field, str) else float(field) for field in threshold)]
            for key, threshold in thresholds.items()
        ]
    )


def read_thresholds(text: str, spelt: dict[str, str]) -> Thresholds:
    """Those whose markers are all in `spelt`, which maps each to its spelling now."""
    return {
        (spelt[marker], tuple(spelt[term[:-1]] + term[-1] for term in within)): Threshold(*rest)
        for marker, within, *rest in json.loads(text)
        if {marker, *(term[:-1] for term in within)} <= spelt.keys()
        # Format 1 has three fields, and marks a single mode by infinity and nothing else.
        and (len(rest) > 3 or np.isfinite(rest[0]))
    }
