"""Which of the study's cells are of each kind that a reference defines.

A lineage takes whole subtypes, by the signs of most of their cells, so that noise around a cut
moves no cell. A subset is a cut through its parent, cell by cell.
"""

from typing import NamedTuple

import numpy as np

from skewgate.atlas.census import Census
from skewgate.atlas.lineages import Path
from skewgate.atlas.splits import below
from skewgate.cuts.study import Cuts
from skewgate.cuts.subset_rules import Sign
from skewgate.cuts.threshold import Doubt
from skewgate.naming.panel import is_shared, marker_for
from skewgate.naming.reference import Definition

_PLAINLY = 0.75  # of a node's cells have each sign: it is taken whole. An artefact needs this
_MOST = 0.5  # will do for a node that is looked into no further
_LENIENCE = 0.15  # less, for a sign in brackets, which is there to rule out look-alikes
_DEEPEST = 3  # splits below a type. Further down they cut through a lineage's own noise
_TOO_COMMON = 0.3  # of all cells: so many are no artefact, whatever their markers


class Usable(NamedTuple):
    """A row's rule in the study's own markers, and the antigens that it had to do `without`."""

    signs: list[Sign]
    without: list[str]
    optional: list[bool]


class Recognised(NamedTuple):
    """A lineage's `branches` are the deepest ones that it takes. A subset has its parent's."""

    definition: Definition
    rule: Usable
    branches: np.ndarray


def recognise(
    reference: list[Definition], census: Census, parents: np.ndarray, cuts: Cuts
) -> dict[str, Recognised]:
    """By name, parents first. Of two lineages with one parent, the earlier row takes a subtype.

    `parents` has each branch's, or -1.
    """
    count, holds = len(parents), below(parents)
    cells, depth = census.by_branch(count), holds.sum(axis=0) - 1
    last = (depth == _DEEPEST) | (holds.sum(axis=1) == 1)
    found: dict[str, Recognised] = {}
    free = {"": cells > 0}
    for row in reference:
        rule = usable(row, census.markers, cuts)
        if rule is None or (row.parent and row.parent not in found):
            continue
        if row.kind == "group":
            found[row.name] = Recognised(row, rule, np.zeros(count, bool))
            continue
        in_group = row.parent and found[row.parent].definition.kind == "group"
        rivals = "" if in_group else row.parent
        if row.kind == "subset":
            branches = found[row.parent].branches if row.parent else cells > 0
            found.setdefault(row.name, Recognised(row, rule, branches))
            continue
        open_to = holds * free[rivals]
        meeting = np.array([open_to @ census.by_branch(count, census.meets(s)) for s in rule.signs])
        needed = np.where(last & (row.kind != "artefact"), _MOST, _PLAINLY)
        needed = needed - _LENIENCE * np.array(rule.optional)[:, None] * (row.kind != "artefact")
        taken = ((meeting > needed * (open_to @ cells)).all(axis=0) & (depth <= _DEEPEST)) @ open_to
        if not taken.any() or (
            row.kind == "artefact" and cells @ taken > _TOO_COMMON * cells.sum()
        ):
            continue
        free[rivals] = free[rivals] & ~taken
        free[row.name] = free.get(row.name, False) | taken
        found.setdefault(row.name, Recognised(row, rule, taken))
        for name in [row.name, *[row.parent] * bool(in_group)]:
            found[name] = found[name]._replace(branches=found[name].branches | taken)
    return found


def usable(row: Definition, markers: list[str], cuts: Cuts) -> Usable | None:
    """None if the panel lacks a marker that the rule needs, or cannot say what is positive."""
    signs, without, optional = [], [], []
    for term in row.terms:
        for choice in term.choices:
            marker = marker_for(choice.marker, markers)
            doubt = cuts.doubt[-1, markers.index(marker)] if marker else ""
            if marker is None or doubt == Doubt.UNCLEAR_SIDE:
                continue
            no_upper = choice.sign in ("hi", "lo") and np.isinf(cuts.upper[markers.index(marker)])
            if no_upper or (row.kind == "artefact" and is_shared(choice.marker, marker)):
                continue
            # Cells may have the other antibody of a shared channel, so it rules nothing out.
            vague = doubt or (is_shared(choice.marker, marker) and choice.sign == "-")
            if not (term.optional and vague) and not (doubt and choice.sign == "-"):
                signs.append(Sign(marker, choice.sign))
                optional.append(term.optional)
                break
        else:
            if not term.optional:
                return None
            without.append(term.choices[0].marker)
    return Usable(signs, without, optional)


def type_paths(
    reference: list[Definition], census: Census, parents: np.ndarray, cuts: Cuts
) -> list[Path]:
    """For each type, the lineages that hold most of its cells, from the widest down."""
    cells, type_of = census.by_branch(len(parents)), below(parents)[parents < 0].argmax(axis=0)
    paths: list[Path] = [()] * int(type_of.max())
    for name, found in recognise(reference, census, parents, cuts).items():
        if found.definition.kind in ("lineage", "group"):
            inside = np.bincount(type_of, cells * found.branches) > np.bincount(type_of, cells) / 2
            paths = [(*p, name) if own else p for p, own in zip(paths, inside, strict=False)]
    return paths
