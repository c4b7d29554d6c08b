"""A figure for each lead and each endpoint's responders, as trials draw them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skewgate.cohort.survival import kaplan_meier
from skewgate.report.lead_cards import shown_groups
from skewgate.report.style import COLOURS, GREY, clipped, number
from skewgate.study.designs import Layout
from skewgate.study.questions import Question, Survival

_SIZE = (3.7, 2.5)  # inches: the width of a card
_MOST_LINES, _MOST_LABELS = 60, 30


def lead_figure(card: dict[str, Any], layout: Layout) -> Figure:
    """Each patient's values: as lines, as dots, against the outcome, or as survival curves."""
    figure = Figure(_SIZE, layout="constrained")
    axes, question = figure.subplots(), layout.questions()[card["question"]]
    values = np.array(card["values"], float)
    if question.survival:
        figure.set_figheight(_SIZE[1] + 0.4)  # for its legend
    _title(figure, card)
    if layout.contrast.outcome:
        (part,) = question.parts
        own = values[part.samples] @ part.signs
        unit = ("Change in " if len(part.signs) > 1 else "") + card["unit"]
        if question.survival:
            _survival(axes, own, question.survival, unit, layout.contrast.until or "")
        else:
            axes.plot(
                layout.sheet.numbers(layout.contrast.quantity)[part.samples[:, -1]],
                own,
                "o",
                ms=4,
                color=COLOURS[0],
            )
            axes.set(xlabel=layout.contrast.quantity, ylabel=clipped(unit, 28))
    else:
        _patients(axes, values, layout, question)
        axes.set_ylabel(clipped(card["unit"], 28))
    return figure


def response_figure(card: dict[str, Any]) -> Figure:
    """Each patient's effect and its interval, from the least to the largest within each group."""
    figure = Figure(_SIZE, layout="constrained")
    axes = figure.subplots()
    estimate, low, high, _, responder, _ = np.array(card["verdicts"], float)
    groups = np.array(card["groups"])
    order = [at for at in np.lexsort((estimate, groups)) if np.isfinite(estimate[at])]
    names = sorted(set(groups.tolist()))
    x = np.arange(len(order)) + np.searchsorted(names, groups[order])
    for chosen, colour, label in ((1, COLOURS[0], "responder"), (0, GREY, "not called")):
        own = responder[order] == chosen
        axes.vlines(x[own], 100 * low[order][own], 100 * high[order][own], color=colour, lw=1)
        axes.plot(x[own], 100 * estimate[order][own], "o", ms=4, color=colour, label=label)
    axes.axhline(0, color=GREY, lw=0.6)
    if len(names) > 1 or len(order) > _MOST_LABELS:
        axes.set_xticks(
            [x[groups[order] == name].mean() for name in names if name in groups[order]],
            [clipped(n, 16) or "patients" for n in names if n in groups[order]],
        )
    else:
        axes.set_xticks(
            x, [clipped(card["patients"][at], 10) for at in order], rotation=90 * (len(order) > 6)
        )
    axes.set(ylabel=clipped(f"Change, {card['unit']}", 28), xlim=(-0.7, x.max(initial=0) + 0.7))
    _title(figure, card)
    axes.legend(frameon=False, fontsize=8)
    return figure


def _title(figure: Figure, card: dict[str, Any]) -> None:
    figure.suptitle(clipped(card["cells"], 40), x=0.01, ha="left", size=9, weight="bold")


def _patients(axes: Axes, values: np.ndarray, layout: Layout, question: Question) -> None:
    samples = layout.by_step
    values, groups = np.where(samples >= 0, values[samples], np.nan), shown_groups(layout)
    names = list(
        dict.fromkeys(
            [*(x for x in question.sides if x in groups), *sorted(set(groups.tolist()) - {""})]
        )
    ) or [""]
    steps = layout.steps
    ticks, rng = dict[float, str](), np.random.default_rng(0)
    for slot, name in enumerate(names):
        x, own = slot * (len(steps) + 0.2) + np.arange(len(steps)), values[groups == name]
        if len(own) > _MOST_LINES:
            own = rng.choice(own, _MOST_LINES, replace=False)
            axes.set_xlabel(f"{_MOST_LINES} patients of a group, drawn at random", size=8)
        jitter = rng.uniform(-0.18, 0.18, len(own)) * (len(steps) == 1)
        looks = {
            "color": COLOURS[slot % len(COLOURS)],
            "alpha": min(0.85, 4 / np.sqrt(len(own) + 1)),
        }
        lines = axes.plot(x[:, None] + jitter, own.T, "o-", ms=3.2, lw=0.9, **looks)
        if lines and len(steps) > 1 and name:
            lines[0].set_label(clipped(name, 18))
        ticks |= dict(zip(x, steps if len(steps) > 1 else [name], strict=True))
    labels = [clipped(text, 14) for text in ticks.values()]
    axes.set_xticks(list(ticks), labels, rotation=45 * (sum(map(len, labels)) > 34))
    axes.set_xlim(-0.5, max(ticks) + 0.5)
    if np.nanmin(values, initial=0) >= 0:
        axes.set_ylim(bottom=0)
    if len(steps) > 1 and names != [""]:
        axes.legend(frameon=False, fontsize=8)


def _survival(axes: Axes, values: np.ndarray, survival: Survival, unit: str, clock: str) -> None:
    """The curves part the patients at the median. The test takes the values as they are."""
    middle = np.nanmedian(values) if np.isfinite(values).any() else np.nan
    for chosen, word, colour in (
        (values > middle, "above", COLOURS[0]),
        (values <= middle, "at most", COLOURS[1]),
    ):
        if chosen.any():
            own = Survival(*(field[chosen] for field in survival))
            times, share = kaplan_meier(own)
            label = f"{word} {number(middle, digits=2)} (n = {chosen.sum()})"
            axes.step(
                [own.entry.min(), *times], [1, *share], where="post", color=colour, label=label
            )
            censored = np.isin(times, own.time[~own.event])
            axes.plot(times[censored], share[censored], "|", color=colour)
    axes.set(xlabel=clipped(clock, 40), ylabel="Event-free", ylim=(0, 1.03), yticks=[0, 0.5, 1])
    # Curves can run through any corner of the plot.
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.45, -0.3), "ncols": 2}
    place |= {"handlelength": 1, "handletextpad": 0.4, "columnspacing": 0.8}
    axes.legend(title=clipped(unit, 40), frameon=False, fontsize=8, title_fontsize=8, **place)
