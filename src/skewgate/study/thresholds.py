"""The user's own cuts: for the study, for a batch or for one sample, or set by a tube."""

from collections.abc import Callable
from typing import Any

from skewgate.study.findings import Findings, listed, suggestion
from skewgate.study.schema import StudySettings
from skewgate.study.study_file import StudyFile
from skewgate.study.visits import Visit


def given_for(
    settings: StudySettings, visit: Visit | None = None, batch: str = ""
) -> dict[str, float]:
    """The numbers that hold in this sample, by marker. With no sample, those of the whole study."""
    given = {}
    for marker, cut in settings.thresholds.items():
        own = [cut.samples.get(name) for name in (_names(visit) if visit else [])]
        value = next((x for x in (*own, cut.batches.get(batch), cut.study) if x is not None), None)
        if value is not None:
            given[marker] = value
    return given


def tubes_for(
    settings: StudySettings, visit: Visit, visits: list[Visit], batch_of: Callable[[Visit], str]
) -> dict[str, Any]:
    """For each cut that a tube sets: the visit's own tube, or else its batch's, or else all."""
    given, found = given_for(settings, visit, batch_of(visit)), {}
    for marker, cut in settings.thresholds.items():
        if cut.tube and marker not in given:
            tubes = [each for each in visits if _is_tube(each, cut.tube)]
            own = [each for each in tubes if _names(each)[-2] == _names(visit)[-2]]
            chosen = own or [each for each in tubes if batch_of(each) == batch_of(visit)] or tubes
            folders = [each.sample.folder for each in chosen]
            found[marker] = {"folders": folders, "percentile": cut.percentile}
    return found


def check_thresholds(
    source: StudyFile, visits: list[Visit], batch_of: Callable[[Visit], str], findings: Findings
) -> None:
    """A cut for a batch or a sample that does not exist would be ignored in silence."""
    samples = dict.fromkeys(name for visit in visits for name in _names(visit))
    batches = dict.fromkeys(filter(None, map(batch_of, visits)))
    tubes = dict.fromkeys(visit.sample.tube for visit in visits if visit.sample.tube) | samples
    for marker, cut in source.settings.thresholds.items() if visits else ():
        asked = [("batch", cut.batches, batches), ("sample", cut.samples, samples)]
        for kind, names, known in [*asked, ("tube", [cut.tube] if cut.tube else [], tubes)]:
            cure = (
                f" Choose from {listed(known)}."
                if known
                else " Name the sheet's column under `batch`."
            )
            findings.problems += [
                f"{source.document.where('thresholds', marker)}: `thresholds`: {marker}: the study "
                f"has no {kind} `{name}`.{suggestion(name, known) or cure}"
                for name in names
                if name not in known
            ]


def _names(visit: Visit) -> list[str]:
    """From the narrowest: patient/time/tube, patient/time and patient."""
    patient, time, tube = visit.sample.patient, visit.sample.time, visit.sample.tube
    return [f"{patient}/{time}/{tube}"] * bool(tube) + [f"{patient}/{time}", patient]


def _is_tube(visit: Visit, name: str) -> bool:
    return name == visit.sample.tube or name in _names(visit)
