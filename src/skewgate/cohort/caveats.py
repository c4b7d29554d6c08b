"""Other readings of a discovery: what else would give the same result in its test."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skewgate.cohort.abundance import Counts
from skewgate.cohort.contrasts import Answers, Medians, answer_counts, answer_medians, counts_of
from skewgate.cohort.discoveries import ABUNDANCE, Discovery, TypeTable
from skewgate.cohort.regression import LEVEL
from skewgate.study.designs import Question
from skewgate.study.findings import counted

_FEW_CELLS = 10  # in a typical sample: so few are easily the stray cells of a large neighbour
_NEIGHBOURS = 2  # the types with which a type may trade cells
_MOST_TYPES = 0.75  # of those tested: a marker that moves in so many is not about any one
_LEAST_TYPES = 4
_ALIKE = 1 / 3  # of a type's shift: another type that moves so far moves like it
_BORDER_MOVE = 0.1  # of the way to a neighbour: about half the deviation of two that touch
_SPREAD = 0.1  # of a marker's range, in a typical type


class Places(NamedTuple):
    """Where the types lie in the clustered markers, each of whose ranges is 1."""

    markers: list[str]
    centres: np.ndarray  # (type, marker), without `unassigned`
    medians: np.ndarray  # (type, marker, sample), as measured


@dataclass(frozen=True)
class Rivals:
    """The rival explanations of the clear answers to one question of a contrast."""

    table: TypeTable
    places: Places
    suspect: np.ndarray  # (sample,): whether it conflicts with its patient or fits the atlas badly
    question: Question
    rows: list[Discovery]  # all of this question's tests

    def caveats(self, found: Discovery) -> list[str]:
        """A sentence for each rival that the data leave open."""
        at = self.table.types.index(found.cell_type)
        checks = [self._needs_suspects, self._few_cells]
        if found.feature == ABUNDANCE:
            checks += [self._traded, self._border_moved, self._only_a_share]
        else:
            checks += [self._in_all_types]
        return list(filter(None, (check(found, at) for check in checks)))

    @cached_property
    def _used(self) -> np.ndarray:
        return np.unique(np.concatenate([part.samples.ravel() for part in self.question.parts]))

    @cached_property
    def _points(self) -> np.ndarray:
        """Each type's change in percentage points."""
        return np.nan_to_num(self._shares.points[:, 0])

    @cached_property
    def _shares(self) -> Answers:
        counts = counts_of(self.table.cells, self.table.totals, self.table.variance)
        return answer_counts(counts, self.question)

    def _counts(self, at: int, totals: np.ndarray) -> Counts:
        return counts_of(self.table.cells[[at]], totals, self.table.variance[[at]])

    def _needs_suspects(self, found: Discovery, at: int) -> str:
        count, kept = int(self.suspect[self._used].sum()), ~self.suspect
        if not count:
            return ""
        if found.feature == ABUNDANCE:
            rest = answer_counts(self._counts(at, self.table.totals * kept), self.question)
        else:
            own = at, [self.table.markers.index(found.feature)]
            cells = self.table.cells[[at]] * kept
            medians = Medians(self.table.medians[own], self.table.spreads[own], cells)
            rest = answer_medians(medians, self.question)
        if _agrees(rest, found):
            return ""
        return f"It is not clear without the {counted(count, 'sample')} flagged under Checks."

    def _few_cells(self, found: Discovery, at: int) -> str:
        """An abundance may start from nothing, but a median needs cells on both sides."""
        quantile = 0.9 if found.feature == ABUNDANCE else 0.5
        if np.quantile(self.table.cells[at, self._used], quantile) >= _FEW_CELLS:
            return ""
        return f"Most samples have under {_FEW_CELLS} of these cells."

    def _neighbours(self, at: int) -> list[int]:
        centres = self.places.centres
        if at == len(centres):  # `unassigned` lies nowhere
            return []
        return np.argsort(np.linalg.norm(centres - centres[at], axis=1))[
            1 : 1 + _NEIGHBOURS
        ].tolist()

    def _border_moved(self, found: Discovery, at: int) -> str:
        """A neighbour that moves closer spills cells over the border, whatever its own count."""
        for other in self._neighbours(at):
            levels = self.places.medians[other]
            cells = np.broadcast_to(self.table.cells[other], levels.shape)
            moved = answer_medians(Medians(levels, 0 * cells + _SPREAD, cells), self.question)
            way = np.sign(found.estimate) * (self.places.centres[at] - self.places.centres[other])
            along = np.where(moved.p < 1 - LEVEL, moved.effect[:, 0] * way, 0)
            if along.max() > _BORDER_MOVE * (way @ way):
                return (
                    f"{self.places.markers[along.argmax()]} also moves in its neighbour "
                    f"{self.table.types[other]}, so cells may only have crossed their border."
                )
        return ""

    def _traded(self, found: Discovery, at: int) -> str:
        own = self._points[at]
        for other in self._neighbours(at):
            if self._shares.p[other] < 1 - LEVEL and abs(own + self._points[other]) < abs(own) / 2:
                return (
                    f"Its neighbour {self.table.types[other]} changes by about as much the other "
                    "way. They may be the same cells, with a marker that moved."
                )
        return ""

    def _only_a_share(self, found: Discovery, at: int) -> str:
        """Whether the change is the mirror of a larger one, in a total that must come to 100 %."""
        opposed = -np.sign(found.estimate) * self._points
        other = int(np.argmax(opposed))
        if opposed[other] <= abs(self._points[at]) or self._traded(found, at):
            return ""
        without = self._counts(at, self.table.totals - self.table.cells[other])
        if _agrees(answer_counts(without, self.question), found):
            return ""
        name = self.table.types[other]
        return f"It may only mirror the change in {name}: among the other cells it is not clear."

    def _in_all_types(self, found: Discovery, at: int) -> str:
        tested = [r.estimate for r in self.rows if r.feature == found.feature and r.p >= 0]
        alike = np.array(tested) / found.estimate > _ALIKE
        if len(tested) < _LEAST_TYPES or alike.mean() < _MOST_TYPES:
            return ""
        return (
            f"{found.feature} moves like this in {alike.sum()} of {len(tested)} types: a response "
            "of all cells, or a difference in staining."
        )


def _agrees(answers: Answers, found: Discovery) -> bool:
    return bool(answers.p[0] < 1 - LEVEL and answers.effect[0, 0] * found.estimate > 0)
