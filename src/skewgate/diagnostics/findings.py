"""What was found about a sample. Code goes by a finding's kind, and never by its words."""

import json
from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, NamedTuple


class Kind(StrEnum):
    """The values are stored, so they never change."""

    ATLAS_FIT = "atlas fit"
    ATLAS_NAMES = "atlas names"
    CONFLICT = "conflict"
    INPUT = "input"
    DOUBTFUL_THRESHOLD = "doubtful threshold"
    SINGLE_MODE = "single mode"
    UNSETTLED_PROPORTIONS = "unsettled proportions"
    UNSETTLED_COMPONENTS = "unsettled components"  # in format 1 alone


class Finding(NamedTuple):
    """Findings of one `kind` and `subject` have one cause, whichever samples have them."""

    kind: Kind
    subject: str
    message: str

    @property
    def urgent(self) -> bool:
        """Short chains are told of apart, as the user has asked for them."""
        return self.kind not in (Kind.UNSETTLED_PROPORTIONS, Kind.UNSETTLED_COMPONENTS)


def as_attributes(findings: Iterable[Finding]) -> dict[str, str]:
    """For a stored file: the messages, and beside them each one's kind and subject."""
    listed = list(findings)
    return {
        "warnings": json.dumps([finding.message for finding in listed]),
        "warning_kinds": json.dumps([finding[:2] for finding in listed]),
    }


def from_attributes(attrs: Mapping[str, Any]) -> list[Finding]:
    """What `as_attributes` stored."""
    messages = json.loads(attrs["warnings"])
    if "warning_kinds" not in attrs:
        return [_from_format_1(message) for message in messages]
    kinds = json.loads(attrs["warning_kinds"])
    return [
        Finding(Kind(kind), subject, message)
        for (kind, subject), message in zip(kinds, messages, strict=True)
    ]


def _from_format_1(message: str) -> Finding:
    """Those files hold messages alone, in words that can no longer change."""
    openings = {
        "This sample conflicts": Kind.CONFLICT,
        "Not converged:": Kind.UNSETTLED_PROPORTIONS,
        "Not converged in": Kind.UNSETTLED_COMPONENTS,
    }
    for opening, kind in openings.items():
        if message.startswith(opening):
            return Finding(kind, "", message)
    return Finding(Kind.INPUT, message, message)
