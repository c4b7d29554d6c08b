"""The commented study file that `skewgate init` writes."""

from collections import Counter

import yaml

from skewgate.events.describe import FileSummary
from skewgate.events.names import is_unassigned, stain_key
from skewgate.settings import SamplerSettings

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
# time_order: {times}
{sheet}
# The markers to cluster on. Without this key, those below are used.
# `skewgate inspect FILE` lists all of a file's channels.
# markers: {markers}

# Markers that a treatment may change. They are compared within each cell type, and not clustered.
# state_markers: []
{panel}
# compensation: auto    # each FCS file's own matrix; or none, a matrix file or a workspace
# transform: auto       # or none, log, logicle, {{kind: arcsinh, cofactor: 5}}
# gates: {gates:<14} # a column of manual gates to compare with, or a FlowJo workspace
{clean}
# Gates before the fit, in the instrument's units.
# keep:
#   - {{marker: {first}, min: 500}}

# model:
#   kernel: skew-t      # or skew-normal, normal
#   prior: sequential   # each visit starts from the one before; or independent
# sampler: {sampler}

# Common subsets are named without being asked. Your own may have one of those as `parent`.
# phenotypes:
#   my cells: {phenotype}

# If samples were stained or measured in batches, add a column for that and name it under `batch`.

# What to test in every cell type and phenotype. This asks for the change between two visits;
# `by` names a column of the sheet, and may be left out. Groups at one visit: {{between: arm}}.
# contrasts:
#   treatment: {{from: {start}, to: {end}, by: arm}}

# exports: [fcs, anndata, counts]
"""
_TUBES = """
# The column of the sheet that tells apart the tubes of one visit.
tubes: tube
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
    files: list[FileSummary], times: list[str], tubes: bool, repeats: bool, workspace: str
) -> str:
    """A study with only what it needs to run switched on."""
    markers = list(Counter(tuple(file.markers) for file in files).most_common(1)[0][0])
    some = markers[:2] or ["CD3", "CD4"]
    times = times if len(times) > 1 else [*times, "W8"]
    shown = {"chains", "draws", "thin"}
    cleaning, panel = shared_cleaning(files), panel_draft(files)
    return _TEMPLATE.format(
        times=_inline(times),
        start=_inline([times[0]])[1:-1],
        end=_inline([times[-1]])[1:-1],
        sheet=_TUBES * tubes + _POOL * repeats,
        gates=_inline(workspace or "gate"),
        markers=_inline(markers),
        panel=_PANEL + "".join(f"#   {line}\n" for line in panel) if panel else "",
        clean=_CLEAN.format(_inline(cleaning)) if cleaning else "",
        first=_inline([some[0]])[1:-1],
        sampler=_inline(SamplerSettings().model_dump(include=shown)),
        phenotype=_inline(" ".join(f"{marker}+" for marker in some)),
    )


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
        lines.append(f"{_inline(channel)}:" + (f" {_inline(*stains)}" if is_known else ""))
    counts = Counter(marker for file in files for marker in file.markers)
    usual = {stain_key(marker): marker for marker, _ in reversed(counts.most_common())}
    totals = Counter(key for file in files for key in set(map(stain_key, file.markers)))
    for marker in counts:
        key = stain_key(marker)
        if usual[key] != marker:
            lines.append(f"{_inline(marker)}: {_inline(usual[key])}")
        elif totals[key] < len(files) and marker not in {*unlabelled, *proposed}:
            lines.append(f"{_inline(marker)}:    # only in {totals[key]} of {len(files)} files")
    return lines


def _inline(value: object) -> str:
    text = yaml.safe_dump(value, default_flow_style=True, allow_unicode=True, width=10**6)
    return text.splitlines()[0]
