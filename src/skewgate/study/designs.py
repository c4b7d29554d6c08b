"""A contrast laid over the sheet, and turned into questions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from skewgate.study.columns import Sheet
from skewgate.study.contrast_settings import Contrast
from skewgate.study.outcomes import entries, events
from skewgate.study.questions import (
    Course,
    Design,
    Part,
    Question,
    Survival,
    course_term_of,
    information,
    signs_of,
    term_of,
)

Weights = Mapping[str, float]
_LEAST_LEFT = 2  # degrees of freedom that allowing for the batch must leave
_APART = "\n"  # between the values of two factors. No field holds it


@dataclass(frozen=True)
class Layout:
    """A contrast on one tube, or on the difference between two, laid over the sheet.

    Where visits are not paired, each of `patients` is one sample, and the visit is its group. In a
    crossover, `times` are the groups that each patient passes through.
    """

    name: str
    contrast: Contrast
    sheet: Sheet
    patients: list[str]
    times: list[str]
    tubes: list[str]
    samples: np.ndarray  # (patient, time, tube), places among the sheet's rows, or -1
    crossover: bool = False

    @property
    def steps(self) -> list[str]:
        """A label for each of a patient's samples that is compared."""
        tubes = self.tubes if len(self.tubes) > 1 else [""]
        return [f"{time} {tube}".strip() for time in self.times for tube in tubes]

    @property
    def by_step(self) -> np.ndarray:
        """`samples` as (patient, step)."""
        return self.samples.reshape(len(self.patients), -1)

    def groups(self) -> np.ndarray:
        """Each patient's group, or an empty string."""
        return self._of_patients(None if self.crossover else self.contrast.grouping, True)

    def questions(self) -> list[Question]:
        """The change in all patients and in each group, then each difference between groups."""
        return self._questions

    def covariates(self) -> list[str]:
        """In a crossover, the period is one."""
        return [
            *self.contrast.adjust,
            *["time"] * (self.crossover and "time" not in self.contrast.adjust),
        ]

    def allows_for_batch(self, part: Part) -> bool:
        """Whether the batch is among a part's covariates, asked for or not."""
        return self.sheet.named_by("batch") in self.covariates() or self._with_batch(part) is part

    @cached_property
    def _questions(self) -> list[Question]:
        asked = self.contrast
        if asked.outcome:
            return [self._outcome()]
        if self.crossover:
            spans = [tuple(map(self.times.index, pair)) for pair in self._pairs(self.times)]
            parts = [self._part(span, self.groups(), {}) for span in spans]
            overall = [Question("overall", "all", parts)] * (asked.overall and len(parts) > 1)
            return [
                Question("difference", " - ".join(p.times[::-1]), [p], sides=p.times) for p in parts
            ] + overall
        if asked.between and asked.by:
            return self._two_factors()
        groups = self.groups()
        named = self._in_order(groups, asked.grouping)
        pairs = self._pairs(named)
        changes: list[tuple[str, Weights]] = [
            ("all", {}),
            *((group, {group: 1}) for group in named),
        ]
        differences = [(f"{b} - {a}", {a: -1, b: 1}) for a, b in pairs]
        kinds = [("course", "course difference")] if asked.over else [("change", "difference")]
        found = []
        for change, difference in kinds + [("trend", "trend difference")] * asked.trend:
            found += [
                self._question(change, *each, groups) for each in changes if not asked.between
            ]
            found += [self._question(difference, *each, groups) for each in differences]
        if asked.overall and len(named) > 2:
            every = [
                self._question("", "", {a: -1, b: 1}, groups) for a, b in combinations(named, 2)
            ]
            found.append(Question("overall", "all", [p for each in every for p in each.parts]))
        return found

    def _question(self, effect: str, group: str, weights: Weights, groups: np.ndarray) -> Question:
        spans = list(combinations(range(len(self.times)), min(len(self.times), 2)))
        at_baseline = self.contrast.baseline == "adjust" and len(weights) > 1
        parts = [self._part(span, groups, weights, at_baseline) for span in spans]
        sides = tuple(weights) if len(weights) > 1 else ()
        whole = self.samples.min(axis=2) >= 0
        # With no visit missed, the one model gives each pair of visits its paired test.
        complete = (whole.all(axis=1) == whole.any(axis=1)).all()
        is_trend = effect.startswith("trend")
        in_one = self.contrast.over and (is_trend or not complete)
        return Question(
            effect,
            group,
            parts,
            sides=sides,
            course=self._course(groups, weights, is_trend) if in_one else None,
        )

    def _two_factors(self) -> list[Question]:
        """Each difference on average and at each level of `by`, and between those levels."""
        first, second = self.groups(), self._of_patients(self.contrast.by)
        both = np.where(
            (first != "") & (second != ""), np.char.add(first, np.char.add(_APART, second)), ""
        )
        found, on_average = [], []
        for a, b in self._pairs(self._in_order(first, self.contrast.between)):
            levels = [
                x
                for x in self._in_order(second, self.contrast.by)
                if {a + _APART + x, b + _APART + x} <= {*both}
            ]
            within = {x: {a + _APART + x: -1.0, b + _APART + x: 1.0} for x in levels}
            mean = {cell: w / len(levels) for own in within.values() for cell, w in own.items()}
            asked = [("difference", f"{b} - {a}", mean)] * (len(levels) > 1)
            asked += [("difference", f"{b} - {a} in {x}", own) for x, own in within.items()]
            for x, y in combinations(levels, 2):
                weights = within[y] | {cell: -w for cell, w in within[x].items()}
                asked.append(("interaction", f"{b} - {a}, {y} - {x}", weights))
            found += [
                Question(effect, group, [self._part((0,), both, w)], sides=(a, b))
                for effect, group, w in asked
            ]
            on_average += [self._part((0,), both, mean)] if levels else []
        if self.contrast.overall and len(on_average) > 1:
            found.append(Question("overall", "all", on_average))
        return found

    def _outcome(self) -> Question:
        asked, span = self.contrast, tuple(range(len(self.times)))
        last = self.samples[:, -1, -1]
        values = self.sheet.numbers(asked.outcome)[last]
        known = np.isfinite(values)
        if asked.until:
            entry, event = entries(self.sheet, asked)[last], events(self.sheet, asked.event)[last]
            known &= np.isfinite(event) & (values > entry)
        part = self._part(
            span, np.where(known, "all", ""), {"all": 1}, asked.baseline == "adjust", False
        )
        values = values[part.patients]
        if asked.until:
            survival = Survival(entry[part.patients], values, event[part.patients] > 0)
            return Question("survival", "all", [self._with_batch(part, True)], survival=survival)
        unit = float(values.std()) if len(values) and values.std() > 0 else 1.0
        matrix = np.column_stack(
            [part.design.matrix, (values - values.mean() if len(values) else values) / unit]
        )
        design = Design(matrix, np.eye(matrix.shape[1])[-1], part.design.groups)
        return Question("slope", "all", [self._with_batch(part._replace(design=design))], unit)

    def _part(
        self,
        span: tuple[int, ...],
        groups: np.ndarray,
        weights: Weights,
        at_baseline: bool = False,
        with_batch: bool = True,
    ) -> Part:
        samples = self.samples[:, list(span)].reshape(len(self.patients), -1)
        covariates = [self.sheet.terms(name) for name in self.covariates()]
        usable = (samples >= 0).all(axis=1)
        for values in covariates:
            usable &= np.isfinite(values[samples]).all(axis=(1, 2))
        # The covariates' slopes are shared by all groups. Without any, other groups tell nothing.
        modelled = sorted(set(groups.tolist()) - {""}) if covariates else list(weights)
        members = groups[:, None] == modelled if weights else np.ones((len(groups), 1), bool)
        patients = np.flatnonzero(usable & members.any(axis=1))
        samples, members, baseline = samples[patients], members[patients], None
        if at_baseline:
            baseline, samples = np.split(samples, 2, axis=1)
        signs = np.outer(signs_of(len(span) - at_baseline), signs_of(len(self.tubes))).ravel()
        terms = [term_of(values[samples], signs) for values in covariates]
        matrix = np.column_stack([members.astype(float), *terms])
        effect = np.zeros(matrix.shape[1])
        effect[: members.shape[1]] = [weights.get(group, 0) for group in modelled] if weights else 1
        times = tuple(self.times[place] for place in span)
        part = Part(times, patients, samples, signs, Design(matrix, effect, members), baseline)
        return self._with_batch(part) if with_batch else part

    def _with_batch(self, part: Part, is_survival: bool = False) -> Part:
        """The same part if the batch needs no more terms; a copy if none can allow for it."""
        batch = self.sheet.named_by("batch")
        if not batch or batch in self.covariates() or not len(part.patients):
            return part
        terms = np.einsum(
            "pst,s->pt", np.nan_to_num(self.sheet.terms(batch))[part.samples], part.signs
        )
        matrix, effect, groups = part.design
        if len(part.signs) == 1:
            terms = terms - terms.mean(axis=0)
        wider = np.column_stack([matrix, terms[:, np.abs(terms).max(axis=0) > 1e-9]])
        rank, padded = (
            np.linalg.matrix_rank(wider),
            np.pad(effect, (0, wider.shape[1] - len(effect))),
        )
        if rank == np.linalg.matrix_rank(matrix) and information(wider, padded):
            return part
        left = len(wider) - rank - is_survival * 2 * rank
        if left < _LEAST_LEFT or not information(wider, padded):
            return part._replace()
        return part._replace(design=Design(wider, padded, groups))

    def _course(self, groups: np.ndarray, weights: Weights, is_trend: bool) -> Course:
        """A mean for each group at each visit, and the covariates' slopes."""
        names = list(weights) or [""]
        members = groups[:, None] == names if weights else np.ones((len(groups), 1), bool)
        count, signs = len(self.times), np.array(signs_of(len(self.tubes)))
        matrix = np.einsum("pg,vw->pvgw", members, np.eye(count)).reshape(len(groups), count, -1)
        seen = (self.samples.min(axis=2) >= 0) & members.max(axis=1)[:, None]
        asked = np.array([weights.get(name, 1) for name in names], float)
        spans = [(0, count - 1)] if is_trend else list(combinations(range(count), 2))
        over_time = np.array([np.eye(count)[b] - np.eye(count)[a] for a, b in spans])
        if is_trend:
            places = np.array(
                [self.sheet.times.get(time, at) for at, time in enumerate(self.times)]
            )
            over_time = ((places - places.mean()) / (count * places.var()))[None]
        effects = np.array([np.outer(asked, each).ravel() for each in over_time])
        batch = self.sheet.named_by("batch")
        for name in dict.fromkeys(filter(None, [*self.covariates(), batch])):
            values = self.sheet.terms(name)[self.samples]
            terms = np.einsum("pvut,u->pvt", values, signs)
            if name in self.covariates():
                known = (self.samples >= 0).all(axis=2) & np.isfinite(terms).all(axis=2)
                terms, seen = course_term_of(values, signs, known), seen & known
            wider = np.concatenate([matrix, np.nan_to_num(terms)], axis=2)
            padded = np.pad(effects, ((0, 0), (0, terms.shape[2])))
            if name in self.covariates() or all(information(wider[seen], each) for each in padded):
                matrix, effects = wider, padded
        samples = np.where(seen[..., None], self.samples, -1)
        times: list[tuple[str, ...]] = [(self.times[a], self.times[b]) for a, b in spans]
        return Course(samples, signs, matrix, effects, times, members)

    def _of_patients(self, column: str | None, pooled: bool = False) -> np.ndarray:
        values, used = self.sheet.texts(column), self.samples.max(axis=(1, 2))
        own = {row.patient: value for row, value in zip(self.sheet.rows, values, strict=True)}
        absent = [
            own.get(patient, "") if not self.contrast.between else "" for patient in self.patients
        ]
        found = np.where(used >= 0, values[used], absent)
        return pool(found, self.contrast.groups) if pooled else found

    def _in_order(self, values: np.ndarray, column: str | None) -> list[str]:
        named = sorted(set(values.tolist()) - {""})
        order = self.contrast.over or list(self.sheet.times)
        return (
            sorted(named, key=lambda x: order.index(x) if x in order else 0)
            if column == "time"
            else named
        )

    def _pairs(self, named: list[str]) -> list[tuple[str, str]]:
        asked = self.contrast
        if asked.pairs:
            return [(a, b) for a, b in asked.pairs if {a, b} <= {*named}]
        if asked.against:
            return [(asked.against, other) for other in named if other != asked.against]
        return list(combinations(named, 2))


