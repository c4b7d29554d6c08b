"""`skewgate init`: a first study file and sheet for a folder of files."""

import csv
import os
import re
from dataclasses import dataclass
from pathlib import Path

from skewgate.errors import SkewgateError
from skewgate.events.describe import FileSummary, describe
from skewgate.storage.files import atomic
from skewgate.study.file_names import Guess, guess_visits
from skewgate.study.findings import listed
from skewgate.study.sheet import natural_order
from skewgate.study.starter_text import panel_draft, shared_cleaning, study_text
from skewgate.study.times import order_times
from skewgate.study.tubes import control_first

_DATA_FILE = re.compile(r"(.+)\.(?:fcs|lmd|xlsx|(?:csv|tsv|txt)(?:\.gz)?)", re.IGNORECASE)


@dataclass
class Draft:
    """What was written, for telling the user."""

    rows: list[tuple[str, ...]]  # each starts with the patient, the time and the file
    times_found: bool
    skipped: list[str]
    advice: list[str]  # about the study file


def write_starter(folder: Path, data: Path) -> Draft:
    """Write study.yaml and samples.tsv into `folder`, for the files under `data`."""
    study_file, sheet = folder / "study.yaml", folder / "samples.tsv"
    for path in (study_file, sheet):
        if os.path.lexists(path):
            raise SkewgateError(f"{path}: already exists. Edit it, or choose another folder.")
    summaries, skipped = _survey(data)
    names = [_DATA_FILE.sub(r"\1", path.relative_to(data).as_posix()) for path in summaries]
    guess = guess_visits(names)
    files = [os.path.relpath(p.parent.resolve() / p.name, folder.resolve()) for p in summaries]
    if len(set(names)) < len(names):
        names = [path.relative_to(data).as_posix() for path in summaries]
    visits = guess or Guess(tuple(names), ("1",) * len(names))
    columns = {"patient": visits.patients, "time": visits.times}
    columns |= {"file": tuple(map(_unlike_a_formula, files))}
    columns |= {"tube": visits.tubes, "group": visits.groups}
    columns = {name: cells for name, cells in columns.items() if cells}
    rows = list(zip(*columns.values(), strict=True))
    with atomic(sheet) as partial, partial.open("w", encoding="utf-8", newline="") as table:
        csv.writer(table, delimiter="\t", lineterminator="\n").writerows([list(columns), *rows])
    times, is_ordered = _times_in_order(visits)
    read, workspace = list(summaries.values()), _workspace(data, folder)
    with atomic(study_file) as partial:
        text = study_text(read, times, bool(visits.tubes), visits.has_repeats, workspace)
        partial.write_text(text, encoding="utf-8")
    advice = _advice(visits, is_ordered, read)
    advice += [f"`gates` can take manual gates from {workspace}."] * bool(workspace)
    return Draft(rows, guess is not None, skipped, advice)


def _workspace(data: Path, folder: Path) -> str:
    """A FlowJo workspace among the files, as the study would name it; or an empty text."""
    found = min(data.rglob("[!.]*.wsp"), default=None)
    return os.path.relpath(found.parent.resolve() / found.name, folder.resolve()) if found else ""


def _times_in_order(visits: Guess) -> tuple[list[str], bool]:
    """The times, and whether their spelling settles their order."""
    try:
        return list(order_times(list(visits.times), None)), True
    except SkewgateError:
        starts = ("screening", "baseline", "pre")
        return sorted(control_first(visits.times), key=lambda t: t.lower() not in starts), False


def _advice(visits: Guess, is_ordered: bool, files: list[FileSummary]) -> list[str]:
    cleaning = [
        entry if isinstance(entry, str) else "dead cells" for entry in shared_cleaning(files)
    ]
    sentences = {
        "The order of the times must be given in `time_order`.": not is_ordered,
        f"The tubes of a visit are {listed(control_first(visits.tubes))}.": visits.tubes,
        "Some files share a patient and a time: correct them, or set `pool_files`.": (
            visits.has_repeats
        ),
        "Some channels have no label, or not the same in all files: see `panel`.": (
            panel_draft(files)
        ),
        f"`clean` can remove {listed(cleaning)}, if the files are not gated yet.": cleaning,
    }
    return [sentence for sentence, applies in sentences.items() if applies]


def _survey(data: Path) -> tuple[dict[Path, FileSummary], list[str]]:
    """A summary of each cytometry file, and why other files were left out."""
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
    summaries, skipped = {}, []
    for path in fcs or found:
        try:
            summary = describe(path)
            if not summary.is_fcs and (len(summary.markers) < 2 or "file" in summary.channels):
                raise SkewgateError(f"{path}: does not look like a table of events.")
            if re.match(r"compensation[ _]controls?|reference[ _]group", path.name, re.IGNORECASE):
                raise SkewgateError(f"{path}: is a compensation control.")
            summaries[path] = summary
        except SkewgateError as error:
            skipped.append(str(error))
    if not summaries:
        why = "".join(f"\n{reason}" for reason in skipped[:5])
        raise SkewgateError(f"{data}: has no readable FCS or CSV files. Check the folder.{why}")
    return summaries, skipped


def _unlike_a_formula(path: str) -> str:
    return f"./{path}" if path.startswith(tuple("=+-@~")) else path
