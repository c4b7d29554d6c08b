"""One list of what needs action, with each cause said once, and where to look for it."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from skewgate.cohort.cell_types import SampleTypes
from skewgate.cohort.doubt import doubts, explain
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit
from skewgate.diagnostics.findings import Finding, Kind
from skewgate.study.cautions import cautions, is_confounded, left_out

DESIGN = "The study’s design"
UNDECLARED = "A batch that nobody declared"
REALIGNED = "A marker follows the contrast"
# Worst first: a wrong sample, then a wrong count, then a wrong name, then a wide interval.
_TITLES = {
    Kind.CONFLICT: "Unlike the patient’s other visits",
    Kind.ATLAS_FIT: "Unlike the study’s other samples",
    Kind.DOUBTFUL_THRESHOLD: "Threshold in doubt",
    Kind.INPUT: "Input file",
    Kind.SINGLE_MODE: "No threshold found",
    Kind.ATLAS_NAMES: "Names of cell types",
    Kind.UNSETTLED_PROPORTIONS: "Run too short",
    Kind.UNSETTLED_COMPONENTS: "Components not settled",
}


class Concern(NamedTuple):
    """One cause, in the words of the first sample that has it."""

    title: str
    message: str
    samples: list[int]  # none, if it is about the whole study
    alike: bool = True  # whether every sample's message is the same to the letter
    urgent: bool = True
    markers: tuple[str, ...] = ()  # that it names
    kind: Kind | None = None
    by: str = ""  # the grouping of the samples in which it shows
    left_out: tuple[str, ...] = ()  # patients, of whom the message may name only some

    @property
    def of_design(self) -> bool:
        """Whether it bears on a contrast's findings, and so is said beside them too."""
        return self.title in (DESIGN, UNDECLARED)


def sample_findings(visits: list[Visit], typed: list[SampleTypes]) -> list[list[Finding]]:
    """Each sample's own findings, with those that only the other samples reveal."""
    doubted = [[each for own in sample.values() for each in own] for sample in doubts(visits)]
    by_marker = defaultdict(list)
    for each in (each for sample in doubted for each in sample):
        by_marker[each.marker].append(each)
    words = {marker: explain(own) for marker, own in by_marker.items()}
    findings = []
    for at, visit in enumerate(visits):
        told = {(Kind.DOUBTFUL_THRESHOLD, f"{each.marker} {each.doubt}") for each in doubted[at]}
        markers = dict.fromkeys(each.marker for each in doubted[at])
        findings.append(
            [finding for finding in visit.findings if finding[:2] not in told]
            + [Finding(Kind.DOUBTFUL_THRESHOLD, marker, words[marker]) for marker in markers]
            + (typed[at].findings if typed else [])
        )
    return findings


def concerns(
    study: StudySummary,
    findings: list[list[Finding]],
    of_atlas: list[Finding],
    realigned: list[str],
    markers: list[str],
) -> list[Concern]:
    """The design's faults, then each kind in turn, and within a kind the commonest cause first.

    `markers` has every spelling that the samples use.
    """
    causes: dict[tuple[Kind, str], dict[int, Finding]] = defaultdict(dict)
    for sample, own in enumerate(findings):
        for finding in own:
            causes[finding.kind, finding.subject].setdefault(sample, finding)
    listed = [_concern(cases, markers) for cases in causes.values()]
    listed += [_concern({0: each}, markers)._replace(samples=[]) for each in of_atlas]
    order: dict[Kind | None, int] = {kind: place for place, kind in enumerate(_TITLES)}
    listed.sort(key=lambda concern: (order.get(concern.kind, 0), -len(concern.samples)))
    return _joined([*_of_contrasts(study, realigned, markers), *listed])


def _joined(concerns: list[Concern]) -> list[Concern]:
    """Those that say the same of the same samples, but for the marker, become one."""
    alike: dict[object, list[Concern]] = defaultdict(list)
    for at, each in enumerate(concerns):
        is_plain = len(each.markers) == 1 and each.alike
        words = each.message.replace(each.markers[0], "") if is_plain else at
        alike[words, tuple(each.samples)].append(each)
    joined = []
    for first, *rest in alike.values():
        others = [each.markers[0] for each in rest]
        message = first.message + f" The same holds for {', '.join(others)}." * bool(others)
        joined.append(first._replace(message=message, markers=(*first.markers, *others)))
    return joined


def _of_contrasts(study: StudySummary, realigned: list[str], markers: list[str]) -> list[Concern]:
    found = []
    for layout in study.layouts:
        reasons = left_out(layout)
        confounded = any(is_confounded(layout, question) for question in layout.questions())
        for text in cautions(layout):
            gone = tuple(x for reason, own in reasons.items() if f"{reason}:" in text for x in own)
            by = study.column("batch") if confounded and not gone else None
            found.append(Concern(DESIGN, f"{layout.name}: {text}", [], by=by or "", left_out=gone))
    for layout in study.layouts:
        by, start = layout.contrast.grouping or "visit", f"{layout.name}: "
        for batch in (x for x in study.undeclared.batches if x.contrast == layout.name):
            named = tuple(batch.markers)
            found.append(Concern(UNDECLARED, start + batch.warning, [], markers=named, by=by))
        for text in (text for text in realigned if text.startswith(start)):
            named = _named_in(text.removeprefix(start), markers)
            found.append(Concern(REALIGNED, text, [], markers=named, by=by))
    return list({concern.message: concern for concern in found}.values())


def _concern(cases: dict[int, Finding], markers: list[str]) -> Concern:
    first = next(iter(cases.values()))
    alike = len({finding.message for finding in cases.values()}) == 1
    named = _named_in(first.message if first.kind == Kind.INPUT else first.subject, markers)
    if first.kind == Kind.ATLAS_NAMES and first.subject not in markers:
        named = ()  # the CD4 of a name such as CD4 T
    title = _TITLES.get(first.kind, first.kind.capitalize())
    return Concern(title, first.message, list(cases), alike, first.urgent, named, first.kind)


def _named_in(text: str, markers: Iterable[str]) -> tuple[str, ...]:
    """As whole words, so that CD45RA is not CD4, nor HLA-DR DR."""
    names = "|".join(map(re.escape, sorted(markers, key=len, reverse=True)))
    return tuple(dict.fromkeys(re.findall(rf"(?<![\w./-])({names})(?!\w|[./-]\w)", text)))
