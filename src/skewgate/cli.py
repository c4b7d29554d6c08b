"""The `skewgate` command. Each subcommand imports what it needs, so that all start quickly."""

import io
import json
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from skewgate.errors import SkewgateError
from skewgate.runs.bundle import simulate_if_example
from skewgate.study.findings import Findings, bullets, counted, listed
from skewgate.study.starting.meaning import Meaning
from skewgate.version import VERSION

app = typer.Typer(
    help="Automatic gating of cytometry, for studies that follow patients over time.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's YAML file.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"skewgate {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="Where to write study.yaml and samples.tsv.")],
    data: Annotated[
        Path | None, typer.Option("--from", help="The folder of FCS or CSV files, if not FOLDER.")
    ] = None,
    words_are: Annotated[
        Meaning | None, typer.Option(help="What Mock and WNV are, in names such as Mock_01.")
    ] = None,
) -> None:
    """Write a commented study file and a sample sheet for a folder of files."""
    from skewgate.study.starter import start_study

    print(start_study(folder, data or folder, words_are))


@app.command()
def check(study_file: StudyPath) -> None:
    """List every problem in the study, without fitting."""
    from skewgate.runs import estimate
    from skewgate.study.overview import describe_sheet
    from skewgate.study.rehearsal import rehearse
    from skewgate.study.review import review

    findings = Findings()
    study = review(_study_file(study_file), findings)
    if study:
        rehearse(study, findings)
        findings.warnings += estimate.disk_warnings(study)
    findings.print_warnings()
    if study is None or findings.bad_samples:
        raise findings.error()
    visits = study.visits
    patients = {visit.sample.patient for visit in visits}
    cells = [visit.cells for visit in visits]
    print(f"No problems: {counted(len(visits), 'sample')} of {counted(len(patients), 'patient')}.")
    if findings.warnings:
        print(f"But see the {counted(len(findings.warnings), 'warning')} above.")
    print(f"Times, in order: {listed(study.times, 50)}")
    if study.tubes:
        print(f"Tubes, the control first: {listed(study.tubes, 50)}")
    print(f"Markers: {listed(dict.fromkeys(m for visit in visits for m in visit.markers), 100)}")
    if study.settings.state_markers:
        print(f"State markers: {listed(study.settings.state_markers, 100)}")
    _print_left_out(pair for visit in visits for pair in visit.left_out.items())
    span = dict.fromkeys(f"{count:,}" for count in (min(cells), max(cells)))
    print(f"Events in a sample: about {' to '.join(span)}")
    if study.excluded:
        print(f"Excluded: {'; '.join(sample.name for sample in study.excluded)}")
    for line in describe_sheet(study):
        print(line)
    print(estimate.describe(study))
    print(f"Results go to {study.results}")


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def run(context: typer.Context, study_file: StudyPath) -> None:
    """Compute whatever is not up to date.

    Flags after STUDY go to Snakemake: --cores 2 (default: all), --dry-run, --profile slurm.
    """
    from skewgate.runs.launch import run_snakemake

    if str(study_file).startswith("-"):
        raise SkewgateError("Name the study file first, as in: skewgate run study.yaml --cores 2")
    run_snakemake(_study_file(study_file), context.args)


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="An FCS file or a table of events.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a file's events, channels, markers and spillover."""
    from skewgate.events import describe

    facts = describe.inspect(file)
    if as_json:
        print(json.dumps(facts))
        return
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table("channel", "marker", "stored mean", box=None, pad_edge=False)
    table.columns[2].justify = "right"
    for channel in facts["channels"]:
        mean = "" if channel["stored_mean"] is None else f"{channel['stored_mean']:,.2f}"
        table.add_row(Text(channel["name"]), Text(channel["marker"] or ""), mean)
    spillover = "a spillover matrix" if facts["has_spillover"] else "no spillover matrix"
    print(f"{file}: {counted(facts['events'], 'event')}, {spillover}\n", flush=True)
    Console().print(table)
    summary = describe.describe(file)
    print(f"\nClustered by default: {listed(summary.markers, 100) or 'none'}")
    _print_left_out(summary.left_out.items())


@app.command()
def reference(name: Annotated[str, typer.Argument(help="human or mouse")]) -> None:
    """Print a built-in table of definitions, to read or to start your own from."""
    from skewgate.naming.reference import BUILT_IN, built_in_text

    if name.casefold() not in BUILT_IN:
        raise SkewgateError(f"There is no built-in reference `{name}`. Choose human or mouse.")
    print(built_in_text(name.casefold()), end="")


def _print_left_out(channels: Iterable[tuple[str, str]]) -> None:
    by_reason: dict[str, dict[str, None]] = {}
    for channel, reason in channels:
        by_reason.setdefault(reason, {})[channel] = None
    if by_reason:
        lines = (f"{reason}: {listed(names, 40)}" for reason, names in by_reason.items())
        print(f"Left out:\n{bullets(lines)}")


def _study_file(typed: Path) -> Path:
    path = typed / "study.yaml" if os.path.isdir(typed) else typed
    simulate_if_example(path)
    return path


def main() -> None:
    """Run the command, and show bad input as a message without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's letters
    try:
        app()
    except SkewgateError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
