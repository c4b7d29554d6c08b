"""How well the gates pick each node, counted on every event of the users' own files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skewgate.cohort.study import SheetRow
from skewgate.exports.gates.cleaning import CLEANING_IDS
from skewgate.exports.gates.files import EventFile
from skewgate.exports.gates.strategy import Gated, Strategy
from skewgate.exports.gates.targets import Target
from skewgate.storage.text import write_tsv

_FIGURES = ["purity", "yield", "f", "study_purity", "study_yield", "study_f"]


class Tally(NamedTuple):
    """A node's `cells`, the events that are `gated`, and those that are `both`.

    `judged` is `gated`, but under `subsample` it is how many there would be in a file of that size.
    """

    cells: int
    gated: int
    both: int
    judged: float

    @classmethod
    def of(cls, members: np.ndarray, inside: np.ndarray, file: EventFile) -> "Tally":
        def count(events: np.ndarray) -> int:
            return int(np.count_nonzero(events))

        drawn = count(file.fitted) / max(count(file.kept), 1) or 1.0
        judged = count(inside & file.fitted) + drawn * count(inside & ~file.kept)
        return cls(count(members), count(inside), count(inside & members), judged)

    def figures(self) -> list[float]:
        """Purity, yield and F; NaN for one of no events."""
        wholes = self.judged, self.cells, (self.judged + self.cells) / 2
        return [self.both / whole if whole else np.nan for whole in wholes]


class Scored(NamedTuple):
    """One file's tallies by gate, under its own `document` and under the study's."""

    sample: SheetRow
    file: str
    document: str
    own: dict[str, Tally]
    study: dict[str, Tally]


def tally(strategy: Strategy, file: EventFile, members: dict[str, np.ndarray]) -> dict[str, Tally]:
    """Each node's in one file. `members` are by the id of the node's last gate."""
    gated = Gated(strategy, file.measured)
    known = filter(gated.can_apply, members)
    return {gate: Tally.of(members[gate], gated.inside(gate), file) for gate in known}


def pooled(scored: list[Scored], gate: str) -> list[Tally]:
    """Over all files: under each one's own gates, and under the study's."""
    sides = [each.own for each in scored], [each.study for each in scored]
    tallies = ([(0, 0, 0, 0.0), *(file[gate] for file in side if gate in file)] for side in sides)
    return [Tally(*map(sum, zip(*side, strict=True))) for side in tallies]


def write_scores(
    targets: list[Target], template: Strategy, scored: list[Scored], folder: Path
) -> None:
    """gates.tsv and samples.tsv."""
    stated = [target for target in targets if target.stated]

    def of_study() -> Iterator[list[Any]]:
        for node, gate, _, lead in stated:
            own, common = pooled(scored, gate)
            path = template.path(gate) if gate in template.gates else []
            steps = [
                template.markers(g) for g in path if g.id.partition(".")[0] not in CLEANING_IDS
            ]
            about = node.id, node.name, node.kind, "yes" * lead
            found = [gate, " → ".join(steps), *own[:3], *own.figures(), *common.figures()]
            yield [*about, *(found if any(gate in s.own for s in scored) else [None] * len(found))]

    def of_samples() -> Iterator[list[Any]]:
        for sample, file, document, own, common in scored:
            for node, gate, *_ in (target for target in stated if target.gate in own):
                about = sample.patient, sample.time, sample.tube, file, document, node.id, node.name
                shared = common[gate].figures() if gate in common else [None] * 3
                yield [*about, gate, *own[gate][:3], *own[gate].figures(), *shared]

    counts = [*Tally._fields[:3], *_FIGURES]
    write_tsv(
        folder / "gates.tsv", ["node", "name", "kind", "lead", "gate", "steps", *counts], of_study()
    )
    about = ["patient", "time", "tube", "file", "document", "node", "name", "gate"]
    write_tsv(folder / "samples.tsv", about + counts, of_samples())
