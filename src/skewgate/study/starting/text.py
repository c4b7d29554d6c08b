"""The commented study file that `skewgate init` writes."""

from collections import Counter
from typing import Any

import yaml

from skewgate.events.describe import FileSummary
from skewgate.events.names import is_unassigned, stain_key
from skewgate.settings import SamplerSettings
from skewgate.study.starting.suggestions import Keys, usual_markers

_TEMPLATE = """\
# Only `samples` is needed. Remove the # before any other key to use it.
# Paths start from this file's folder.
samples: samples.tsv
# title: My study
# results: results
# seed: 1

# Phenotypes use cuts that the whole study shares. With `patient`, each patient has their own.
cuts: study

# Needed when the times are not numbers, dates, or labels such as W2 and W10.
{time_order}
{sheet}
# The markers to cluster on. Without this key, those below are used.
# `skewgate inspect FILE` lists all of a file's channels.
# markers: {markers}

# Markers that a treatment may change. They are compared within each cell type, and not clustered.
{state_markers}
{panel}
# compensation: auto    # each FCS file's own matrix; or none, a matrix file or a workspace
{transform:<23} # or none, log, logicle, {{kind: arcsinh, cofactor: 5}}
# gates: {gates:<14} # a column of manual gates to compare with, or a FlowJo workspace
{clean}
# Gates before the fit, in the instrument's units.
# keep:
#   - {{marker: {first}, min: 500}}

# model:
#   kernel: skew-t      # or skew-normal, normal
#   prior: sequential   # each visit starts from the one before; or independent
# sampler: {sampler}
# subsample: 20000      # a quick look at this many events of each sample

# Common subsets are named without being asked. Your own may have one of those as `parent`.
{phenotypes}

# If samples were stained or measured in batches, add a column for that and name it under `batch`.
{columns}
# What to test in every cell type and phenotype: the change `from` one visit `to` another, which
# may differ `by` a column of the sheet; or groups at one visit, as in {{between: arm}}.
{contrasts}

# exports: [fcs, anndata, counts]
"""
_TUBES = """
# The column of the sheet that tells apart the tubes of one visit.
tubes: {}
"""
_POOL = """
# Some rows share their patient and time. If they are parts of one sample:
# pool_files: true
"""
_CLEAN = """
# Unwanted events that these files' channels can tell. The report draws each cut.
# clean: {}
"""
_PANEL = """
# The marker in a channel, or under a label. Check and complete it; `none` is no marker.
# panel:
"""


def study_text(
    files: list[FileSummary], times: list[str], keys: Keys, repeats: bool, workspace: str
) -> str:
    """A study with these `keys` switched on, and examples of the others."""
    markers = [name for name in usual_markers(files) if name not in keys.get("state_markers", [])]
    some = markers[:2] or ["CD3", "CD4"]
    times = times if len(times) > 1 else [*times, "W8"]
    examples: Keys = {
        "time_order": times,
        "state_markers": [],
        "transform": "auto",
        "phenotypes": {"my cells": " ".join(f"{marker}+" for marker in some)},
        "contrasts": {"treatment": {"from": times[0], "to": times[-1], "by": "arm"}},
    }
    shown = {"chains", "draws", "thin"}
    cleaning, panel = shared_cleaning(files), panel_draft(files)
    columns = (key for key in ("batch", "controls", "counts") if key in keys)
    return _TEMPLATE.format(
        **{key: _entry(key, keys.get(key, own), key in keys) for key, own in examples.items()},
        columns="".join(f"{_entry(key, keys[key], True)}\n" for key in columns),
        sheet=_TUBES.format(inline(keys.get("tubes"))) * ("tubes" in keys) + _POOL * repeats,
        gates=inline(workspace or "gate"),
        markers=inline(markers),
        panel=_PANEL + "".join(f"#   {line}\n" for line in panel) if panel else "",
        clean=_CLEAN.format(inline(cleaning)) if cleaning else "",
        first=inline(some[0]),
        sampler=inline(SamplerSettings().model_dump(include=shown)),
    )


def _entry(key: str, value: Any, is_on: bool) -> str:
    lines = [f"{key}: {inline(value)}"]
    if key in ("phenotypes", "contrasts"):
        lines = [f"{key}:", *(f"  {inline(name)}: {inline(own)}" for name, own in value.items())]
    return "\n".join(line if is_on else f"# {line}" for line in lines)


def shared_cleaning(files: list[FileSummary]) -> list[str | dict[str, str]]:
    """The entries of `clean` that every file allows."""
    return [entry for entry in files[0].cleaning if all(entry in f.cleaning for f in files)]


def panel_draft(files: list[FileSummary]) -> list[str]:
    """A line for each channel without a label, and for each marker that only some files have."""
    unlabelled = dict.fromkeys(channel for file in files for channel in file.unlabelled)
    lines, proposed = [], set()
    for channel in unlabelled:
        stains = {file.stains[channel] for file in files if channel in file.stains} - {""}
        is_known = len(stains) == 1 and not is_unassigned(*stains)
        proposed |= stains if is_known else set()
        lines.append(f"{inline(channel)}:" + (f" {inline(*stains)}" if is_known else ""))
    counts = Counter(marker for file in files for marker in file.markers)
    usual = {stain_key(marker): marker for marker, _ in reversed(counts.most_common())}
    totals = Counter(key for file in files for key in set(map(stain_key, file.markers)))
    for marker in counts:
        key = stain_key(marker)
        if usual[key] != marker:
            lines.append(f"{inline(marker)}: {inline(usual[key])}")
        elif totals[key] < len(files) and marker not in {*unlabelled, *proposed}:
            lines.append(f"{inline(marker)}:    # only in {totals[key]} of {len(files)} files")
    return lines


def inline(value: object) -> str:
    """As YAML on one line."""
    listed = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, width=10**6, sort_keys=False
    )
    return " ".join(listed.splitlines())[1:-1]
