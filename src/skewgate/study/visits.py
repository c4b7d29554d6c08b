"""Each patient's chain of visits, checked against the headers of their files."""

import os
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from skewgate.errors import SkewgateError
from skewgate.events.describe import MarkerPlan, compare_plans, describe, plan_markers
from skewgate.events.settings import EventSettings
from skewgate.study.findings import Findings, counted, listed, suggestion
from skewgate.study.sheet import Sample

_MOST_NEIGHBOURS = 300  # a larger folder is not searched for a name like a missing one


@dataclass
class Visit:
    """A sample in its place in the chain. `fault` says why its file cannot be used, if so."""

    sample: Sample
    previous: Sample | None
    settings: EventSettings
    cells: int = 0
    markers: list[str] = field(default_factory=list)
    has_gates: bool = False
    fault: str | None = None


def missing_file(path: Path) -> str | None:
    """What is wrong, if there is no file at this path."""
    if os.path.isfile(path):
        return None
    if os.path.isdir(path):
        return f"{path} is a folder. Name a file."
    readable = os.path.isdir(path.parent) and os.access(path.parent, os.R_OK)
    neighbours = os.listdir(path.parent) if readable else []
    near = suggestion(path.name, neighbours, 0.95) if len(neighbours) <= _MOST_NEIGHBOURS else ""
    return f"{path} does not exist.{near or ' A path starts from the file that names it.'}"


def link_visits(samples: list[Sample], settings: EventSettings, findings: Findings) -> list[Visit]:
    """Link samples that are sorted by patient and time, and read the headers of those present."""
    visits = []
    warned = defaultdict(list)
    for _, rows in groupby(samples, key=lambda sample: sample.patient):
        previous: Sample | None = None
        first: MarkerPlan | None = None
        own = settings
        for sample in rows:
            visit = Visit(sample, previous, own)
            visits.append(visit)
            previous = sample
            plan = _read_header(visit, findings) if os.path.isfile(sample.path) else None
            if plan is None:
                continue
            for warning in plan.warnings:
                warned[warning].append(sample.name)
            if first is not None:
                findings.problems += [f"{sample.name}: {p}" for p in compare_plans(first, plan)]
                continue
            first = plan
            if settings.markers is None:  # later visits take the first one's markers, in its order
                own = settings.model_copy(update={"markers": list(plan.markers)})
    for warning, names in warned.items():
        who = names[0] if len(names) == 1 else counted(len(names), "sample")
        findings.warnings.append(f"{who}: {warning}")
    _warn_of_mixed_panels(visits, findings)
    return visits


def _read_header(visit: Visit, findings: Findings) -> MarkerPlan | None:
    sample = visit.sample
    # With a file of gates, `gates` names a column of that file.
    settings = visit.settings.model_copy(update={"gates": None}) if sample.gates else visit.settings
    try:
        plan = plan_markers(sample.path, settings)
        visit.cells = describe(sample.path, settings.dataset).events
    except SkewgateError as error:
        visit.fault = str(error)
        findings.bad_samples.append(f"{sample.name}: {error}")
        return None
    visit.markers = list(plan.markers)
    visit.has_gates = plan.has_gates or sample.gates is not None
    return plan


def _warn_of_mixed_panels(visits: list[Visit], findings: Findings) -> None:
    patients = {frozenset(v.markers): v.sample.patient for v in reversed(visits) if v.markers}
    if len(patients) > 1:
        panels = (f"{who} has {listed(sorted(panel), 50)}" for panel, who in patients.items())
        findings.warnings.append(
            f"The patients' markers differ: {'; '.join(list(panels)[:3])}. "
            "List `markers` in the study file to use the same for all."
        )