def lay_out(contrasts: Mapping[str, Contrast], sheet: Sheet) -> Iterator[Layout]:
    """Each contrast. One that names no tubes runs on each, as `name: tube`."""
    column = sheet.named_by("tubes")
    tubes = [row.columns[column] if column else "" for row in sheet.rows]
    for name, typed in contrasts.items():
        contrast, units, steps = _arranged(typed, sheet)
        crossover = changes_group(contrast, sheet)
        times = sorted(set(steps) - {""}) if crossover else contrast.times or [""]
        if crossover and contrast.against:
            times.sort(key=lambda time: time != contrast.against)
        patients = list(dict.fromkeys(units))
        kept = np.flatnonzero(~sheet.controls)
        places = {(units[at], steps[at], tubes[at]): at for at in kept}
        for used in [contrast.tubes] if contrast.tubes else [[t] for t in dict.fromkeys(tubes)]:
            samples = np.array(
                [[[places.get((p, t, u), -1) for u in used] for t in times] for p in patients]
            )
            title = f"{name}: {used[0]}" if column and not contrast.tubes else name
            yield Layout(title, contrast, sheet, patients, times, used, samples, crossover)


def pool(values: np.ndarray, groups: Mapping[str, list[str]]) -> np.ndarray:
    """Each value, or the name of the pooled group that has it."""
    names = {value: name for name, own in groups.items() for value in own}
    return np.array([names.get(value, value) for value in values.tolist()], str)


