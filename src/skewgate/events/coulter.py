"""Beckman Coulter's .lmd files, which hold the same events twice.

The first data set is coarse, labelled and compensated. The second is fine and raw, and relies on
the first for its labels and its matrix.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

from skewgate.events.channels import Channel
from skewgate.events.fcs_text import number
from skewgate.events.names import detector

FIRST_SETS_MATRIX = "$DFC"  # where the inherited matrix is kept, in the form of $SPILLOVER


def inherit(
    channels: list[Channel],
    keywords: Mapping[str, str],
    first_channels: list[Channel],
    first_keywords: Mapping[str, str],
) -> tuple[list[Channel], dict[str, str]]:
    """The second data set's channels and keywords, with what only the first has."""
    labels = {detector(c.name): c.marker for c in reversed(first_channels) if c.is_stained}
    labelled = [
        replace(c, marker=labels[detector(c.name)], label=c.marker or c.name)
        if detector(c.name) in labels and not c.is_stained
        else c
        for c in channels
    ]
    inherited = {"$CYT": first_keywords.get("$CYT", "")}
    if matrix := _matrix(channels, first_keywords):
        inherited[FIRST_SETS_MATRIX] = matrix
    return labelled, inherited | dict(keywords)


def _matrix(channels: list[Channel], keywords: Mapping[str, str]) -> str:
    """$DFCiTOj is the percentage of FLi's signal that FLj sees, whatever their columns."""
    names = {}
    for channel in sorted(channels, key=lambda channel: channel.is_area):  # an area wins
        if found := re.fullmatch(r"fl(\d+)", detector(channel.name)):
            names[int(found[1])] = channel.name
    order = sorted(names)
    spills = {
        (i, j): (number(keywords.get(f"$DFC{i}TO{j}")) or 0.0) / 100
        for i in order
        for j in order
        if i != j
    }
    if not any(spills.values()):
        return ""
    shares = (f"{spills.get((i, j), 1):.10g}" for i in order for j in order)
    return ",".join([str(len(order)), *(names[i] for i in order), *shares])
