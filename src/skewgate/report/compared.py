"""The patients' values that a finding compares, for its words and its figure."""

import numpy as np

from skewgate.cohort.findings import Finding
from skewgate.cohort.survival import kaplan_meier
from skewgate.study.designs import Layout
from skewgate.study.questions import Question, Survival


def question_of(row: Finding, layout: Layout) -> Question:
    return next(q for q in layout.questions() if (q.effect, q.group) == (row.effect, row.group))


def shown_groups(layout: Layout) -> np.ndarray:
    """Each patient's group, or with two factors the pair of them."""
    groups = layout.groups()
    if not (layout.contrast.between and layout.contrast.by):
        return groups
    pairs = zip(groups, _levels(layout), strict=True)
    return np.array([f"{a}, {b}" if a and b else "" for a, b in pairs])


def is_net(layout: Layout) -> bool:
    """Whether the control tube is subtracted, to leave one value for each visit."""
    return len(layout.tubes) > 1 and len(layout.times) > 1


def by_step(values: np.ndarray, layout: Layout) -> tuple[np.ndarray, list[str]]:
    """The samples' values as (patient, step), and the steps: visits, or else tubes."""
    own = np.where(layout.samples >= 0, values[layout.samples], np.nan)
    if is_net(layout):
        return own[..., 1] - own[..., 0], layout.times
    return (own[:, 0], layout.tubes) if len(layout.tubes) > 1 else (own[..., 0], layout.times)


def level_of(row: Finding, layout: Layout, question: Question) -> str:
    """The level of a second factor within which groups are compared, if there is one."""
    if row.effect != "difference" or not (layout.contrast.between and layout.contrast.by):
        return ""
    return row.group.removeprefix(" - ".join(question.sides[::-1])).removeprefix(" in ")


def sides(
    row: Finding, layout: Layout, question: Question, values: np.ndarray
) -> tuple[list[np.ndarray], list[str]]:
    """One or two groups' values as (patient, step), the reference first; and the steps.

    Only patients who were tested and have each step count. Nothing, if no two things are compared.
    """
    if row.effect in ("overall", "interaction") or layout.contrast.outcome:
        return [], []
    own, steps = by_step(values, layout)
    if len(row.visits) == 2 and len(steps) > 2:
        own, steps = own[:, [steps.index(visit) for visit in row.visits]], list(row.visits)
    tested = np.isin(np.arange(len(own)), np.concatenate([p.patients for p in question.parts]))
    tested &= np.isfinite(own).all(axis=1)
    if layout.crossover:
        return [own[tested][:, [steps.index(side)]] for side in question.sides], []
    if level := level_of(row, layout, question):
        tested &= _levels(layout) == level
    groups = layout.groups()
    if question.sides:
        return [own[tested & (groups == side)] for side in question.sides], steps
    return [own[tested & ((groups == row.group) | (row.group == "all"))]], steps


def outcome_values(values: np.ndarray, question: Question) -> np.ndarray:
    """Each patient's value, or its change, that an outcome is set against."""
    (part,) = question.parts
    return values[part.samples] @ part.signs


def halves(values: np.ndarray, survival: Survival) -> tuple[float, bool, list[Survival]]:
    """The median, whether it counts with the upper half, and the upper and the lower half.

    They are for showing alone: the test takes the values as they are.
    """
    middle = median(values)
    with_upper = not (values > middle).any()
    upper = values >= middle if with_upper else values > middle
    chosen = upper, np.isfinite(values) & ~upper
    return middle, with_upper, [Survival(*(field[own] for field in survival)) for own in chosen]


def median_survival(survival: Survival) -> float:
    """Infinite if it was not reached. Where the curve runs level at a half, the middle of that."""
    times, share = kaplan_meier(survival)
    start, end = (times[share < 0.5 + x].min(initial=np.inf) for x in (1e-9, -1e-9))
    return float((start + end) / 2 if end < np.inf else start)


def median(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _levels(layout: Layout) -> np.ndarray:
    return layout.sheet.texts(layout.contrast.by)[layout.samples.max(axis=(1, 2))]
