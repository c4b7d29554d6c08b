"""Finding the differences between the files, in how they were measured, that follow a contrast."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np

from skewgate.errors import SkewgateError
from skewgate.events.acquisition import Reading
from skewgate.events.names import detector, marker_key
from skewgate.study import scales
from skewgate.study.columns import Sheet
from skewgate.study.contrast_settings import Contrast
from skewgate.study.designs import lay_out
from skewgate.study.findings import listed
from skewgate.study.following import Leaning, leanings
from skewgate.study.questions import Question
from skewgate.study.times import order_times
from skewgate.study.undeclared import Undeclared, UndeclaredBatch
from skewgate.study.visits import Visit

VOLTAGE, GAIN, DETECTOR = "voltage", "gain", "detector"
COMPENSATION, TRANSFORM, SCALE = "compensation", "transform", "scale of the values"
INSTRUMENT, DAY = "instrument", "day of acquisition"
_KINDS = (VOLTAGE, GAIN, DETECTOR, COMPENSATION, TRANSFORM, SCALE, INSTRUMENT, DAY)
# Half a percent of a voltage is about 4 % of brightness, and as much spillover shows beside a
# bright stain.
_NOTICEABLE = 0.005
# Daily tuning moves every marker's settings a little, so a trend must be very clear, or large.
_CHANCE, _CHANCE_IF_LARGE, _BEYOND_TUNING = 0.001, 0.05, 0.05
_DECLARE = (
    "Where both sides share its values, a column for it under `batch` lets the test allow for it."
)
_CURES = {
    COMPENSATION: "Check the matrices. `compensation` can name one for all files.",
    TRANSFORM: "Set `transform` in the study, so that all files share one.",
    SCALE: "Check that all files were exported in one way.",
}


class _Setting(NamedTuple):
    """One thing in which samples may differ. `labels` is empty where it is not known."""

    kind: str
    marker: str  # empty if it is of the whole file
    labels: np.ndarray
    amounts: np.ndarray | None = None  # (sample, quantity), where a small difference is harmless
    levels: np.ndarray | None = None  # where the labels do not tell all values apart


def find_undeclared(
    visits: list[Visit], contrasts: Mapping[str, Contrast], sheet: Sheet
) -> Undeclared:
    """`visits` are in the order of the sheet's rows."""
    settings = list(_settings(visits))
    varying = [each for each in settings if len(set(_levels(each)[each.labels != ""])) > 1]
    batches = []
    for layout in lay_out(contrasts, sheet) if varying else ():
        # By kind and marker: the questions that it follows, and how it differs in the first.
        found: dict[str, dict[str, dict[tuple[str, str], str]]] = defaultdict(dict)
        for question in layout.questions():
            for setting, how in _following(question, varying, sheet):
                own = found[setting.kind].setdefault(setting.marker, {})
                own[question.effect, question.group] = how
        batches += [each for kind in found for each in _batches(layout.name, kind, found[kind])]
    return Undeclared(batches, _verdicts(settings, varying, batches))


def differences_within_visits(visits: list[Visit]) -> Iterator[str]:
    """A warning for each visit whose tubes, or pooled files, were not measured alike."""
    for (patient, time), own in groupby(visits, lambda v: (v.sample.patient, v.sample.time)):
        first, *others = (a for v in own for a in (v.acquisition, *v.more_acquisitions) if a)
        markers = {
            reading.marker: None
            for other in others
            for key, reading in other.readings.items()
            if not _are_alike(reading, first.readings.get(key, reading))
        }
        if markers:
            yield (
                f"patient {patient}, time {time}: its files differ in the voltage or the gain of "
                f"{listed(markers)}, so the same cells lie at different places in them."
            )


def _are_alike(one: Reading, other: Reading) -> bool:
    ratios = one.voltage / other.voltage, one.gain / other.gain
    return not any(abs(ratio - 1) > _NOTICEABLE for ratio in ratios)


def _levels(setting: _Setting) -> np.ndarray:
    return setting.labels if setting.levels is None else setting.levels


def _settings(visits: list[Visit]) -> Iterator[_Setting]:
    markers = scales.readings_by_marker(visits)
    if not markers:
        return
    for marker, readings in markers.items():
        for kind in (VOLTAGE, GAIN):
            values = scales.field_of(readings, kind)
            labels = np.array([f"{value:g}" if value > 0 else "" for value in values])
            yield _Setting(kind, marker, labels, np.log(values)[:, None])
        names = [each.detector if each else "" for each in readings]
        yield _Setting(DETECTOR, marker, np.array(names), levels=np.array([*map(detector, names)]))
        yield _Setting(TRANSFORM, marker, np.array([r.transform if r else "" for r in readings]))
        yield _compensation(marker, readings)
        words = np.array(["as if transformed", "as if raw", ""])
        yield _Setting(SCALE, marker, words[scales.marker_levels(readings)])
    size = scales.sizes(markers)
    levels = scales.scale_levels(size, scales.least_gap(markers))
    times = {at: np.exp(np.median(size[levels == at])) for at in set(levels.tolist()) - {-1}}
    folds = (times[at] / times[0] if at >= 0 else 0 for at in levels)
    widths = [f"{x:,.{0 if x == 1 or x >= 5 else 1}f}-fold" if x else "" for x in folds]
    yield _Setting(SCALE, "", np.array(widths))
    files = [visit.acquisition for visit in visits]
    models = np.array([each.instrument if each else "" for each in files])
    yield _Setting(INSTRUMENT, "", models, levels=np.array([*map(marker_key, models)]))
    yield _Setting(DAY, "", np.array([each.day if each else "" for each in files]))


