"""The sheet's rows laid over the samples that its files number."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from skewgate.errors import SkewgateError
from skewgate.events.describe import header
from skewgate.events.splitting import numbering, own_rows, shown
from skewgate.study.findings import Findings
from skewgate.study.sheet import Sample
from skewgate.study.visits import Visit


def plan_splits(
    channel: str | None, visits: list[Visit], rows: list[Sample], findings: Findings
) -> None:
    """Tell each visit which events are its own. `rows` has the excluded ones too."""
    if not channel:
        return
    sharing: dict[Path, list[tuple[Visit, Sample]]] = defaultdict(list)
    for visit in visits:
        values = [part.split for part in visit.sample.parts]
        if any(values):
            visit.settings = visit.settings.model_copy(update={"split_values": values})
            visit.cells = 0
        for part in visit.sample.parts if any(values) else ():
            sharing[part.path].append((visit, part))
    for path, parts in sharing.items():  # file by file, so that each is read once
        counted = [_count(visit, part, channel, findings) for visit, part in parts]
        if all(counted) and any(part.split for _, part in parts):
            own = [row for row in rows if row.path == path]
            _check_coverage(own, channel, parts[0][0].settings.dataset, findings)


def _count(visit: Visit, part: Sample, channel: str, findings: Findings) -> bool:
    try:
        source = header(part.path, visit.settings.dataset)
        visit.cells += len(own_rows(source, channel, part.split)) if part.split else source.events
    except SkewgateError as error:
        visit.fault = str(error)
        findings.bad_samples.append(f"{visit.sample.name}: {visit.fault}")
    return visit.fault is None


def _check_coverage(rows: list[Sample], channel: str, dataset: int, findings: Findings) -> None:
    """Each of a file's events should belong to one row."""
    found = numbering(header(rows[0].path, dataset), channel)
    meant = [found.meant_by(row.split) | (not (row.split or row.excluded)) for row in rows]
    owners: dict[int, Sample] = {}
    for row, own in zip(rows, meant, strict=True):
        places = [] if row.excluded else np.flatnonzero(own).tolist()
        others = [owners.setdefault(at, row) for at in places]
        if other := next((other for other in others if other is not row), None):
            findings.problems.append(
                f"{row.name} and {other.name}, on lines {row.line} and {other.line} of the sheet, "
                f"would share events of {row.file}. Give each row its own `{channel}`."
            )
    if len(spare := np.flatnonzero(~np.any(meant, axis=0))):
        findings.warnings.append(
            f"{rows[0].file}: {np.isin(found.codes, spare).sum():,} events belong to no row of the "
            f"sheet. Their {channel} is {shown([found.values[at] for at in spare])}."
        )
