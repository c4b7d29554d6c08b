"""`skewgate init`: a first study file and sheet for a folder of files."""

import csv
import os
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from skewgate.errors import SkewgateError
from skewgate.events.describe import describe
from skewgate.settings import SamplerSettings
from skewgate.storage.files import atomic
from skewgate.study.sheet import REQUIRED, natural_order

_DATA_FILE = re.compile(r"(.+)\.(?:fcs|lmd|xlsx|(?:csv|tsv|txt)(?:\.gz)?)", re.IGNORECASE)
_GAP = r"[-_ ./]"
_VISIT = re.compile(
    r"(?<![^\W_])(?:\d{4}-\d\d-\d\d"
    r"|(?:day|week|wk|month|visit|time|tp|[dwmvt])[-_ ]?\d+"
    r"|baseline|screening|pre|post)(?![^\W_])",
    re.IGNORECASE,
)
_TEMPLATE = """\
# Only `samples` is needed. Remove the # before any other key to use it.
# Paths start from this file's folder.
samples: samples.tsv
# title: My study
# results: results
# seed: 1

# Needed when the times are not numbers, dates, or labels such as W2 and W10.
# time_order: [screening, W4, W8]

# The markers to cluster on. Without this key, those below are used.
# `skewgate inspect FILE` lists all of a file's channels.
# markers: {markers}

# compensation: auto    # each FCS file's own matrix; or none, or a matrix file
# transform: auto       # or none, log, logicle, {{kind: arcsinh, cofactor: 5}}
# gates: gate           # a column of manual gates, to compare with

# Gates before the fit, in the instrument's units.
# keep:
#   - {{marker: {first}, min: 500}}

# model:
#   kernel: skew-t      # or skew-normal, normal
#   prior: sequential   # each visit starts from the one before; or independent
# sampler: {sampler}

# Names that mean the same in every patient.
# phenotypes:
#   my cells: {phenotype}

# The change in each phenotype between two visits. `by` names a column of the sheet.
# contrasts:
#   treatment: {{from: W4, to: W8, by: arm}}

# exports: [fcs, anndata, counts]
"""


@dataclass
class Draft:
    """What was written, for telling the user."""

    rows: list[tuple[str, str, str]]
    times_found: bool
    skipped: list[str] = field(default_factory=list)


def write_starter(folder: Path, data: Path) -> Draft:
    """Write study.yaml and samples.tsv into `folder`, for the files under `data`."""
    study_file, sheet = folder / "study.yaml", folder / "samples.tsv"
    for path in (study_file, sheet):
        if os.path.lexists(path):
            raise SkewgateError(f"{path}: already exists. Edit it, or choose another folder.")
    panels, skipped = _survey(data)
    names = [_DATA_FILE.sub(r"\1", path.relative_to(data).as_posix()) for path in panels]
    visits = _patients_and_times(names)
    files = [os.path.relpath(p.parent.resolve() / p.name, folder.resolve()) for p in panels]
    if len(set(names)) < len(names):
        names = [path.relative_to(data).as_posix() for path in panels]
    ids = visits or [(name, "1") for name in names]
    rows = [(*visit, _unlike_a_formula(file)) for visit, file in zip(ids, files, strict=True)]
    with atomic(sheet) as partial, partial.open("w", encoding="utf-8", newline="") as table:
        csv.writer(table, delimiter="\t", lineterminator="\n").writerows([REQUIRED, *rows])
    with atomic(study_file) as partial:
        usual = Counter(panels.values()).most_common(1)[0][0]
        partial.write_text(_study_text(list(usual)), encoding="utf-8")
    return Draft(rows, visits is not None, skipped)


def _survey(data: Path) -> tuple[dict[Path, tuple[str, ...]], list[str]]:
    """The default markers of each cytometry file, and why other files were left out."""
    if not data.is_dir():
        raise SkewgateError(f"{data}: is not a folder. Give --from the folder of your files.")
    found = [
        path
        for path in sorted(data.rglob("*"), key=lambda path: natural_order(str(path)))
        if _DATA_FILE.fullmatch(path.name)
        and not any(part.startswith((".", "~$")) for part in path.relative_to(data).parts)
    ]
    # Tables that lie beside FCS files are notes and gates, not samples.
    fcs = [path for path in found if path.suffix.lower() in (".fcs", ".lmd")]
    panels, skipped = {}, []
    for path in fcs or found:
        try:
            summary = describe(path)
            if not summary.is_fcs and (len(summary.markers) < 2 or "file" in summary.channels):
                raise SkewgateError(f"{path}: does not look like a table of events.")
            if re.match(r"compensation[ _]controls?", path.name, re.IGNORECASE):
                raise SkewgateError(f"{path}: is a compensation control.")
            panels[path] = tuple(summary.markers)
        except SkewgateError as error:
            skipped.append(str(error))
    if not panels:
        why = "".join(f"\n{reason}" for reason in skipped[:5])
        raise SkewgateError(f"{data}: has no readable FCS or CSV files. Check the folder.{why}")
    return panels, skipped


def _patients_and_times(names: list[str]) -> list[tuple[str, str]] | None:
    """Split names such as P01_W4 or P01/day3, if every one has exactly one visit in it."""
    visits = []
    for name in names:
        times = {match[0] for match in _VISIT.finditer(name)}
        if len(times) != 1:
            return None
        words = re.split(f"(?:{_GAP}*\0{_GAP}*|/)+", _VISIT.sub("\0", name))
        patient = "_".join(dict.fromkeys(filter(None, words)))
        visits.append((patient, times.pop()))
    # D1 and D2 alone may as well be donors as days.
    certain = all(patient or len(re.sub(r"[\W\d_]", "", time)) != 1 for patient, time in visits)
    if not certain or len(set(visits)) < len(visits):
        return None
    return [(patient or "patient", time) for patient, time in visits]


def _unlike_a_formula(path: str) -> str:
    return f"./{path}" if path.startswith(tuple("=+-@~")) else path


def _study_text(markers: list[str]) -> str:
    def inline(value: object) -> str:
        text = yaml.safe_dump(value, default_flow_style=True, allow_unicode=True, width=10**6)
        return text.splitlines()[0]

    shown = {"chains", "warmup", "later_warmup", "draws", "thin"}
    some = markers[:2] or ["CD3", "CD4"]
    return _TEMPLATE.format(
        markers=inline(markers),
        first=inline(some[0]),
        sampler=inline(SamplerSettings().model_dump(include=shown)),
        phenotype=inline(" ".join(f"{marker}+" for marker in some)),
    )
