"""What `check` learns by preparing each sample, or as much of it as there is time for."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from skewgate.errors import SkewgateError
from skewgate.events.fcs import FcsFile
from skewgate.events.prepare import TooFewEventsError, prepare_sources
from skewgate.events.settings import SampleSettings
from skewgate.events.source import Source, narrowed
from skewgate.events.splitting import open_sample
from skewgate.study.findings import Findings, counted
from skewgate.study.review import Study
from skewgate.study.visits import Visit

# Values read in the whole study: a few seconds' work. One in a table costs as much as several.
_VALUES, _COST_OF_TEXT = 40_000_000, 8
_FEWEST_EVENTS = 600
_STRETCHES = 20
_WHOLE_FILES = 3  # for a workspace, whose counts can be compared with nothing less


def rehearse(study: Study, findings: Findings) -> None:
    """Add the warnings and the faults that preparing the samples will give."""
    visits = [visit for visit in study.visits if not visit.fault]
    said: dict[str, dict[str, str]] = defaultdict(dict)
    share, gated = _VALUES // max(sum(len(v.sample.parts) for v in visits), 1), 0
    for visit in visits:
        gated += (is_drawn := bool(visit.label_digests or visit.keep_digests))
        try:
            allowed = _VALUES if is_drawn and gated <= _WHOLE_FILES else share
            for subject, warning in _warnings(visit, allowed):
                if warning not in visit.warnings:
                    said[subject][visit.sample.name] = warning
        except SkewgateError as error:
            findings.bad_samples.append(f"{visit.sample.name}: {error}")
    for messages in said.values():
        (name, warning), *others = messages.items()
        if others:
            is_alike = len(set(messages.values())) == 1
            name = counted(len(messages), "sample") + f", such as {name}" * (not is_alike)
        if warning not in findings.warnings:
            findings.warnings.append(f"{name}: {warning}")


def _warnings(visit: Visit, values: int) -> Iterator[tuple[str, str]]:
    """Each with its subject."""
    parts, settings = visit.sample.parts, visit.settings
    sources = [open_sample(part.path, settings, n) for n, part in enumerate(parts)]
    excerpts = [_excerpt(source, values) for source in sources]
    if not any(excerpts):
        files = [(source, part.gates) for source, part in zip(sources, parts, strict=True)]
        prepared = prepare_sources(files, settings)
        yield from ((finding.subject, finding.message) for finding in prepared.findings)
        return
    files = [(excerpt or source, None) for excerpt, source in zip(excerpts, sources, strict=True)]
    try:
        prepared = prepare_sources(files, _for_an_excerpt(settings))
    except TooFewEventsError:  # a narrow `keep` may yet find enough in the whole file
        yield "few kept", "Next to none of the events that were tried is kept. Check `keep`."
        return
    for _, subject, message in prepared.findings:
        if subject != "few events":
            has_counts = subject != message and " of the events" in message
            yield subject, f"Of {prepared.total:,} events that were tried: " * has_counts + message


def _excerpt(source: Source, values: int) -> Source | None:
    """Stretches from all along an FCS file, or the start of a table; None if all can be read."""
    is_fcs = isinstance(source, FcsFile)
    most = max(values // len(source.channels) // (1 if is_fcs else _COST_OF_TEXT), _FEWEST_EVENTS)
    count = source.events if source.rows is None else len(source.rows)
    if count <= most:
        return None
    places = np.arange(most)
    if is_fcs:
        length = most // _STRETCHES
        starts = np.arange(_STRETCHES) * (count - length) // (_STRETCHES - 1)
        places = np.add.outer(starts, np.arange(length)).ravel()
    return narrowed(source, places if source.rows is None else source.rows[places])


def _for_an_excerpt(settings: SampleSettings) -> SampleSettings:
    """Without the keys that need every event of a file."""
    keys = {"clean_time": False, "subsample": None, "gates": settings.gates_column}
    keep = [gate for gate in settings.keep if not gate.workspace]
    return settings.model_copy(update=keys | {"keep": keep})
