"""The FCS keywords that an analysis program may write above a table of events, one to a row."""

import re
from collections.abc import Mapping

from skewgate.events.numbers import MISSING, is_number
from skewgate.events.rows import Row
from skewgate.events.text import trim

_STANDARD = re.compile(r"#?\s*\$[A-Za-z]\w*(?:$|[\s=:,;])")
_EVENTS_IN_A_ROW = 5


def keyword_rows(head: list[Row], numeric: list[int]) -> int:
    """How many rows come before the header; 0 without a block.

    A value such as `4,3,2,1` looks like an event, so the header is found from the events below.
    """
    standard = [i for i, (_, cells) in enumerate(head) if _STANDARD.match(trim(cells[0]))]
    if not standard or not numeric:
        return 0

    def fills(cells: list[str]) -> bool:
        return len(cells) > numeric[-1]

    def is_event(cells: list[str]) -> bool:
        texts = [trim(cells[column]) for column in numeric] if fills(cells) else []
        return any(texts) and all(text.lower() in MISSING or is_number(text) for text in texts)

    start = standard[-1] + 1
    events = [is_event(cells) for _, cells in head[start:]]
    first = next((i for i in range(len(events)) if all(events[i : i + _EVENTS_IN_A_ROW])), 0)
    return start + first - 1 if first else start


def as_keywords(rows: list[Row]) -> dict[str, str]:
    """The block's pairs. A value that has commas has been split over cells."""
    keywords = {}
    for _, (first, *rest) in rows:
        key, *value = re.split(r"\s*[=:\t,]\s*", trim(first).lstrip("# "), maxsplit=1)
        keywords[key.upper()] = ",".join(map(trim, value + rest)).rstrip(",")
    return keywords


def labels_by_channel(keywords: Mapping[str, str]) -> dict[str, str]:
    """Each $PnN with its $PnS. The table may hold only some channels, in any order."""
    numbers = (found[1] for key in keywords if (found := re.fullmatch(r"\$P(\d+)N", key)))
    labels = {keywords[f"$P{n}N"]: keywords.get(f"$P{n}S", "") for n in numbers}
    return labels | {f"Comp-{name}": label for name, label in labels.items()}
