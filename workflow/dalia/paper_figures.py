"""The DALIA-1 figures of Hejblum et al., and how well each prior recovers the simulated truth."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from simulate import CD4_SUBSETS, EFFECTOR, POPULATIONS

from skewgate.cohort.study import SheetRow
from skewgate.cohort.visits import Visit, read_visit
from skewgate.report.style import GREY, INK, colour, marker_ticks
from skewgate.storage.files import atomic
from skewgate.storage.text import write_tsv
from skewgate.study.layout import sample_folder

PRIORS = {"sequential": colour(0), "independent": colour(1)}
BEFORE, AFTER = "W24", "W26"
SHOWN_PATIENT = 3  # as in the paper
_SHARE = "effector cells, % of CD4 T cells"


class Run(NamedTuple):
    """One prior's results."""

    samples: pd.DataFrame  # each sample's effector share and scores, beside its truth
    rise: pd.Series  # the contrast's row for the effector cells, in percentage points
    after: list[Visit]  # each patient two weeks after the interruption


def draw_figures(folder: Path) -> None:
    """Write figures/ and recovery.tsv from the runs under `folder`."""
    runs = {prior: _read_run(folder, prior) for prior in PRIORS}
    shown = {prior: run.after[:SHOWN_PATIENT][-1] for prior, run in runs.items()}
    with figure_style():
        for name, figure in {
            "limited-f": _limited_f(runs),
            "effector-over-time": _over_time(runs),
            "recovery": _against_truth(runs),
            "gates": _gates(shown),
            "co-clustering": _coclustering(shown["sequential"]),
        }.items():
            save_svg(figure, folder / "figures" / f"{name}.svg")
    rows = [{"prior": prior, **_recovery(run)} for prior, run in runs.items()]
    write_tsv(folder / "recovery.tsv", list(rows[0]), [list(row.values()) for row in rows])


@contextmanager
def figure_style() -> Iterator[None]:
    """Draw calm figures, whatever the user's own Matplotlib settings."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rc("text", parse_math=False, color=INK)
        mpl.rc("font", size=9.5)
        mpl.rc("svg", fonttype="none", hashsalt="skewgate")
        mpl.rc("axes", edgecolor=GREY, labelcolor=INK, titlelocation="left", titlesize=10.5)
        mpl.rc("axes", axisbelow=True, titleweight="bold")
        mpl.rc("axes.spines", top=False, right=False)
        mpl.rc("xtick", color=GREY, labelcolor=INK)
        mpl.rc("ytick", color=GREY, labelcolor=INK)
        mpl.rc("grid", color="#e8ebef")
        mpl.rc("figure.constrained_layout", hspace=0.07, wspace=0.04)
        mpl.rc("legend", frameon=False)
        yield


def save_svg(figure: Figure, path: Path) -> None:
    """The same bytes on every run. It says that it is simulated, wherever it is pasted."""
    figure.supxlabel("Simulated data", x=0.995, ha="right", size=8.5, color="#5b6673")
    with atomic(path) as partial:
        figure.savefig(partial, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))


def _read_run(folder: Path, prior: str) -> Run:
    def table(path: str) -> pd.DataFrame:
        return pd.read_csv(folder / path, sep="\t", dtype={"patient": str})

    phenotypes, contrasts = table(f"{prior}/phenotypes.tsv"), table(f"{prior}/contrasts.tsv")
    samples = table("data/truth.tsv").merge(phenotypes[phenotypes["phenotype"] == EFFECTOR])
    samples = samples.merge(table(f"{prior}/scores.tsv"), on=["patient", "time"])
    rise = contrasts.set_index(["phenotype", "scale"]).loc[EFFECTOR, "percentage points"]
    after = [
        read_visit(SheetRow(patient, AFTER, "", sample_folder(patient, AFTER), {}), folder / prior)
        for patient in samples["patient"].unique()
    ]
    return Run(samples, rise, after)


def _effector_f(visit: Visit) -> np.ndarray:
    """Each population's F-measure against the true effector cells."""
    overlap = visit["overlap"]
    effector = overlap[visit.texts("gate").index(EFFECTOR)]
    return 2 * effector / (effector.sum() + overlap.sum(axis=0))


def _recovery(run: Run) -> dict[str, float]:
    samples = run.samples
    true = samples.pivot(index="patient", columns="time", values="in_blood")
    covered = samples["in_blood"].between(samples["low"], samples["high"])
    return {
        "simulated_rise": 100 * (true[AFTER] - true[BEFORE]).mean(),
        "estimated_rise": run.rise["estimate"],
        "low": run.rise["low"],
        "high": run.rise["high"],
        "correlation": samples["proportion"].corr(samples["in_blood"]),
        "correlation_in_tube": samples["proportion"].corr(samples["in_tube"]),
        "coverage": covered.mean(),
        "f_total": samples["f_total"].mean(),
        "f_limited_after": samples.loc[samples["time"] == AFTER, "f_limited"].mean(),
        "f_effector_after": float(np.mean([_effector_f(visit).max() for visit in run.after])),
    }


