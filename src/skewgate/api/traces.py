"""`traces`."""

from typing import Any

import xarray as xr

from skewgate.api.gating import Gating
from skewgate.api.inputs import stored
from skewgate.errors import SkewgateError


def traces(chain: Any, populations: Any = None) -> xr.DataTree:
    """The quantities that mean the same in every draw, for `arviz.summary` and `plot_trace`.

    A chain's components and its cells' labels do not: each draw numbers them in its own way.

    Parameters
    ----------
    chain
        The result of `fit`, or the path of a chain.nc.
    populations
        The result of `gate` for that chain, or the path of its populations.nc.

    Returns
    -------
    A tree whose `posterior` holds `alpha`, `components`, `total_log_likelihood` and `lp`, each
    (chain, draw); `prior_share`, where it varies; and, with `populations`,
    the `proportion` (chain, draw, population) of each population that has cells.
    Every version of ArviZ takes it as `tree["posterior"].to_dataset()`.
    """
    tree, source = stored(chain, "chain")
    statistics = tree["sample_stats"].to_dataset()
    posterior = statistics[["components", "total_log_likelihood", "lp"]].astype(float)
    posterior["alpha"] = tree["posterior"]["alpha"]
    if statistics["prior_share"].std() > 0:
        posterior["prior_share"] = statistics["prior_share"]
    if populations is not None:
        result = populations.dataset if isinstance(populations, Gating) else populations
        gated, name = stored(result, "populations")
        dataset = gated.to_dataset()
        if not dataset["alpha"].equals(posterior["alpha"]):
            raise SkewgateError(f"{name} came from another fit than {source}. Give that sample's.")
        posterior["proportion"] = dataset["proportion_draws"].isel(population=dataset["cells"] > 0)
    return xr.DataTree.from_dict({"posterior": posterior})
