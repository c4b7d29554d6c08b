"""Automatic gating of flow and mass cytometry for studies that follow patients over time.

The names in `__all__` are the public interface; the submodules are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from skewgate.errors import SkewgateError
from skewgate.version import VERSION as __version__

if TYPE_CHECKING:
    from skewgate.api.atlas import assign_cell_types, build_atlas
    from skewgate.api.fitting import approximate_posterior, fit
    from skewgate.api.gating import coclustering, gate
    from skewgate.api.membership import membership
    from skewgate.api.traces import traces
    from skewgate.model.kernels import SkewT
    from skewgate.model.scores import bootstrap_mean, score

__all__ = [
    "SkewT",
    "SkewgateError",
    "__version__",
    "approximate_posterior",
    "assign_cell_types",
    "bootstrap_mean",
    "build_atlas",
    "coclustering",
    "fit",
    "gate",
    "membership",
    "score",
    "traces",
]

# Every job of the workflow imports this package, so nothing heavy loads before it is used.
_HOMES = {
    "fit": "api.fitting",
    "approximate_posterior": "api.fitting",
    "gate": "api.gating",
    "coclustering": "api.gating",
    "build_atlas": "api.atlas",
    "assign_cell_types": "api.atlas",
    "membership": "api.membership",
    "traces": "api.traces",
    "SkewT": "model.kernels",
    "score": "model.scores",
    "bootstrap_mean": "model.scores",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'skewgate' has no attribute {name!r}")
    return getattr(import_module(f"skewgate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
