"""Each patient's chain of visits, checked against the headers of their files."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from skewgate.errors import SkewgateError
from skewgate.events.acquisition import Acquisition, acquisition
from skewgate.events.channels import Panel
from skewgate.events.describe import MarkerPlan, compare_plans, header, plan_markers
from skewgate.events.names import stain_key
from skewgate.events.plan import following
from skewgate.events.relabel import matches
from skewgate.events.settings import EventSettings, SampleSettings, is_workspace
from skewgate.events.workspaces.compensation import named_spillover
from skewgate.events.workspaces.document import read_document
from skewgate.study.findings import Findings, counted, listed
from skewgate.study.sheet import Sample


@dataclass
class Visit:
    """A sample in its place in the chain. `fault` says why its file cannot be used, if so."""

    sample: Sample
    previous: Sample | None
    settings: SampleSettings
    cells: int = 0
    markers: list[str] = field(default_factory=list)
    has_gates: bool = False
    fault: str | None = None
    left_out: dict[str, str] = field(default_factory=dict)  # why each other channel is unused
    warnings: list[str] = field(default_factory=list)  # those that its headers give
    acquisition: Acquisition | None = None
    more_acquisitions: list[Acquisition] = field(default_factory=list)  # of pooled files
    # Checksums of its own gates in workspaces, so that gating a new visit there reruns no other.
    label_digests: list[str] = field(default_factory=list)
    keep_digests: list[str] = field(default_factory=list)  # and of its matrix there

    @property
    def same_visit(self) -> bool:
        """Whether the sample before it is another tube of this visit."""
        return self.previous is not None and self.previous.time == self.sample.time


class NamedMarkers(NamedTuple):
    """Names in the study's other keys, to which the default markers give way."""

    by_model: Sequence[str]  # clustered even where the default is not to
    by_phenotypes: Sequence[str]


def link_visits(
    samples: list[Sample], settings: EventSettings, findings: Findings, named: NamedMarkers
) -> list[Visit]:
    """Link samples that are sorted by patient, time and tube, and read their headers."""
    reader = _Reader(settings, findings)
    visits = []
    for _, rows in groupby(samples, key=lambda sample: sample.patient):
        previous: Sample | None = None
        first: MarkerPlan | None = None
        own = SampleSettings(**dict(settings))
        for sample in rows:
            visit = Visit(sample, previous, own)
            visits.append(visit)
            previous = sample
            if all(os.path.isfile(part.path) for part in sample.parts):
                plan = reader.read(visit, first, named)
                if first is None and plan is not None:
                    first, own = plan, following(plan, visit.settings)
    reader.report(visits)
    return visits


