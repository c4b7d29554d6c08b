"""The study-wide tables."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from skewgate.cohort.doubt import Doubted, doubts, explain
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import SCORES, Visit, read_summaries
from skewgate.storage.text import write_tsv

Rows = Iterable[Sequence[Any]]
_SHARE = ["cells", "proportion", "low", "high"]
_TRACKING = ["description", "status", "relative"]
_DIAGNOSTICS = ["events", "excluded", "components", "populations", "rhat", "ess", "prior_share"]


def write_tables(study: StudySummary, results: Path) -> None:
    """Write all five tables. One that does not apply to the study has only its header."""
    visits = read_summaries(study, results)
    markers = list(dict.fromkeys(marker for visit in visits for marker in visit.texts("marker")))
    taken = ["patient", "time", "population", *_SHARE, *_TRACKING]
    medians = distinct_names(markers, taken, "median_")

    states, doubted = list(study.settings.get("state_markers", [])), doubts(visits)

    def write(
        name: str, header: list[str], rows_of: Callable[[Visit], Rows], last: Sequence[str] = ()
    ) -> None:
        """Each row's `last` fields follow the sheet's columns, which keep their places."""
        header = ["patient", "time", *header]
        carried, cut = list(visits[0].columns), len(header) - 2
        rows = (
            [visit.patient, visit.time, *row[:cut], *map(visit.columns.get, carried), *row[cut:]]
            for visit in visits
            for row in rows_of(visit)
        )
        header += distinct_names(carried, header, "sheet_")
        write_tsv(
            results / name, header + distinct_names(list(last), header, f"{name[:-5]}_"), rows
        )

    of_visit = dict(zip(map(id, visits), doubted, strict=True))
    write(
        "populations.tsv",
        ["population", *_SHARE, *medians, *_TRACKING],
        lambda visit: _populations(visit, markers),
        ["chain_gap"],
    )
    write(
        "phenotypes.tsv",
        ["phenotype", "parent", *_SHARE],
        lambda visit: _phenotypes(visit, of_visit[id(visit)], states),
        ["doubt", *states],
    )
    write(
        "thresholds.tsv",
        ["marker", "within", "threshold", "source"],
        lambda visit: _thresholds(visit, of_visit[id(visit)]),
        ["basis", "doubt"],
    )
    write("diagnostics.tsv", [*_DIAGNOSTICS, "warnings"], _diagnostics)
    write("scores.tsv", list(SCORES), _scores)


def distinct_names(names: list[str], taken: list[str], prefix: str) -> list[str]:
    """The names, with a prefix on any that is already taken."""
    distinct: list[str] = []
    for name in names:
        while name in taken or name in distinct:
            name = prefix + name
        distinct.append(name)
    return distinct


def thresholds(visit: Visit) -> Iterator[tuple[str, str, float, str]]:
    """Each threshold's marker, the cells it applies to, its instrument value and its source."""
    for marker, within, value, source in zip(
        visit.texts("threshold_marker"),
        visit.texts("threshold_within"),
        visit["threshold"],
        visit.texts("threshold_source"),
        strict=True,
    ):
        yield marker, within, float(visit.transforms[marker].inverse([value])[0]), source


def _populations(visit: Visit, markers: list[str]) -> Rows:
    medians = visit.medians()
    unmeasured = [None] * len(visit["population"])
    return zip(
        *(visit[name] for name in ["population", *_SHARE]),
        *(medians.get(marker, unmeasured) for marker in markers),
        *(visit[name] for name in _TRACKING),
        visit.arrays.get("chain_gap", unmeasured),
        strict=True,
    )


def _phenotypes(visit: Visit, doubted: dict[str, list[Doubted]], states: list[str]) -> Rows:
    columns = [visit[f"phenotype_{name}"] for name in ["parent", *_SHARE]]
    said = [explain(doubted[name]) for name in visit.texts("phenotype")]
    medians = [visit.transforms[name].inverse(visit.state_levels(name)[0]) for name in states]
    return zip(visit["phenotype"], *columns, said, *medians, strict=True)


def _thresholds(visit: Visit, doubted: dict[str, list[Doubted]]) -> Rows:
    for rule, row in enumerate(thresholds(visit)):
        own = [each for listed in doubted.values() for each in listed if each.rule == rule]
        yield [*row, visit.threshold(rule).basis, explain(own)]


def _diagnostics(visit: Visit) -> Rows:
    return [
        [*(visit.attrs[name] for name in _DIAGNOSTICS), " ".join(f.message for f in visit.findings)]
    ]


def _scores(visit: Visit) -> Rows:
    return [[visit.attrs[name] for name in SCORES]] if visit.has_gates else []
