"""One list of what needs action, with each cause said once."""

from collections import defaultdict
from typing import NamedTuple

from skewgate.cohort.cell_types import SampleTypes
from skewgate.cohort.doubt import doubts, explain
from skewgate.cohort.visits import Visit
from skewgate.diagnostics.findings import Finding, Kind

DESIGN = "The study’s design"
_REALIGNED = "A marker follows the contrast"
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
    marker: str = ""  # whose distributions show it

    @property
    def of_design(self) -> bool:
        """Whether it bears on all of a contrast's findings."""
        return self.title == DESIGN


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
    findings: list[list[Finding]],
    of_atlas: list[Finding],
    of_design: list[str],
    realigned: list[str],
) -> list[Concern]:
    """The design's faults, then each kind in turn, and within a kind the commonest cause first."""
    causes: dict[tuple[Kind, str], dict[int, Finding]] = defaultdict(dict)
    for sample, own in enumerate(findings):
        for finding in own:
            causes[finding.kind, finding.subject].setdefault(sample, finding)
    listed = [(kind, _concern(cases)) for (kind, _), cases in causes.items()]
    listed += [(f.kind, Concern(_TITLES[f.kind], f.message, [])) for f in of_atlas]
    order = {kind: place for place, kind in enumerate(_TITLES)}
    listed.sort(key=lambda pair: (order.get(pair[0], 0), -len(pair[1].samples)))
    design = [Concern(DESIGN, text, []) for text in dict.fromkeys(of_design)]
    design += [Concern(_REALIGNED, text, []) for text in realigned]
    return design + [concern for _, concern in listed]


def _concern(cases: dict[int, Finding]) -> Concern:
    first = next(iter(cases.values()))
    alike = len({finding.message for finding in cases.values()}) == 1
    marker = first.subject if first.kind == Kind.DOUBTFUL_THRESHOLD else ""
    title = _TITLES.get(first.kind, first.kind.capitalize())
    return Concern(title, first.message, list(cases), alike, first.urgent, marker)
