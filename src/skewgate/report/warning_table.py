"""warnings.tsv: the report's list of what needs action, for programs and for a run's last lines."""

from pathlib import Path

from skewgate.cohort.visits import Visit
from skewgate.report.attention import Concern
from skewgate.storage.text import write_tsv


def write_warnings(concerns: list[Concern], visits: list[Visit], results: Path) -> None:
    """One row for each cause, the worst first, in the words of the first sample that has it."""
    rows = []
    for concern in concerns:
        first = [visits[at] for at in concern.samples[:1]]
        named = (first[0].patient, first[0].time) if first else ("", "")
        rows.append([concern.title, len(concern.samples) or None, *named, concern.message])
    write_tsv(results / "warnings.tsv", ["kind", "samples", "patient", "time", "message"], rows)
