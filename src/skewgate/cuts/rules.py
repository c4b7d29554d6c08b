"""Phenotypes as users write them, such as `CD4+ CD45RA+ HLA-DR-`."""

import difflib
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from skewgate.errors import SkewgateError
from skewgate.events.names import marker_key, stain_key

DASHES = str.maketrans("−–—⁻⁺", "----+")
GAPS = " \t,;"


class Phenotype(NamedTuple):
    """A name, its parent's name or "", and for each marker whether it is to be positive."""

    name: str
    parent: str
    terms: dict[str, bool]


def find_marker(name: str, markers: list[str]) -> str | None:
    """The one marker that `name` means, whatever its case, punctuation or dye."""
    for key in (str, marker_key, stain_key):
        found = [marker for marker in markers if key(marker) == key(name)]
        if len(found) == 1:
            return found[0]
    return None


def require_marker(name: str, markers: list[str], place: str) -> str:
    """As `find_marker`, but an error that lists the markers where there is none."""
    found = find_marker(name, markers)
    if found is None:
        close = difflib.get_close_matches(name, markers, 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise SkewgateError(
            f"{place}: {name} is not a fitted marker.{hint} The markers are {', '.join(markers)}."
        )
    return found


def parse_phenotypes(phenotypes: Mapping[str, Any], markers: list[str] | None) -> list[Phenotype]:
    """Each phenotype, parents first. With no `markers`, only the form is checked."""
    parsed: dict[str, Phenotype] = {}

    def add(name: str, children: tuple[str, ...]) -> None:
        if name in children:
            raise SkewgateError(f"phenotypes: {name}: it is its own ancestor. Remove one parent.")
        if name in parsed:
            return
        rule = phenotypes[name]
        rule = {"markers": rule} if isinstance(rule, str) else rule
        parent = rule.get("parent") or ""
        if parent and parent not in phenotypes:
            raise SkewgateError(
                f"phenotypes: {name}: its parent {parent} is not a phenotype. "
                f"Choose from {', '.join(phenotypes)}."
            )
        if parent:
            add(parent, (*children, name))
        place = f"phenotypes: {name}"
        terms: dict[str, bool] = {}
        for marker, positive in signed_markers(
            rule.get("markers", "").translate(DASHES), markers, place
        ):
            if terms.setdefault(marker, positive) != positive:
                raise SkewgateError(f"{place}: {marker} is both + and -. Keep one.")
        parsed[name] = Phenotype(name, parent, terms)

    for name in phenotypes:
        add(name, ())
    return list(parsed.values())


def signed_markers(text: str, markers: list[str] | None, place: str) -> list[tuple[str, bool]]:
    """A minus ends a term before a gap, or straight after a marker's whole name (`CD4-CD8+`)."""
    terms, start = [], 0
    for sign in re.finditer(r"[+-]", text):
        name, rest = text[start : sign.start()].strip(GAPS), text[sign.end() :]
        if sign[0] == "-" and rest[:1] not in GAPS:
            whole = text[start : sign.end()] + re.split(r"[+-]", rest)[0]
            if not markers or not find_marker(name, markers) or find_marker(whole, markers):
                continue
        if not name:
            break
        terms.append((require_marker(name, markers, place) if markers else name, sign[0] == "+"))
        start = sign.end()
    if not terms or text[start:].strip(GAPS):
        raise SkewgateError(
            f"{place}: cannot read `{text}`. Put + or - after each marker, as in CD4+ HLA-DR-."
        )
    return terms
