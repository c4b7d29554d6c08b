"""Channels that repeat another on a different scale, such as `CD3_asinh` beside `CD3`."""

import re
from collections.abc import Sequence

import numpy as np

from skewgate.events.channels import Channel
from skewgate.events.names import marker_key
from skewgate.events.source import Source

_SCALE = r"a(?:rc)?sinh\d*|logicle|biexp?|log(?:10|2)|trans(?:formed)?"
_LATER = r"(?:re)?scaled|aligned|noisered|norm(?:ali[sz]ed)?|corrected|zscore|raw|untransformed"
_COPY = re.compile(
    rf"(?P<before>.+?)(?:[-_. ]+\(?(?:{_SCALE}|{_LATER})\)?)+"
    rf"|(?:{_SCALE}|raw)[-_. (]+(?P<after>.+?)\)?",
    re.IGNORECASE,
)
_ARCSINH = re.compile(r"a(?:rc)?sinh", re.IGNORECASE)
_RAW = re.compile(r"(?:^|[-_. (])(?:raw|untransformed)(?:$|[-_. )])", re.IGNORECASE)
_CLEAR_OF_ZERO = 0.2  # of the copy: nearer zero, rounding hides the cofactor
_AGREEMENT = 0.01


def originals(channels: Sequence[Channel]) -> dict[Channel, Channel]:
    """For each copy, the channel that it repeats."""
    named = [(c, name) for c in channels for name in (c.name, c.marker) if name]
    copies = [(c, found) for c, name in named if (found := _COPY.fullmatch(name))]
    if not copies:
        return {}
    plain = [channel for channel in channels if channel not in dict(copies)]
    known = {marker_key(n): c for c in plain for n in (c.antigen, c.marker, c.name) if n}
    pairs = ((c, known.get(marker_key(found["before"] or found["after"]))) for c, found in copies)
    return {channel: original for channel, original in pairs if original}


def is_rescaled(channel: Channel) -> bool:
    """Whether a copy's name says that it is no longer in the instrument's units."""
    return not _RAW.search(f"{channel.name} {channel.marker}")


def cofactors(source: Source) -> dict[Channel, float]:
    """For each channel whose copy is its arcsinh, the cofactor that the copy was made with."""
    found: dict[Channel, float] = {}
    for channel, original in originals(source.channels).items():
        if _ARCSINH.search(f"{channel.name} {channel.marker}"):
            raw, copied = (source.preview[:, each.index] for each in (original, channel))
            clear = (np.abs(copied) > _CLEAR_OF_ZERO) & (np.abs(copied) < 50) & np.isfinite(raw)
            ratios = raw[clear] / np.sinh(copied[clear])
            low, middle, high = np.quantile(ratios, [0.1, 0.5, 0.9]) if clear.any() else (0, 0, 0)
            if high - low < _AGREEMENT * middle:
                found.setdefault(original, float(f"{middle:.3g}"))
    if len(set(found.values())) == 1:  # a marker that is dark in this file shows none of its own
        return dict.fromkeys(originals(source.channels).values(), *set(found.values()))
    return found
