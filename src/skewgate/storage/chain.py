"""chain.nc: the kept draws, in the groups that ArviZ expects."""

import json
from typing import Any

import numpy as np
import xarray as xr

from skewgate.model.mixture import Components, Draw, ManualGateMixture, Posterior, concatenate
from skewgate.storage.components import from_variables, gated_variables, texts, to_variables
from skewgate.storage.rounding import shortened

_DRAWS = ("chain", "draw")


def chain_tree(
    posterior: Posterior,
    markers: list[str],
    own_entries: int,
    gated: ManualGateMixture | None,
    attrs: dict[str, Any],
) -> xr.DataTree:
    """Draws with fewer components than the most are padded with NaN, and a count of 0.

    The base's first `own_entries` entries did not come from the previous visit.
    """
    draws = posterior.draws
    attrs = attrs | {
        "warmup_sweeps": json.dumps(posterior.warmups),
        "settled": int(posterior.settled),
        "stands_for": posterior.stands_for,
    }
    shape = len(posterior.chains), len(posterior.chains[0])
    sizes = np.reshape([len(draw.counts) for draw in draws], shape)
    held = np.arange(sizes.max()) < sizes[:, :, None]

    def padded(values: np.ndarray, blank: float, dtype: type) -> np.ndarray:
        result: np.ndarray = np.full(held.shape + values.shape[1:], blank, dtype)
        result[held] = values
        return result

    flat = concatenate([draw.components for draw in draws])
    flat = flat.rescaled(posterior.centre, posterior.spread)
    if posterior.stands_for:
        flat = flat._replace(root=shortened(flat.root), skew=shortened(flat.skew))
    single = (2, 3) if posterior.stands_for else (3,)
    fields = [padded(x, np.nan, np.float32 if x.ndim in single else float) for x in flat]
    count = padded(np.concatenate([draw.counts for draw in draws]), 0, np.int32)
    cells = padded(np.concatenate([posterior.cells(draw) for draw in draws]), 0, float)
    entry = padded(flat.entry, -1, np.int16)
    order = np.argsort(posterior.labelled)
    each = (*_DRAWS, "component")

    def by_draw(name: str) -> tuple[tuple[str, ...], np.ndarray]:
        return _DRAWS, np.reshape([getattr(draw, name) for draw in draws], shape)

    coords = {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}
    labels = np.reshape([draw.label[order] for draw in draws], (*shape, -1))
    variables = to_variables(Components(*fields), "", each) | {
        "alpha": by_draw("alpha"),
        "count": (each, count),
        "entry": (each, entry),
        "label": ((*_DRAWS, "event"), labels),
    }
    statistics = {
        "total_log_likelihood": by_draw("log_likelihood"),
        "lp": by_draw("log_posterior"),
        "components": (_DRAWS, sizes),
        "prior_share": (_DRAWS, (cells * (entry >= own_entries)).sum(axis=2) / cells.sum(axis=2)),
    }
    constants = {"centre": ("marker", posterior.centre), "spread": ("marker", posterior.spread)}
    named = {"marker": texts(markers), "marker_2": texts(markers)}
    return xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs=attrs),
            "posterior": xr.Dataset(
                variables, coords | named | {"event": posterior.labelled[order]}
            ),
            "sample_stats": xr.Dataset(statistics, coords),
            "constant_data": xr.Dataset(constants | gated_variables(gated), named),
        }
    )


def read_posterior(chain: xr.DataTree) -> Posterior:
    """The draws, back in standardised units."""
    posterior, statistics = chain["posterior"].to_dataset(), chain["sample_stats"]
    centre, spread = (chain["constant_data"][name].to_numpy() for name in ("centre", "spread"))
    flat = from_variables(posterior, "").rescaled(-centre / spread, 1 / spread)
    count, label = posterior["count"].to_numpy(), posterior["label"].to_numpy()
    places = np.arange(count.size).reshape(count.shape)
    scalars = [posterior["alpha"], statistics["total_log_likelihood"], statistics["lp"]]
    values = np.stack([scalar.to_numpy() for scalar in scalars], axis=2)

    def draw(at: tuple[int, int]) -> Draw:
        held = count[at] > 0
        return Draw(flat.take(places[at][held]), count[at][held], label[at], *values[at].tolist())

    chains = [[draw((c, d)) for d in range(count.shape[1])] for c in range(count.shape[0])]
    warmups = tuple(json.loads(chain.attrs.get("warmup_sweeps", "[]")))
    settled = bool(chain.attrs.get("settled", True))
    labelled, stands_for = posterior["event"].to_numpy(), int(chain.attrs.get("stands_for", 0))
    return Posterior(chains, labelled, centre, spread, warmups, settled, stands_for)
