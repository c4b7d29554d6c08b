"""A reference: a table that defines kinds of cell by their markers."""

import re
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from skewgate.cuts.rules import DASHES
from skewgate.cuts.subset_rules import Sign
from skewgate.errors import SkewgateError
from skewgate.events.text import read_rows
from skewgate.naming.panel import marker_for

BUILT_IN = ("human", "mouse")
WORDS = ("auto", "none", *BUILT_IN)
KINDS = ("lineage", "subset", "group", "artefact")
_REQUIRED = ("name", "parent", "rule")
_SIGN = re.compile(r"([^\[\]|]*?[^\[\]|+-])(\+|-|hi|lo)")
_ONTOLOGY = re.compile(r"CL:\d{7}")
NODE_ID = re.compile(r"L[1-9]\d*|T[1-9]\d*(\.[12])*", re.IGNORECASE)


class Term(NamedTuple):
    """The first of the `choices` that the panel has is used."""

    choices: list[Sign]
    optional: bool


class Definition(NamedTuple):
    """One row. A name may have several, each with another rule."""

    name: str
    parent: str
    ontology: str
    kind: str
    terms: list[Term]


def choose_reference(reference: str | Path, markers: list[str]) -> list[Definition]:
    """A table of the user's, or the built-in one that one of `WORDS` means for this panel."""
    if isinstance(reference, Path):
        return read_reference(reference)
    tables = {name: _built_in(name) for name in BUILT_IN if reference in ("auto", name)}

    def known(rows: list[Definition]) -> int:
        antigens = {s.marker for row in rows for term in row.terms for s in term.choices}
        return len({marker_for(antigen, markers) for antigen in antigens} - {None})

    return max(tables.values(), key=known, default=[])


def read_reference(path: Path) -> list[Definition]:
    """Each name's rows must come after its parent's."""
    table = read_rows(path, expected=_REQUIRED)
    header = [name.strip().casefold() for name in table.header]
    if lacking := [name for name in _REQUIRED if name not in header]:
        raise SkewgateError(
            f"{path}: the reference has no column `{lacking[0]}`. It needs name, parent and rule, "
            "and may have ontology and kind. `skewgate reference human` prints one to start from."
        )
    rows: list[Definition] = []
    for line, cells in zip(table.lines, table.rows, strict=True):
        fields = {name: cell.strip() for name, cell in zip(header, cells, strict=False)}
        try:
            rows.append(_definition(fields, {row.name: row for row in rows}))
        except SkewgateError as error:
            name = f" ({fields['name']})" if fields.get("name") else ""
            raise SkewgateError(f"{path}, line {line}{name}: {error}") from None
    if not rows:
        raise SkewgateError(
            f"{path}: the reference has no rows. Add some, or use `reference: none`."
        )
    return rows


def built_in_names() -> list[str]:
    return list(dict.fromkeys(row.name for name in BUILT_IN for row in _built_in(name)))


def built_in_text(name: str) -> str:
    return (resources.files("skewgate.naming") / f"{name}.tsv").read_text("utf-8")


def _built_in(name: str) -> list[Definition]:
    with resources.as_file(resources.files("skewgate.naming") / f"{name}.tsv") as path:
        return read_reference(path)


def _definition(fields: dict[str, str], earlier: dict[str, Definition]) -> Definition:
    name, parent, ontology = (fields.get(key, "") for key in ("name", "parent", "ontology"))
    above = earlier.get(parent)
    kind = fields.get("kind", "").casefold() or (
        "subset" if above and above.kind == "subset" else "lineage"
    )
    if not name or NODE_ID.fullmatch(name) or name == "unassigned":
        raise SkewgateError("the name is empty, or is an id that the tree gives. Choose another.")
    if parent and (above is None or parent == name):
        raise SkewgateError(
            f"no row above it is called {parent}. Put a parent before its children."
        )
    if kind not in KINDS:
        raise SkewgateError(f"`{kind}` is no kind. Write lineage, subset, group or artefact.")
    if above and above.kind == "subset" and kind != "subset":
        raise SkewgateError(f"its parent, {parent}, is a subset. Make this a subset too.")
    if ontology and not _ONTOLOGY.fullmatch(ontology):
        raise SkewgateError(f"`{ontology}` is no Cell Ontology id. Write one such as CL:0000084.")
    if name in earlier and (earlier[name].parent, earlier[name].kind) != (parent, kind):
        raise SkewgateError(
            "an earlier row gives this name another parent or kind. Make them agree."
        )
    terms = [_term(word) for word in fields.get("rule", "").translate(DASHES).split()]
    if kind == "group" and (terms or parent):
        raise SkewgateError(
            "a group is all its children together. Leave its rule and its parent empty."
        )
    if kind != "group" and all(term.optional for term in terms):
        raise SkewgateError("the rule needs a marker outside brackets, as in CD3+ [CD19-].")
    signs = {term.choices[0] for term in terms}
    if both := [marker for marker, sign in signs if sign == "+" and (marker, "-") in signs]:
        raise SkewgateError(f"{both[0]} is both + and -. Keep one.")
    return Definition(name, parent, ontology, kind, terms)


def _term(word: str) -> Term:
    optional = word.startswith("[") and word.endswith("]")
    found = [_SIGN.fullmatch(choice) for choice in (word[1:-1] if optional else word).split("|")]
    if not all(found):
        raise SkewgateError(
            f"cannot read `{word}`. End each marker in +, -, hi or lo. Put | between stand-ins, "
            "and brackets around a term that may be left out, as in CCR7+|CD62L+ [CD8-]."
        )
    return Term([Sign(*match.groups()) for match in found if match], optional)


def unknown_parents(phenotypes: dict[str, dict]) -> list[tuple[str, str]]:
    """Each phenotype whose parent is no phenotype, no id and no built-in name, with that parent."""
    known = set(map(loosely, built_in_names()))
    return [
        (name, parent)
        for name, keys in phenotypes.items()
        for parent in (
            [keys["parent"]] if isinstance(keys.get("parent"), str) else keys.get("parent", [])
        )
        if parent not in phenotypes
        and not NODE_ID.fullmatch(parent)
        and loosely(parent) not in known
    ]


def loosely(name: str) -> str:
    """A name in any case, and with or without a last "cell" or "cells"."""
    return " ".join(name.casefold().split()).removesuffix(" cells").removesuffix(" cell")