def is_unpaired(contrast: Contrast, sheet: Sheet) -> bool:
    """Whether its visits are of different patients, as where each animal is sampled once."""
    if contrast.paired is not None or len(contrast.times) < 2 or contrast.outcome:
        return contrast.paired is False
    rows = [row for row, control in zip(sheet.rows, sheet.controls, strict=True) if not control]
    visits = {(row.patient, row.time) for row in rows}
    return len(visits) == len({patient for patient, _ in visits})


def changes_group(contrast: Contrast, sheet: Sheet) -> bool:
    """Whether patients pass from one of its groups to another, as in a crossover."""
    if not contrast.between or contrast.at or contrast.between == "time":
        return False
    texts = pool(sheet.texts(contrast.between), contrast.groups)
    rows = zip(sheet.rows, texts, sheet.controls, strict=True)
    pairs = {(row.patient, text) for row, text, control in rows if text and not control}
    return len(pairs) > len({patient for patient, _ in pairs})


def _arranged(contrast: Contrast, sheet: Sheet) -> tuple[Contrast, list[str], list[str]]:
    """The contrast as it is computed, and for each row whose it is and which of their steps."""
    patients, times = [row.patient for row in sheet.rows], [row.time for row in sheet.rows]
    if is_unpaired(contrast, sheet):
        first, *later = contrast.times
        keys: dict[str, object] = dict.fromkeys(["start", "end", "over", "against"])
        keys |= {"between": "time", "trend": False, "groups": {}}
        keys["pairs"] = [[first, time] for time in later]
        units = [f"{patient} at {time}" for patient, time in zip(patients, times, strict=True)]
        steps = ["" if time in contrast.times else _APART for time in times]
        return contrast.model_copy(update=keys | {"overall": len(later) > 1}), units, steps
    if changes_group(contrast, sheet):
        return (
            contrast,
            patients,
            pool(sheet.texts(contrast.between, True), contrast.groups).tolist(),
        )
    return contrast, patients, times if contrast.times else [""] * len(times)