def _limited_f(runs: dict[str, Run]) -> Figure:
    figure = Figure((10, 3.4), layout="constrained")
    limited, own = figure.subplots(1, 2, sharey=True)
    for side, (prior, run) in zip((-0.2, 0.2), runs.items(), strict=True):
        x = np.arange(len(run.after))
        look = {"width": 0.38, "color": PRIORS[prior], "label": f"{prior} prior"}
        limited.bar(x + side, [visit.attrs["f_limited"] for visit in run.after], **look)
        own.bar(x + side, [_effector_f(visit).max() for visit in run.after], **look)
    for axes, title in ((limited, "Limited F"), (own, "The effector cells’ own F")):
        axes.set_xticks(x, [visit.patient for visit in run.after])
        axes.set(title=f"{title} at {AFTER}", xlabel="Patient", ylim=(0, 1))
    figure.legend(*own.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def _over_time(runs: dict[str, Run]) -> Figure:
    figure = Figure((11.5, 3.6), layout="constrained")
    panels = [("Simulated truth", runs["sequential"], "in_blood", INK)]
    panels += [(f"{p.capitalize()} prior", run, "proportion", PRIORS[p]) for p, run in runs.items()]
    for axes, (title, run, column, shade) in zip(
        figure.subplots(1, 3, sharey=True), panels, strict=True
    ):
        samples = run.samples.assign(week=run.samples["time"].str[1:].astype(int))
        shares = 100 * samples.pivot(index="week", columns="patient", values=column)
        axes.axvline(int(BEFORE[1:]), color=GREY, ls=":")
        axes.plot(shares, color=shade, alpha=0.4, lw=1)
        axes.plot(shares.median(axis=1), color=shade, lw=2.4)
        axes.set(title=title, xlabel=f"Week (treatment stops at {BEFORE[1:]})")
    figure.axes[0].set(ylabel=_SHARE, ylim=(0, None))
    return figure


def _against_truth(runs: dict[str, Run]) -> Figure:
    figure = Figure((8, 4), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (prior, run) in zip(panels, runs.items(), strict=True):
        axes.axline((0, 0), slope=1, color=GREY, lw=1)
        true, found = (100 * run.samples[column] for column in ("in_blood", "proportion"))
        axes.plot(true, found, "o", ms=3.5, mew=0, alpha=0.7, color=PRIORS[prior])
        title = f"{prior.capitalize()} prior: r = {found.corr(true):.3f}"
        axes.set(title=title, xlabel=f"True {_SHARE}", aspect="equal")
    panels[0].set(ylabel="Estimated", xlim=(0, None), ylim=(0, None))
    return figure


def _gates(shown: dict[str, Visit]) -> Figure:
    figure = Figure((11.5, 4.2), layout="constrained")
    truth, *panels = figure.subplots(1, 3, sharex=True, sharey=True)
    first = shown["sequential"]
    effector = first["shown_gate"] == first.texts("gate").index(EFFECTOR)
    _draw_cd4_cells(truth, first, effector, "True labels")
    for axes, (prior, visit) in zip(panels, shown.items(), strict=True):
        effector = visit["shown_population"] == _effector_f(visit).argmax()
        _draw_cd4_cells(axes, visit, effector, f"{prior.capitalize()} prior")
    figure.suptitle(
        f"CD4 T cells of patient {first.patient} at {AFTER}, with the effector population in orange"
    )
    return figure


def _draw_cd4_cells(axes: Axes, visit: Visit, effector: np.ndarray, title: str) -> None:
    subsets = [visit.texts("gate").index(name) for name in list(POPULATIONS)[:CD4_SUBSETS]]
    helper = np.isin(visit["shown_gate"], subsets)
    markers = {"CD45RA": axes.xaxis, "CD27": axes.yaxis}
    values = visit["shown_values"][:, [visit.texts("marker").index(name) for name in markers]]
    axes.scatter(*values[helper].T, s=6, lw=0, c=np.where(effector[helper], colour(5), GREY))
    for (marker, axis), column in zip(markers.items(), values[helper].T, strict=True):
        ticks = marker_ticks(visit.transforms[marker], column.min(), column.max())
        axis.set_ticks(*zip(*(tick for tick in ticks if tick.label), strict=True))
        axis.set_label_text(marker)
    share = np.average(effector[helper], weights=visit["shown_weight"][helper])
    axes.set_title(f"{title}: {100 * share:.1f} %")


def _coclustering(visit: Visit) -> Figure:
    figure = Figure((6.2, 5.4), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(visit["coclustering"], cmap="Blues", vmin=0, vmax=1, interpolation="none")
    owners = visit["coclustering_population"]
    middles = [np.flatnonzero(owners == index).mean() for index in np.unique(owners)]
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(middles, visit["population"][np.unique(owners)])
    axes.set_title(f"Co-clustering of {len(owners)} cells of patient {visit.patient} at {AFTER}")
    figure.colorbar(image, label="Share of draws in which two cells are together", shrink=0.8)
    return figure
