"""Starting the real workflow, and reading what it did."""

import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

ROOT = Path(__file__).resolve().parents[2]
SKEWGATE = str(Path(sys.executable).with_name("skewgate"))
TABLES = {"tables", "type_tables", "findings", "report"}
SAMPLE_STEPS = ("prepare", "fit", "approximate_posterior", "gate")


def call(*command, succeeds=True, **options):
    """All that the command printed."""
    done = subprocess.run(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
        **options,
    )
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout


def run(trial, *flags, **options):
    return call(SKEWGATE, "run", trial.study, "--cores", 2, *flags, **options)


def snakemake(*flags, cwd):
    return call(sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", *flags, cwd=cwd)


def planned(trial, *flags):
    """The jobs of a dry run: a rule's name, or (rule, patient, time)."""
    return jobs_in(run(trial, "--dry-run", *flags))


def jobs_in(dry_run):
    found = set()
    for block in re.split(r"\n(?:local)?rule ", dry_run)[1:]:
        rule = block.partition(":")[0]
        sample = re.search(r"wildcards: patient=(\S+), time=(\S+)", block)
        found.add((rule, *map(unquote, sample.groups())) if sample else rule)
    return found - {"all"}


def started(output):
    """The jobs of a real run, in the same form."""
    # Snakemake may be in the middle of a line of its own.
    step = "|".join([*SAMPLE_STEPS, *TABLES, "tree|label|atlas|cell_types|export_[a-z_]+"])
    pattern = rf"({step})(?: \(patient (.+), time (.+)\))?: started$"
    lines = re.findall(pattern, output, re.MULTILINE)
    return {line if line[1] else line[0] for line in lines}


def jobs(patient, time, steps=SAMPLE_STEPS):
    return {(step, patient, time) for step in steps}


def study_wide(*rows):
    """The jobs that follow any change in a sample's populations, in a study of these rows."""
    labelled = {(step, *row[:2]) for row in rows for step in ("label", "cell_types")}
    return TABLES | {"tree", "atlas"} | labelled


def contents(results, pattern):
    files = (path for path in results.glob(pattern) if path.is_file())
    return {os.path.relpath(path, results): path.read_bytes() for path in files}


def answers(results):
    """The tables, and the label of every cell."""
    found = contents(results, "*.tsv") | contents(results, "*/*/*/cells.csv.gz")
    assert len(found) > 6
    return found
