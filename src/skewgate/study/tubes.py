"""The tubes of one visit, and the files that make one sample."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from skewgate.errors import SkewgateError
from skewgate.study.findings import Findings, listed
from skewgate.study.sheet import Sample, natural_order

_CONTROL = re.compile(
    r"medi(?:um|a)|(?:un|non|no)[-_ ]?(?:stim\w*|treated)|us|ns|nil|none|mock|dmso|pbs|vehicle|r10"
    r"|basal|rest(?:ing)?|ref(?:erence)?|background|fmo|isotype|neg(?:ative)?"
    r"|(?:neg(?:ative)?[-_ ]?)?(?:control|ctrl|ctl)",
    re.IGNORECASE,
)


def is_control(name: str) -> bool:
    """Whether a name is one that labs give to the unstimulated tube."""
    return bool(_CONTROL.fullmatch(name))


def control_first(names: Iterable[str]) -> list[str]:
    """The distinct names, in an order that does not depend on the sheet's."""
    return sorted(set(names), key=lambda name: (not is_control(name), natural_order(name)))


def order_tubes(samples: list[Sample], order: list[str] | None, findings: Findings) -> list[str]:
    """The study's tubes. At each visit the first is the control, and the others follow from it."""
    tubes = control_first(sample.tube for sample in samples if sample.tube)
    if order is None:
        if len(tubes) > 1 and sum(map(is_control, tubes)) != 1:
            findings.warnings.append(
                f"{tubes[0]} is taken for the control tube. If another is, list the tubes in "
                "`tube_order`, with the control first."
            )
        return tubes
    if unlisted := [tube for tube in tubes if tube not in order]:
        raise SkewgateError(
            f"`tube_order` lacks {listed(unlisted)}. List every tube as the sheet spells it."
        )
    return sorted(tubes, key=order.index)


def pooled(rows: list[Sample]) -> list[Sample]:
    """One sample for each patient, time and tube, with its files in the sheet's order."""
    groups = defaultdict(list)
    for row in rows:
        groups[row.folder].append(row)
    return list(map(_joined, groups.values()))


def _joined(rows: list[Sample]) -> Sample:
    def every(cells: Iterable[str]) -> str:
        return " + ".join(filter(None, dict.fromkeys(cells)))

    columns = {name: every(row.columns[name] for row in rows) for name in rows[0].columns}
    return replace(rows[0], file=every(r.file for r in rows), columns=columns, more=tuple(rows[1:]))
