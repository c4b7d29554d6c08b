"""An atlas of format 2, which has types and lineages, and no subtypes, census or cuts by node."""

from typing import Any

import numpy as np

from skewgate.atlas.anchors import no_anchors
from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.census import take_census
from skewgate.atlas.lineages import joined_members
from skewgate.atlas.profiles import Profiles
from skewgate.atlas.record import Atlas
from skewgate.atlas.splits import Splits
from skewgate.cuts.study import CutCells, Cuts
from skewgate.cuts.threshold import Basis, Threshold
from skewgate.events.transforms import Transform

_CELLS_EACH = 200


def catalogue_of_format_2(
    trunk: tuple, found: dict[str, np.ndarray], transforms: list[dict[str, Any]]
) -> Catalogue:
    """Its thresholds become the cuts of all cells, and its census is drawn from its clusters."""
    markers = found["marker"].tolist()
    nothing = np.zeros((0, len(markers)))
    atlas = Atlas(*trunk, Splits.none(len(markers)), Profiles(nothing, nothing, np.zeros(0)))  # type: ignore[call-arg]
    bases = {-np.inf: Basis.ALL_POSITIVE, np.inf: Basis.ABOVE_NOISE}
    row = [Threshold(x, basis=bases.get(x, Basis.POPULATIONS)) for x in found["threshold"]]
    cuts = Cuts.of([row] * (atlas.types + 1), np.full(len(markers), np.inf))

    clusters, rng = atlas.clusters, np.random.default_rng(0)
    cluster = np.repeat(np.arange(len(atlas.kind)), _CELLS_EACH)
    drawn = rng.normal(clusters.centre[cluster], np.sqrt(clusters.moments().variance)[cluster])
    cells = CutCells(
        atlas.usual.gain * drawn + atlas.usual.shift, atlas.kind[cluster], markers, cuts
    )
    census = take_census(cells, cells.kind, 1e3 * clusters.share[cluster] + 1e-6)

    merged = found["cell_type"][:, None] == found["type_name"]
    lineages = joined_members(found["linkage"])[::-1] @ merged
    return Catalogue(
        atlas,
        dict(zip(markers, map(Transform.from_spec, transforms), strict=True)),
        np.zeros(len(markers), bool),
        no_anchors(len(markers)),
        lineages if len(lineages) else np.ones((1, atlas.types), bool),
        cuts,
        census,
    )
