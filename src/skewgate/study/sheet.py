"""The sample sheet: one row for each file."""

import hashlib
import json
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from skewgate.errors import SkewgateError
from skewgate.events.text import read_rows
from skewgate.study.findings import Findings, listed, suggestion
from skewgate.study.layout import LONGEST_FOLDER_NAME, locate, sample_folder

REQUIRED = ("patient", "time", "file")
OPTIONAL = ("gates", "exclude")
_YES = {"yes", "y", "true", "t", "1", "x", "exclude", "excluded"}
_NO = {"", "no", "n", "false", "f", "0", "na", "n/a", "-"}
_NOTHING = ("", "na", "n/a")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


@dataclass(frozen=True)
class Sample:
    """A row of the sheet. Its texts are as typed, and its paths absolute."""

    patient: str
    time: str
    file: str
    path: Path
    gates: Path | None
    excluded: bool
    columns: dict[str, str]
    line: int
    tube: str = ""
    more: tuple["Sample", ...] = ()  # the rows of its other files, where they are pooled
    split: str = ""  # which of its file's samples it is, under `split_files`

    @property
    def name(self) -> str:
        """How messages call the sample."""
        return f"patient {self.patient}, time {self.time}" + f", tube {self.tube}" * bool(self.tube)

    @property
    def parts(self) -> tuple["Sample", ...]:
        """A row for each of its files."""
        return self, *self.more

    @cached_property
    def folder(self) -> str:
        """Its folder within the results."""
        return sample_folder(self.patient, self.time, self.tube)

    def seed(self, study_seed: int) -> int:
        """Its own seed."""
        return sample_seed(study_seed, self.patient, self.time, self.tube)

    def summary(self) -> dict[str, Any]:
        """What the tables and the report show of the row."""
        shown = ("patient", "time", "file", "folder", "columns", "tube")
        return {name: getattr(self, name) for name in shown}


def sample_seed(seed: int, patient: str, time: str, tube: str = "") -> int:
    """A sample's own seed, which no other row of the sheet can change."""
    identity = [seed, patient, time, tube] if tube else [seed, patient, time]
    digest = hashlib.sha256(json.dumps(identity).encode()).digest()
    return int.from_bytes(digest[:8]) >> 1


def is_marked(text: str) -> bool:
    """Whether a field, as in the column of controls, says anything but no."""
    return text.casefold() not in _NO


def read_sheet(
    path: Path,
    findings: Findings,
    tubes: str | None = None,
    pool: bool = False,
    split: str | None = None,
) -> list[Sample]:
    """The usable rows, in the sheet's order. Faults in rows go to `findings`.

    `tubes` names the column that tells apart the tubes of one visit. With `pool`, a sample may
    have several rows. `split` names the column that tells apart the samples of one file.
    """
    table = read_rows(path, expected=REQUIRED)
    findings.warnings += table.warnings
    header = _header(table.header, path, findings)
    tubes = tubes and _extra_column("tubes", tubes, header, path)
    split = split and _extra_column("split_files", split, header, path)
    samples = []
    for line, cells in zip(table.lines, table.rows, strict=True):
        if cells == table.header:  # where two sheets were pasted together
            continue
        with findings.collect(f"{path}, line {line}"):
            row = {name: cell for name, cell in zip(header, cells, strict=True) if name}
            samples.append(_sample(row, line, path, tubes, split))
    included = [sample for sample in samples if not sample.excluded]
    if not table.rows or (samples and not included):
        findings.problems.append(f"{path}: has no samples to run. Add a row for each file.")
    _check_repeats(included, pool, path, findings)
    return samples


def natural_order(text: str) -> tuple[list[Any], str]:
    """A sort key that puts P2 before P10."""
    parts = re.split(r"([0-9]{1,18})", text.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], text


def refuse_twins(column: str, texts: Iterable[str]) -> None:
    """Refuse values that look like one value typed in two ways."""
    spellings = defaultdict(list)
    for text in dict.fromkeys(texts):
        spellings[unicodedata.normalize("NFKC", text).casefold()].append(text)
    twins = [" and ".join(same) for same in spellings.values() if len(same) > 1]
    if twins:
        raise SkewgateError(
            f"in the column `{column}`, {listed(twins)} differ only in case or in how a letter "
            "was typed. Spell them alike, or make them clearly different."
        )