def _compensation(marker: str, readings: list[Reading | None]) -> _Setting:
    spills = [each.spillover if each else None for each in readings]
    sources = sorted({name for own in spills for name in own or ()})
    amounts = np.array([[(own or {}).get(name, 0.0) for name in sources] for own in spills])
    totals = (
        f"{100 * total:.3g} % taken out" if total else "none" for total in amounts.sum(axis=1)
    )
    done = np.array([bool(each and each.is_compensated) for each in readings])
    labels = np.select([done, [own is None for own in spills]], ["done before", ""], list(totals))
    amounts = np.column_stack([amounts, done])
    levels = np.array([own.round(4).tobytes().hex() for own in amounts])
    return _Setting(COMPENSATION, marker, labels, amounts, levels)


def _following(
    question: Question, settings: list[_Setting], sheet: Sheet
) -> Iterator[tuple[_Setting, str]]:
    """Each setting that follows the question, with its values on the two sides."""
    by_known: dict[bytes, list[Leaning]] = {}
    for setting in settings:
        known = setting.labels != ""
        if known.tobytes() not in by_known:
            by_known[known.tobytes()] = list(leanings(question, known))
        for leaning in by_known[known.tobytes()]:
            if _follows(setting, leaning, question, sheet):
                yield setting, " against ".join(_usual(setting.labels[s]) for s in leaning.sides())
                break


def _follows(setting: _Setting, leaning: Leaning, question: Question, sheet: Sheet) -> bool:
    is_batched = leaning.is_batched(_levels(setting))
    if setting.kind == DAY:
        if _is_declared(setting.labels, sheet):
            return False
        # A patient's later visit, like a longer follow-up, cannot but have another date.
        drifts = len(leaning.signs) == 1 and not question.survival
        return is_batched or (drifts and leaning.has_trend(_days(setting.labels), _CHANCE))
    if setting.amounts is None:
        return is_batched
    shifts = np.abs(leaning.shift(setting.amounts))
    if shifts.max(initial=0) < _NOTICEABLE:
        return False
    is_large = setting.kind != COMPENSATION and shifts.max() > _BEYOND_TUNING
    chance = _CHANCE_IF_LARGE if is_large else _CHANCE / len(shifts)
    return is_batched or leaning.has_trend(setting.amounts[:, shifts.argmax()], chance)


def _is_declared(labels: np.ndarray, sheet: Sheet) -> bool:
    """Whether each declared batch has one value, so that the batch's own caution covers it."""
    if not (batch := sheet.named_by("batch")):
        return False
    batches = sheet.texts(batch)
    return "" not in batches and len({*zip(batches, labels, strict=True)}) == len({*batches})


def _days(labels: np.ndarray) -> np.ndarray:
    """A date such as 03/04/2024 is read in the one way that suits all the files."""
    try:
        days = order_times([*filter(None, labels.tolist())], None)
        return np.array([days.get(text, 0.0) for text in labels.tolist()])
    except SkewgateError:
        return np.zeros(len(labels))


def _usual(labels: np.ndarray) -> str:
    (first, count), *others = Counter(labels.tolist()).most_common()
    if not others:
        return first
    if 2 * count > len(labels):
        return f"mostly {first}"
    ordered = sorted({*labels.tolist()}, key=lambda label: (len(label), label))
    return f"{ordered[0]} {'or' if len(ordered) == 2 else 'to'} {ordered[-1]}"


def _batches(
    contrast: str, kind: str, found: dict[str, dict[tuple[str, str], str]]
) -> Iterator[UndeclaredBatch]:
    """One for each marker, and all with the same warning."""
    found = {"": found[""]} if "" in found else found
    about = {
        marker: f"{f'of {marker} ' * bool(marker)}({next(iter(own.values()))})"
        for marker, own in found.items()
    }
    questions = dict.fromkeys(question for own in found.values() for question in own)
    followed = listed((f"the {effect} ({group})" for effect, group in questions), 3)
    warning = (
        f"The {kind} {listed(about.values(), 4)} follows {followed}, so a finding"
        f"{' that rests on such a marker' * ('' not in found)} may come from that alone. "
        f"{_CURES.get(kind, _DECLARE)}"
    )
    for marker, own in found.items():
        caveat = f"The {kind} {about[marker]} follows this contrast, so it may come from that."
        markers = [marker] * bool(marker)
        yield UndeclaredBatch(contrast, kind, list(map(list, own)), markers, caveat, warning)


def _verdicts(
    settings: list[_Setting], varying: list[_Setting], batches: list[UndeclaredBatch]
) -> dict[str, str]:
    verdicts = {}
    for kind in _KINDS:
        known = np.any([each.labels != "" for each in settings if each.kind == kind], axis=0)
        markers = [each.marker for each in varying if each.kind == kind]
        where = f" in {listed(markers, 4)}" * all(markers)
        if followed := dict.fromkeys(each.contrast for each in batches if each.kind == kind):
            verdict = f"differs{where}, and follows the contrast {listed(followed, 4)}"
        elif markers:
            verdict = f"differs{where}, but follows no contrast"
        elif not known.any():
            verdict = "not recorded in the files"
        else:
            verdict = "the same in all samples" + " that record it" * (not known.all())
        verdicts[kind.capitalize()] = verdict
    return verdicts
