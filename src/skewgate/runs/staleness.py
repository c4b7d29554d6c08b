"""Which results no longer follow from the study. Contents decide, and dates never do."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import Any

from skewgate.runs.checksums import Checksums
from skewgate.runs.provenance import Provenance, Record, planned_params


class Why(StrEnum):
    """Why a job's outputs are not current, as a dry run says it."""

    UNPLANNED = "The study no longer asks for it"
    PARAMS = "Its settings, its files or its version have changed"
    ALTERED = "An output was damaged or edited after it was made"
    INPUT = "It was made from inputs that are not current"


def unrecorded(provenance: Provenance, patterns: Iterable[str]) -> set[str]:
    """The files that bear the name of a rule's output, and that no finished job accounts for."""
    results = provenance.results
    found = (path for each in patterns for path in results.glob(re.sub(r"\{.*?\}", "*", each)))
    return {str(path.relative_to(results)) for path in found} - provenance.by_output.keys()


def altered(provenance: Provenance, checksums: Checksums, but: Iterable[str] = ()) -> set[str]:
    """The outputs that are no longer what their job wrote."""
    paths = {name: provenance.results / name for name in provenance.by_output.keys() - but}
    now = checksums.of_each(paths.values())
    return {
        name
        for name, path in paths.items()
        if now[path] != provenance.by_output[name].outputs[name] and path.exists()
    }


def outdated(
    provenance: Provenance,
    parts: Mapping[str, Any],
    checksums: Checksums,
    changed: set[str],
    by_params: bool = True,
) -> dict[Record, Why]:
    """The jobs whose outputs are not current, given the files that are `changed` or unrecorded."""

    def present(name: str) -> str:
        maker = provenance.by_output.get(name)
        return maker.outputs[name] if maker else checksums.of(Path(provenance.results, name))

    def judge(record: Record) -> Why | None:
        params = planned_params(parts, record.step, record.part) if record.part else record.params
        if params is None:
            return Why.UNPLANNED
        if by_params and params != record.params:
            return Why.PARAMS
        if not changed.isdisjoint(record.outputs):
            return Why.ALTERED
        if any(name in changed or present(name) != was for name, was in record.inputs.items()):
            return Why.INPUT
        return None

    found = {record: why for record in provenance.records() if (why := judge(record))}
    return dict.fromkeys(with_dependents(provenance, found), Why.INPUT) | found


def with_dependents(provenance: Provenance, records: Iterable[Record]) -> set[Record]:
    """These jobs, and all that was made from their outputs, however indirectly."""
    readers = defaultdict(list)
    for record in provenance.records():
        for name in record.inputs:
            readers[name].append(record)
    found = set(records)
    pending = list(found)
    while pending:
        new = {reader for name in pending.pop().outputs for reader in readers[name]} - found
        found |= new
        pending += new
    return found