class _Reader:
    """Reads each sample's headers, and gathers what is better said once for the whole study."""

    def __init__(self, settings: EventSettings, findings: Findings) -> None:
        self._findings = findings
        self._warned: dict[str, dict[str, str]] = defaultdict(dict)
        self._unmatched = [] if isinstance(settings.panel, str) else list(settings.panel)

    def read(
        self, visit: Visit, first: MarkerPlan | None, named: NamedMarkers
    ) -> MarkerPlan | None:
        """The plan of the sample's first file, or None if the sample is faulty."""
        sample = visit.sample
        try:
            plan = self._plan(sample, visit.settings)
            if first is None and (markers := _as_the_study_has_them(plan, named)) != plan.markers:
                keys = {"markers": markers, "markers_by_default": True}
                visit.settings = visit.settings.model_copy(update=keys)
                plan = self._plan(sample, visit.settings)
            rest = following(plan, visit.settings)
            plans = [plan, *(self._plan(part, rest) for part in sample.more)]
            for part, own in zip(sample.parts, plans, strict=True):
                _find_gates(visit, part, own)
            visit.acquisition, *visit.more_acquisitions = (
                acquisition(own, visit.settings) for own in plans
            )
        except SkewgateError as error:
            visit.fault = str(error)
            if visit.same_visit and "`markers`" in visit.fault:
                visit.fault += " Tubes share their markers: give each panel a study of its own."
            self._findings.bad_samples.append(f"{sample.name}: {visit.fault}")
            return None
        for own in plans:
            problems = compare_plans(first or plan, own)
            self._findings.problems += [f"{sample.name}: {problem}" for problem in problems]
            visit.warnings += own.warnings
            for warning in own.warnings:
                self._warned[warning.replace(own.path.name, "")][sample.name] = warning
        visit.cells = sum(own.source.events for own in plans)
        visit.markers = list(plan.markers)
        visit.left_out = {str(channel): reason for channel, reason in plan.left_out.items()}
        return plan

    def report(self, visits: list[Visit]) -> None:
        """Add the gathered warnings to the findings."""
        warnings = self._findings.warnings
        for messages in self._warned.values():
            name, warning = next(iter(messages.items()))
            warnings.append(
                f"{name if len(messages) == 1 else counted(len(messages), 'sample')}: {warning}"
            )
        if self._unmatched and any(visit.markers for visit in visits):
            warnings.append(
                f"`panel` names {listed(self._unmatched)}, which no file has as a channel or a "
                "label. `skewgate inspect FILE` shows their spelling."
            )
        panels = {frozenset(map(stain_key, v.markers)): v for v in reversed(visits) if v.markers}
        if len(panels) > 1:
            has = (
                f"{v.sample.patient} has {listed(sorted(v.markers), 50)}" for v in panels.values()
            )
            warnings.append(
                f"The patients' markers differ: {'; '.join(list(has)[:3])}. List `markers` in the "
                "study file to use the same for all, and give one marker one name in `panel`."
            )

    def _plan(self, part: Sample, settings: SampleSettings) -> MarkerPlan:
        if self._unmatched:
            panel = Panel(part.path, header(part.path, settings.dataset).channels)
            self._unmatched = [entry for entry in self._unmatched if not matches(panel, entry)]
        # With a file of gates, `gates` names a column of that file.
        return plan_markers(
            part.path, settings.model_copy(update={"gates": None}) if part.gates else settings
        )


def _as_the_study_has_them(plan: MarkerPlan, named: NamedMarkers) -> list[str]:
    """The markers, so that a study written against version 0.1.0's defaults still fits them.

    That version clustered viability dyes, and knew a channel by its own label alone.
    """
    if not plan.by_default:
        return plan.markers
    panel = Panel(plan.path, plan.source.channels)
    markers = dict(zip(plan.channels, plan.markers, strict=True))
    names = [*named.by_model, *named.by_phenotypes]
    keys = set(map(stain_key, names))
    for name in names:
        if len(found := panel.candidates(name)) != 1:
            continue
        channel = found[0]
        is_needed = channel in plan.left_out and name in named.by_model
        was_renamed = channel in markers and channel.label
        if is_needed or (was_renamed and stain_key(markers[channel]) not in keys):
            markers[channel] = name
    return list(markers.values())


def _find_gates(visit: Visit, part: Sample, plan: MarkerPlan) -> None:
    """Note whether a file has manual gates, and check those that `keep` takes from a workspace."""
    source = plan.source
    labels = part.gates or visit.settings.workspace
    if labels and is_workspace(labels):
        tree = read_document(labels).tree_of(source.path, source.keywords, source.events)
        if part.gates and not (tree and tree.gates):
            raise SkewgateError(
                f"{labels}: has no gates for {source.path.name}. Add the file to the workspace, or "
                "empty this row's `gates`."
            )
        if tree and tree.gates:
            visit.has_gates = True
            visit.label_digests.append(tree.digest())
    else:
        visit.has_gates |= plan.has_gates or labels is not None
    if is_workspace(visit.settings.compensation):
        matrix = named_spillover(Path(visit.settings.compensation), source)
        contents = repr([matrix.names, matrix.matrix.tolist()]).encode()
        visit.keep_digests.append(hashlib.sha256(contents).hexdigest())
    for gate in visit.settings.keep:
        if gate.workspace and gate.gate:
            document = read_document(Path(gate.workspace))
            own = document.tree_of(source.path, source.keywords, source.events)
            tree = document.tree_for_keep(own, gate.gate, source.path)
            visit.keep_digests.append(tree.digest(tree.find(gate.gate)))
