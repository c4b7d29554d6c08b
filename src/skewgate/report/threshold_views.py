"""Each threshold of the phenotypes, with the cells that it is applied to."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skewgate.cohort.visits import Visit
from skewgate.report.cell_names import plural
from skewgate.report.style import signs


class Applied(NamedTuple):
    """One threshold in one sample. With no `among` it is applied to all cells.

    `quantiles` are the marker's in those cells, on the sample's scale. Older results have none.
    """

    marker: str
    among: str
    rule: int
    quantiles: np.ndarray | None


def applied(visit: Visit) -> Iterator[Applied]:
    markers, withins = visit.texts("threshold_marker"), visit.texts("threshold_within")
    if "term_quantiles" not in visit.arrays:
        stored = visit.arrays.get("threshold_quantiles", [None] * len(markers))
        for rule, (marker, within) in enumerate(zip(markers, withins, strict=True)):
            yield Applied(marker, within and plural(within), rule, stored[rule])
        return
    # A patient's own threshold decides among the cells that meet the phenotype's other terms.
    names, parents = visit.texts("phenotype"), visit.texts("phenotype_parent")
    terms = list(zip(visit["term_phenotype"].tolist(), visit["term_rule"].tolist(), strict=True))
    for (phenotype, rule), quantiles in zip(terms, visit["term_quantiles"], strict=True):
        others = [markers[r] for p, r in terms if p == phenotype and markers[r] != markers[rule]]
        among = plural(parents[phenotype]) if parents[phenotype] else "cells" * bool(others)
        if others:
            among += f" gated on {', '.join(sorted(others))} for {signs(names[phenotype])}"
        yield Applied(markers[rule], among, rule, quantiles)
        if not (parents[phenotype] or withins[rule]) and others:
            yield Applied(markers[rule], "", rule, None)
