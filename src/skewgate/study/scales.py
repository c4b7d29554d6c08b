"""Whether the files' stored values are on one scale, as far as a few events of each can show."""

import numpy as np

from skewgate.events.acquisition import Reading
from skewgate.events.processed import LARGEST_DISPLAYED, LARGEST_TRANSFORMED
from skewgate.study.findings import counted, listed
from skewgate.study.visits import Visit

# Stains and tissues make a typical marker's range differ by less; transforms, by more.
_APART = 5.0
_FAR_APART = 10.0
# Once transformed, ranges differ by less, even between the days of a differentiating culture.
_OTHER_COFACTOR = 1.4
_FEWEST_MARKERS = 3  # with fewer, one lost population moves the typical range as much


def readings_by_marker(visits: list[Visit]) -> dict[str, list[Reading | None]]:
    """Under the name that a marker has first, its reading in each sample."""
    own = [visit.acquisition.readings if visit.acquisition else {} for visit in visits]
    names = {key: reading.marker for each in reversed(own) for key, reading in each.items()}
    return {name: [each.get(key) for each in own] for key, name in names.items()}


def field_of(readings: list[Reading | None], name: str) -> np.ndarray:
    """A number of each reading, or NaN."""
    return np.array([getattr(each, name) if each else np.nan for each in readings], float)


def sizes(markers: dict[str, list[Reading | None]]) -> np.ndarray:
    """For each sample, the logarithm of its typical marker's range over the study's; or NaN."""
    ranges = np.array([field_of(own, "high") - field_of(own, "low") for own in markers.values()])
    logs = np.ma.masked_invalid(np.log(np.where(ranges > 0, ranges, np.nan)))
    return np.ma.median(logs - np.ma.median(logs, axis=1)[:, None], axis=0).filled(np.nan)


def least_gap(markers: dict[str, list[Reading | None]]) -> float:
    """The ratio of two samples' ranges that shows them to be on two scales."""
    wide = (np.isfinite(field_of(own, "high")) & ~_is_narrow(own) for own in markers.values())
    transforms = {each.transform for own in markers.values() for each in own if each}
    are_transformed = transforms == {"none"} and not any(each.any() for each in wide)
    return _OTHER_COFACTOR if are_transformed and len(markers) >= _FEWEST_MARKERS else _APART


def scale_levels(size: np.ndarray, gap: float = _APART) -> np.ndarray:
    """Each sample's scale, numbered from the narrowest, or -1. A wide gap parts two scales."""
    ordered = np.sort(size[np.isfinite(size)])
    starts = ordered[1:][np.diff(ordered) > np.log(gap)]
    return np.where(np.isfinite(size), np.searchsorted(starts, size, side="right"), -1)


def marker_levels(readings: list[Reading | None]) -> np.ndarray:
    """0 where a marker is as narrow as a transform's output, 1 where it is far wider, else -1."""
    narrow = _is_narrow(readings) & (field_of(readings, "bulk") > 0)
    wide = field_of(readings, "bulk") > _FAR_APART * LARGEST_TRANSFORMED
    # Ion counts start at zero, and may rise that far by themselves. Light has noise of its own.
    wide &= np.abs(field_of(readings, "low")) > LARGEST_TRANSFORMED
    return np.select([narrow, wide], [0, 1], -1)


def incomparable(visits: list[Visit]) -> str | None:
    """Why these samples' values cannot be set side by side, if some were transformed already."""
    markers = readings_by_marker(visits)
    if not markers:
        return None
    for name, readings in markers.items():
        done = np.array([bool(r and r.is_transformed) for r in readings])
        raw = np.array([bool(r and r.transform != "none") for r in readings]) & ~done
        if done.any() and (raw := raw & ~_is_narrow(readings)).any():
            return _refusal(visits, name, readings, done, raw)
    if unlike := _left_raw(visits, markers):
        return unlike
    size = sizes(markers)
    levels = scale_levels(size)
    if levels.max() < 1:
        return None
    done, raw = levels == 0, levels > 0
    processed = np.mean([_is_processed(own)[done] for own in markers.values()])
    if processed < 0.75 or np.median(size[raw]) - np.median(size[done]) < np.log(_FAR_APART):
        return None

    def gap(name: str) -> float:
        high = np.nan_to_num(field_of(markers[name], "high"))
        return float(high[raw][0] * (high[done][0] != 0))

    name = max(markers, key=gap)
    return _refusal(visits, name, markers[name], done, raw)


def _left_raw(visits: list[Visit], markers: dict[str, list[Reading | None]]) -> str | None:
    """`auto` transforms an FCS file's raw values, and leaves a table's as they are."""
    for name, readings in markers.items():
        changed = np.array([bool(r and r.transform != "none") for r in readings])
        left = ~changed & (field_of(readings, "high") > LARGEST_DISPLAYED)
        if changed.any() and left.any():
            return (
                f"The samples would not be on one scale: `transform: auto` leaves the raw values "
                f"of {name} as they are in {_files(visits, left)}, and transforms them in "
                f"{_files(visits, changed)}. Set `transform` in the study, so that all share one."
            )
    return None


def _files(visits: list[Visit], chosen: np.ndarray, remark: str = "") -> str:
    files = [visits[at].sample.file for at in np.flatnonzero(chosen)]
    return f"{counted(len(files), 'sample')} ({listed(files, 3)}{remark})"


def _is_narrow(readings: list[Reading | None]) -> np.ndarray:
    ends = np.abs([field_of(readings, "low"), field_of(readings, "high")])
    return ends.max(axis=0) <= LARGEST_TRANSFORMED


def _is_processed(readings: list[Reading | None]) -> np.ndarray:
    """As a transform's output is, or a plot's scale. An unstained tube's noise lies about zero."""
    low, high = field_of(readings, "low"), field_of(readings, "high")
    return _is_narrow(readings) | ((low >= 0) & (high <= LARGEST_DISPLAYED))


def _refusal(
    visits: list[Visit], marker: str, readings: list[Reading | None], *sides: np.ndarray
) -> str:
    def side(chosen: np.ndarray) -> str:
        top = field_of(readings, "high")[chosen][0]
        reach = f"; {marker} reaches {top:,.{0 if top > 100 else 1}f}" * bool(np.isfinite(top))
        return _files(visits, chosen, reach)

    return (
        f"The samples are not on one scale, and cannot be compared: {side(sides[0])} seem to hold "
        f"transformed values, unlike {side(sides[1])}. Export all the files in one way, best "
        "untransformed, or `exclude` one kind in the sheet."
    )
