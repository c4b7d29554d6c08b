"""Values from a study file, which are in the instrument's units, in those of the fit."""

from collections.abc import Mapping
from typing import Any

from skewgate.cuts.rules import require_marker
from skewgate.events.prepared import PreparedEvents


def in_fitted_units(
    values: Mapping[str, float], events: PreparedEvents, place: str
) -> dict[str, float]:
    """Each marker's value after its transform, under the marker's own spelling."""
    transforms = dict(zip(events.markers, events.transforms, strict=True))
    transforms |= {name: each.transform for name, each in events.unclustered.items()}
    named = {require_marker(name, list(transforms), place): value for name, value in values.items()}
    return {
        marker: float(transforms[marker].forward([value])[0]) for marker, value in named.items()
    }


def entry_in_fitted_units(entry: Mapping[str, Any], events: PreparedEvents) -> dict[str, Any]:
    """An expert's entry. A spread or skew is measured from the location, or from 0 without one."""
    place = "model: entries"
    location = {require_marker(k, events.markers, place): v for k, v in entry["location"].items()}

    def lengths(given: Mapping[str, float]) -> dict[str, float]:
        starts = {k: location.get(require_marker(k, events.markers, place), 0.0) for k in given}
        near = in_fitted_units(starts, events, place)
        far = in_fitted_units({k: starts[k] + given[k] for k in given}, events, place)
        return {marker: far[marker] - near[marker] for marker in far}

    converted = {key: lengths(entry.get(key, {})) for key in ("spread", "skew")}
    return {**entry, "location": in_fitted_units(location, events, place), **converted}
