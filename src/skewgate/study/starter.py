"""`skewgate init`: a first study file and sheet for a folder of files."""

import csv
import os
import re
import shlex
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from skewgate.errors import SkewgateError
from skewgate.events.describe import FileSummary, describe, plan_markers
from skewgate.events.settings import EventSettings
from skewgate.events.table import EventTable
from skewgate.storage.files import atomic
from skewgate.study.findings import Findings, bullets, counted, listed
from skewgate.study.review import review
from skewgate.study.sheet import natural_order
from skewgate.study.starting import suggestions
from skewgate.study.starting.found_sheet import DATA_FILE, find_sheet, passed_over
from skewgate.study.starting.meaning import Meaning
from skewgate.study.starting.rows import Rows, from_folder, from_names, from_sheet
from skewgate.study.starting.text import inline, panel_draft, shared_cleaning, study_text

_JUDGED_FILES = 24


def start_study(folder: Path, data: Path, meaning: Meaning | None = None) -> str:
    """Write study.yaml and samples.tsv into `folder`, for the files under `data`; and say how.

    `meaning` is that of words in the names that may be groups or visits.
    """
    study_file, sheet = folder / "study.yaml", folder / "samples.tsv"
    _refuse_to_overwrite(study_file)
    summaries, skipped, tables = _survey(data)
    found = find_sheet([sheet] if os.path.lexists(sheet) else tables, summaries, data)
    is_own = bool(found and found.is_ready and found.path == sheet)
    if not is_own:
        _refuse_to_overwrite(sheet)
    if found:
        rows = from_sheet(found, [path for path in summaries if path != found.path], folder)
        skipped.pop(found.path, None)
    else:
        is_assay = bool(suggestions.cytokines(suggestions.usual_markers([*summaries.values()])))
        rows = from_names(list(summaries), data, meaning, _ask, is_assay)
        rows.said.extend(passed_over(table for table in tables if table not in summaries))
    if not is_own:
        _write_sheet(rows, sheet)
    read = [summaries[file] for file in dict.fromkeys(rows.files)]
    advice = _write_study(rows, read, _workspace(data, folder), study_file)
    written = f"{study_file}" if is_own else f"{study_file} and {sheet}"
    parts = [
        f"Left out:\n{bullets(skipped.values())}" * bool(skipped),
        f"Wrote {written}, for {counted(len(read), 'file')}.",
        f"In {sheet}:\n{bullets(rows.said)}",
        f"In {study_file}:\n{bullets(advice)}" * bool(advice),
        "Look through both, then:",
        *(f"  skewgate {command} {shlex.quote(str(study_file))}" for command in ("check", "run")),
    ]
    return "\n".join(filter(None, parts))


def _refuse_to_overwrite(path: Path) -> None:
    if os.path.lexists(path):
        raise SkewgateError(f"{path}: already exists. Edit it, or choose another folder.")


def _ask(words: str) -> Meaning | None:
    """None if nobody is there to answer."""
    if not all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout)):
        return None
    print(
        f"The names have {words}, each with the same numbers. Are these\n"
        "  groups  of different patients or animals,\n"
        "  visits  of the same ones, or\n"
        "  tubes   of one sample, such as a control and a stimulus?"
    )
    with suppress(EOFError):
        while typed := input("groups, visits or tubes [groups]: ").strip().lower():
            for meaning in Meaning:
                if meaning.startswith(typed):
                    return meaning
        return Meaning.GROUPS
    return None


def _write_sheet(rows: Rows, sheet: Path) -> None:
    first = {name: rows.columns[name] for name in ("patient", "time")}
    columns = first | {"file": [from_folder(file, sheet.parent) for file in rows.files]}
    columns |= rows.columns
    lines = [list(columns), *zip(*columns.values(), strict=True)]
    with atomic(sheet) as partial, partial.open("w", encoding="utf-8", newline="") as table:
        csv.writer(table, delimiter="\t", lineterminator="\n").writerows(lines)


def _write_study(rows: Rows, files: list[FileSummary], workspace: str, path: Path) -> list[str]:
    """Suggested keys are left out if the study passes its check only without them."""
    times, is_ordered = suggestions.times_in_order(rows)
    keys: suggestions.Keys = {"tubes": rows.tubes} if rows.tubes else {}
    keys |= {} if is_ordered else {"time_order": times}
    keys |= suggestions.transform_for(_untransformed(rows.files))
    design = suggestions.design_keys(rows, times, suggestions.usual_markers(files))
    faults = []
    for chosen in (keys, keys | design):
        _write(path, study_text(files, times, chosen, rows.has_repeats, workspace))
        findings = Findings()
        if design:
            review(path, findings)
        faults.append(len(findings.problems) + len(findings.bad_samples))
    if faults[1] > faults[0]:
        _write(path, study_text(files, times, chosen := keys, rows.has_repeats, workspace))
    return _advice(rows, chosen, files, workspace)