def _header(typed: list[str], path: Path, findings: Findings) -> list[str]:
    header = [name.lower() if name.lower() in REQUIRED + OPTIONAL else name for name in typed]
    header = ["" if re.fullmatch(r"Unnamed: \d+", name) else name for name in header]
    others = [name for name in header if name and name not in REQUIRED + OPTIONAL]
    missing = [name for name in REQUIRED if name not in header]
    if missing:
        raise SkewgateError(
            f"{path}: has no column named {listed(missing)}; it has {listed(filter(None, typed))}. "
            "The header needs patient, time and file."
        )
    repeated = [name for name, n in Counter(map(str.casefold, header)).items() if name and n > 1]
    if repeated:
        raise SkewgateError(f"{path}: has several columns named {listed(repeated)}. Keep one.")
    for name in others:
        if advice := suggestion(name, set(OPTIONAL) - set(header), cutoff=0.8):
            findings.warnings.append(f"{path}: `{name}` is only copied to the tables.{advice}")
    return header


def _extra_column(key: str, typed: str, header: list[str], path: Path) -> str:
    extra = {name.casefold(): name for name in header if name not in ("", *REQUIRED, *OPTIONAL)}
    if typed.casefold() not in extra:
        advice = suggestion(typed, extra.values()) or f" Add it, or remove `{key}`."
        raise SkewgateError(f"{path}: has no extra column `{typed}`, which `{key}` names.{advice}")
    return extra[typed.casefold()]


def _sample(
    row: dict[str, str], line: int, sheet: Path, tubes: str | None, split: str | None
) -> Sample:
    patient, time, file = (row.pop(name) for name in REQUIRED)
    gates, exclude = (row.pop(name, "") for name in OPTIONAL)
    if exclude.casefold() not in _YES | _NO:
        raise SkewgateError(f"`exclude` is `{exclude}`. Write yes, or leave it empty.")
    excluded = exclude.casefold() in _YES
    empty = [name for name, cell in zip(REQUIRED, (patient, time, file), strict=True) if not cell]
    tube = row[tubes] if tubes else ""
    empty += [tubes] if tubes and not tube else []
    if empty and not excluded:
        raise SkewgateError(
            f"has no {' and no '.join(empty)}. Fill in every row, or delete this one."
        )
    if _CONTROL.search(patient + time + file + gates + tube):
        raise SkewgateError("a cell has a line break or a control character. Retype it.")
    if max(map(len, sample_folder(patient, time, tube).split("/"))) > LONGEST_FOLDER_NAME:
        raise SkewgateError("the patient or the time is too long to name a folder. Shorten it.")
    gates_path = None if gates.casefold() in _NOTHING else locate(gates, sheet)
    value = row[split] if split and row[split].casefold() not in _NOTHING else ""
    path = locate(file, sheet)
    return Sample(patient, time, file, path, gates_path, excluded, row, line, tube, split=value)


def _check_repeats(samples: list[Sample], pool: bool, path: Path, findings: Findings) -> None:
    first_row: dict[str, Sample] = {}
    first_use: dict[tuple[Path, str], Sample] = {}
    for sample in samples:
        where = f"{path}, line {sample.line}"
        same_sample = first_row.setdefault(sample.folder, sample)
        same_file = first_use.setdefault((sample.path, sample.split), sample)
        if same_sample is not sample and not pool:
            findings.problems.append(
                f"{where}: {sample.name} is already on line {same_sample.line}. Correct one of the "
                "two rows, or exclude it. For several tubes at one visit, name the column that "
                "tells them apart in `tubes`; for one sample in several files, set "
                "`pool_files: true`."
            )
        elif same_file is not sample and same_file.folder == sample.folder:
            findings.problems.append(
                f"{where}: {sample.file} is already a part of {sample.name}, and its events would "
                "count twice. Correct or delete this row."
            )
        elif same_file is not sample:
            findings.warnings.append(
                f"{where}: {sample.file} is also on line {same_file.line}. If it holds several "
                "samples, name the channel that numbers them in `split_files`."
            )
    # Such twins are nearly always slips, and macOS would give them one folder.
    for column in ("patient", "time", "tube"):
        with findings.collect(str(path)):
            refuse_twins(column, (getattr(sample, column) for sample in samples))
