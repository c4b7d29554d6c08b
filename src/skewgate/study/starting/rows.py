"""The rows of a first sheet: from a table that lists the files, or else from their names."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from skewgate.study.file_names import groups_in, guess_visits
from skewgate.study.findings import counted, listed
from skewgate.study.layout import locate
from skewgate.study.sheet import OPTIONAL, REQUIRED
from skewgate.study.starting.found_sheet import DATA_FILE, Columns, FoundSheet
from skewgate.study.starting.meaning import Meaning
from skewgate.study.tubes import is_control

Ask = Callable[[str], Meaning | None]

_NAMES_TUBES = re.compile("tube|stim|antigen|peptide", re.IGNORECASE)
_MOST_STEPS = 12  # a column with more values numbers samples, and is no visit or tube


class Rows(NamedTuple):
    """`columns` start with the patient and the time. `tubes` names one of the others, or none."""

    files: list[Path]
    columns: Columns
    tubes: str
    said: list[str]  # how they came about, and what to check

    @property
    def has_repeats(self) -> bool:
        """Whether several files seem to be one sample."""
        return not _are_distinct(self.columns, self.tubes)


def from_names(
    files: list[Path], data: Path, meaning: Meaning | None, ask: Ask, is_assay: bool
) -> Rows:
    """`is_assay` says that the panel has cytokines, so that a control's partner is a tube."""
    whole = [path.relative_to(data).as_posix() for path in files]
    names = [DATA_FILE.sub(r"\1", name) for name in whole]
    guess, said = guess_visits(names, meaning), []
    if guess and guess.doubt and meaning is None:
        doubt = listed(guess.doubt, 6)
        if meaning := ask(doubt):
            guess = guess_visits(names, meaning)
        else:
            said.append(
                f"{doubt} may be groups of different subjects, or visits of the same ones. They "
                "are taken for groups, so that no files are paired. If they are not, remove both "
                "files, and run init again with `--words-are visits` or `--words-are tubes`."
            )
    if guess is None:
        own = names if len(set(names)) == len(names) else whole
        said.append(
            "The names do not tell the visits, so each file stands as a patient of its own. Fill "
            "in the patient and the time of each file."
        )
        groups = {"group": list(words)} if (words := groups_in(names)) else {}
        return Rows(files, {"patient": own, "time": ["1"] * len(own)} | groups, "", said)
    if is_assay and not (meaning or guess.tubes) and any(map(is_control, guess.times)):
        guess = guess_visits(names, Meaning.TUBES) or guess
    named = zip(("patient", "time", "tube", "group"), guess, strict=False)
    columns = {name: list(cells) for name, cells in named if cells}
    patients, times = (listed(dict.fromkeys(cells)) for cells in guess[:2])
    said.append(f"The names suggest the patients {patients} and the times {times}. Check that.")
    return Rows(files, columns, "tube" * bool(guess.tubes), said)


def from_sheet(sheet: FoundSheet, files: list[Path], folder: Path) -> Rows:
    """Only the sheet's own column of patients makes pairs."""
    columns, said = dict(sheet.columns), [f"The samples are those of {sheet.path}."]
    if "patient" not in columns:
        stems = [DATA_FILE.sub(r"\1", file.name) for file in sheet.files]
        columns["patient"] = stems if len({*stems}) == len(stems) else [*map(str, sheet.files)]
        said.append("It names no patients, so each file stands as a patient of its own.")
    has_times = "time" in columns
    columns.setdefault("time", ["1"] * len(sheet.files))
    tubes = "" if _are_distinct(columns) else _telling_apart(columns)
    if tubes and not (has_times or _are_tubes(tubes, columns[tubes])):
        columns["time"] = columns.pop(tubes)
        said.append(f"Its `{tubes}` tells a patient's samples apart, and is taken for the time.")
        tubes = ""
    if "gates" in columns:
        own = (x and x.casefold() not in ("na", "n/a") and x for x in columns["gates"])
        columns["gates"] = [from_folder(locate(x, sheet.path), folder) if x else "" for x in own]
    if sheet.unknown:
        said.append(f"It lists {listed(sheet.unknown, 4)}, which fit no readable file here.")
    if spare := [file.name for file in files if file not in set(sheet.files)]:
        said.append(f"It lacks {counted(len(spare), 'file')} of the folder: {listed(spare, 4)}.")
    first = {name: columns[name] for name in ("patient", "time")}
    return Rows(sheet.files, first | columns, tubes, said)


def from_folder(path: Path, folder: Path) -> str:
    """A path as a file in this folder would name it, and as no spreadsheet takes for a formula."""
    typed = os.path.relpath(path.parent.resolve() / path.name, folder.resolve())
    return f"./{typed}" if typed.startswith(tuple("=+-@~")) else typed


def _are_distinct(columns: Columns, more: str = "") -> bool:
    keys = [columns[name] for name in ("patient", "time", more) if name]
    rows = zip(*keys, columns.get("exclude", [""] * len(keys[0])), strict=True)
    return len(set(rows)) == len(keys[0])


def _telling_apart(columns: Columns) -> str:
    """The column in which a patient's samples of one visit differ, or an empty text."""
    fitting = [
        name
        for name, cells in columns.items()
        if name not in REQUIRED + OPTIONAL and all(cells) and _are_distinct(columns, name)
        if len({*cells}) <= _MOST_STEPS or _are_tubes(name, cells)
    ]
    return min(
        fitting, key=lambda n: (not _are_tubes(n, columns[n]), len({*columns[n]})), default=""
    )


def _are_tubes(name: str, cells: Sequence[str]) -> bool:
    return bool(_NAMES_TUBES.search(name)) or any(map(is_control, cells))