def _write(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def _untransformed(files: list[Path]) -> np.ndarray:
    """Events × markers from some of the tables, if `transform: auto` leaves them as they are."""
    columns: dict[str, list[np.ndarray]] = {}
    for file in files[:: len(files) // _JUDGED_FILES + 1]:
        with suppress(SkewgateError):  # `check` tells of it
            plan = plan_markers(file, EventSettings())
            is_left = all(transform.kind == "none" for transform in plan.transforms)
            if not (isinstance(plan.source, EventTable) and is_left):
                return np.zeros((0, 0))
            for marker, channel in zip(plan.markers, plan.channels, strict=True):
                columns.setdefault(marker, []).append(plan.source.preview[:, channel.index])
    most = max(map(len, columns.values()), default=0)
    shared = [np.concatenate(own) for own in columns.values() if len(own) == most]
    return np.column_stack(shared) if len({*map(len, shared)}) == 1 else np.zeros((0, 0))


def _workspace(data: Path, folder: Path) -> str:
    """A FlowJo workspace among the files, as the study would name it; or an empty text."""
    found = min(data.rglob("[!.]*.wsp"), default=None)
    return from_folder(found, folder) if found else ""


def _advice(
    rows: Rows, keys: suggestions.Keys, files: list[FileSummary], workspace: str
) -> list[str]:
    cleaning = [
        entry if isinstance(entry, str) else "dead cells" for entry in shared_cleaning(files)
    ]
    sentences = {
        "time_order": "The order of the times is a guess: `time_order: {}`.",
        "tubes": "The column {} tells the tubes of a visit apart.",
        "transform": "The values look raw, so they get `transform: {}`.",
        "state_markers": "What a stimulus turns on is measured, and not clustered: {}.",
        "batch": "The column {} is taken for the batch.",
        "controls": "The column {} marks the control of each batch.",
        "counts": "The column {} is taken for the number of all a sample's cells.",
        "phenotypes": "It counts {}.",
        "contrasts": "It tests {}. Change that to your own question.",
    }
    said = [text.format(inline(keys[key])) for key, text in sentences.items() if key in keys]
    others = {
        "It tests nothing yet: see `contrasts`.": "contrasts" not in keys and len(files) > 1,
        "Some files share a patient and a time: correct them, or set `pool_files`.": (
            rows.has_repeats
        ),
        "Some channels have no label, or not the same in all files: see `panel`.": (
            panel_draft(files)
        ),
        f"`clean` can remove {listed(cleaning)}, if the files are not gated yet.": cleaning,
        f"`gates` can take manual gates from {workspace}.": workspace,
    }
    return said + [sentence for sentence, applies in others.items() if applies]


def _survey(data: Path) -> tuple[dict[Path, FileSummary], dict[Path, str], list[Path]]:
    """A summary of each cytometry file; why others were left out; and what may be a sheet."""
    if not data.is_dir():
        raise SkewgateError(f"{data}: is not a folder. Give --from the folder of your files.")
    # The tables of a finished run name the files too.
    results = [state.parent for state in data.rglob(".snakemake") if state.parent != data]
    found = [
        path
        for path in sorted(data.rglob("*"), key=lambda path: natural_order(str(path)))
        if DATA_FILE.fullmatch(path.name)
        and not any(part.startswith((".", "~$")) for part in path.relative_to(data).parts)
        and not any(map(path.is_relative_to, results))
    ]
    # Tables that lie beside FCS files are notes and gates, not samples.
    fcs = [path for path in found if path.suffix.lower() in (".fcs", ".lmd")]
    summaries, skipped = {}, {}
    for path in fcs or found:
        try:
            summary = describe(path)
            if not summary.is_fcs and (len(summary.markers) < 2 or "file" in summary.channels):
                raise SkewgateError(f"{path}: does not look like a table of events.")
            if re.match(r"compensation[ _]controls?|reference[ _]group", path.name, re.IGNORECASE):
                raise SkewgateError(f"{path}: is a compensation control.")
            summaries[path] = summary
        except SkewgateError as error:
            skipped[path] = str(error)
    if not summaries:
        why = "".join(f"\n{reason}" for reason in list(skipped.values())[:5])
        raise SkewgateError(f"{data}: has no readable FCS or CSV files. Check the folder.{why}")
    # A sheet with columns of numbers passes for events, but has few rows for a sample.
    short = {path for path, own in summaries.items() if own.events <= 4 * len(summaries)}
    return (
        summaries,
        skipped,
        [p for p in found if p not in fcs and (p in short or p not in summaries)],
    )
