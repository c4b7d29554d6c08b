"""Which channels each kind of cleaning will look at, from a file's header."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from skewgate.errors import SkewgateError
from skewgate.events import defaults, names, roles
from skewgate.events.channels import Channel, Panel
from skewgate.events.settings import Clean
from skewgate.events.source import Source

# Each cut is found among the events that the ones before it have kept.
ORDER = ("beads", "debris", "doublets", "dead")
_EQ_FOUR = {("Ce", 140), ("Eu", 151), ("Eu", 153), ("Ho", 165), ("Lu", 175)}
_FEWEST_SHARED_MASSES = 3  # no cell is bright for so many antibodies of the beads' masses
_MASS_COFACTOR = 20.0  # wide enough to make one peak of the zeros and the live cells' few counts
_NEEDS = {
    "beads": "no channel of normalisation beads, such as Ce140",
    "debris": "neither forward scatter nor a DNA channel",
    "doublets": "neither a DNA channel nor scatter's area with its height or width",
}


class Cleaning(NamedTuple):
    """One step. `channels` start with those that decide; the last may only be there to be drawn."""

    kind: str
    method: str  # a key of `cuts.METHODS`
    channels: list[Channel]
    cofactor: float = 0.0  # of the arcsinh on which it looks at a stain; 0 for values as they are


def plan_cleaning(
    source: Source, asked: Sequence[Clean], transformed: Collection[int], warnings: list[str]
) -> list[Cleaning]:
    """The steps that this file allows, in the order in which they are made."""
    steps = []
    for entry in sorted(dict.fromkeys(asked), key=lambda entry: ORDER.index(entry.kind)):
        if entry.kind == "dead":
            steps.append(_dead(source, entry.channel, transformed))
        elif step := _FINDERS[entry.kind](source):
            steps.append(step)
        else:
            warnings.append(
                f"{source.path.name} has {_NEEDS[entry.kind]}, so `clean` removed no {entry.kind}."
            )
    return steps


def possible_cleaning(source: Source) -> list[str | dict[str, str]]:
    """The entries of `clean` that a file's channels allow."""
    kinds: list[str | dict[str, str]] = [kind for kind, find in _FINDERS.items() if find(source)]
    dyes = _with_role(source, roles.VIABILITY)[:1]
    panel = Panel(source.path, source.channels)
    return kinds + [{"dead": defaults.default_name(dye, source, panel)} for dye in dyes]


def _with_role(source: Source, role: str) -> list[Channel]:
    reasons = defaults.reasons_left_out(source, None)
    return [c for c, why in reasons.items() if why in ("", role) and roles.role(c) == role]


def _scatter(source: Source, direction: str) -> list[Channel]:
    """The pulses of the first forward or side scatter detector, with the area first."""
    found = [
        channel
        for channel in source.channels
        if channel.kind == f"{direction}scatter"
        or direction in map(names.scatter_direction, (channel.name, channel.marker))
    ]
    found = [c for c in found if not names.is_image_feature(c.name)]
    own = [c for c in found if names.detector(c.name) == names.detector(found[0].name)]
    return sorted(own, key=lambda c: (not c.is_area, names.is_width(c.name), c.decades > 0))


def _dna(source: Source) -> list[Channel]:
    """A mass cytometer's DNA channel, and one to draw it against."""
    dna = [c for c in _with_role(source, roles.DNA) if not _scatter(source, "forward")]
    lengths = [c for c in source.channels if names.marker_key(c.name).endswith("length")]
    return [dna[0], (lengths + dna[::-1])[0]] if dna else []


def _beads(source: Source) -> Cleaning | None:
    masses = [channel for channel in source.channels if names.isotope(channel.name) in _EQ_FOUR]
    unstained = [c for c in _with_role(source, roles.BEADS) if not _scatter(source, "forward")]
    cerium = [channel for channel in unstained if names.isotope(channel.name) == ("Ce", 140)]
    found = cerium or unstained or (masses if len(masses) >= _FEWEST_SHARED_MASSES else [])
    return Cleaning("beads", "beads", [*found, (_dna(source) or found)[0]]) if found else None


def _debris(source: Source) -> Cleaning | None:
    if forward := _scatter(source, "forward"):
        return Cleaning("debris", "small", [forward[0], (_scatter(source, "side") or forward)[0]])
    return Cleaning("debris", "little DNA", dna) if (dna := _dna(source)) else None


def _doublets(source: Source) -> Cleaning | None:
    for direction in ("forward", "side"):
        pulses = [c for c in _scatter(source, direction) if not c.decades]
        if len(pulses) > 1 and not names.is_width(pulses[0].name):
            has_height = not names.is_width(pulses[1].name)
            if has_height:
                return Cleaning("doublets", "long pulse", pulses)
            return Cleaning("doublets", "wide pulse", pulses[:2])
    return Cleaning("doublets", "double DNA", dna) if (dna := _dna(source)) else None


def _dead(source: Source, name: str | None, transformed: Collection[int]) -> Cleaning:
    panel = Panel(source.path, source.channels)
    dyes = panel.candidates(name) if name else _with_role(source, roles.VIABILITY)
    if name and not dyes:
        raise panel.lacks([name], "clean")
    if not dyes:
        raise SkewgateError(
            f"{source.path}: no channel is labelled as a viability dye. It has {panel.listing()}. "
            "Name one in `clean`, as in {dead: CHANNEL}."
        )
    dye = dyes[0]  # a dye may be read by several detectors
    if dye.index in transformed:
        cofactor = 0.0
    elif defaults.is_mass(source, dye) or names.isotope(dye.name) or _dna(source):
        cofactor = _MASS_COFACTOR
    elif not dye.decades and not dye.was_log and defaults.is_on_display_scale(dye, source):
        cofactor = 0.0
    else:
        cofactor = defaults.cofactor(dye.top)
    beside = _scatter(source, "forward") or _dna(source) or [dye]
    return Cleaning("dead", "dead", [dye, beside[0]], cofactor)


_FINDERS = {"beads": _beads, "debris": _debris, "doublets": _doublets}
