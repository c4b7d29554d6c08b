"""The steps that a plan has jobs for, and how a job is shown to Snakemake."""

import hashlib
import html
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

from skewgate.runs.resources import Request
from skewgate.version import ALGORITHM_VERSIONS

Scope = Literal["sample", "patient", "study"]
LONGEST_SHOWN_LIST = 2000  # characters: a panel's markers fit, and the rows of a long sheet do not


@dataclass(frozen=True)
class Job:
    """What a step's function is called with, beyond the paths that its rule names.

    `arguments` are plain JSON values. `files` are the user's own, and each must be among
    `Study.files()`. `request` replaces the usual resources. A change in any argument reruns the
    job, unless `params` has, under its name, the part of it that the results depend on.
    """

    arguments: dict[str, Any] = field(default_factory=dict)
    files: Mapping[str, Path | None] = field(default_factory=dict)
    request: Request | None = None
    params: dict[str, Any] = field(default_factory=dict)


Planner = TypeVar("Planner", bound=Callable[..., Job | None])
PLANNERS: dict[Scope, dict[str, Callable[..., Job | None]]] = {
    "sample": {},
    "patient": {},
    "study": {},
}


def for_each(scope: Scope) -> Callable[[Planner], Planner]:
    """Plan the step of this function's name. It may return None where the study has no such job.

    It takes the study and a visit, the study and a patient's visits, or the study alone.
    """

    def register(planner: Planner) -> Planner:
        PLANNERS[scope][planner.__name__] = planner
        return planner

    return register


def planned_jobs(
    scope: Scope, subject: tuple, usual: Callable[[str], Request], digests: Mapping[str, str]
) -> dict[str, Any]:
    """Every job of one sample, one patient or the study, by step, as plain JSON."""
    jobs = {step: planner(*subject) for step, planner in PLANNERS[scope].items()}
    return {
        step: _as_json(step, job, job.request or usual(step), digests)
        for step, job in jobs.items()
        if job
    }


def _as_json(step: str, job: Job, request: Request, digests: Mapping[str, str]) -> dict[str, Any]:
    files = {name: str(path or "") for name, path in job.files.items()}
    named = _texts([job.arguments, files])
    return {
        "arguments": job.arguments,
        "files": files,
        "sources": sorted(digests.keys() & named),
        "params": {
            "version": ALGORITHM_VERSIONS["export" if step.startswith("export") else step],
            "settings": _shown(job.arguments | job.params, digests),
            "files": {name: f"sha256:{digests[path]}" for name, path in files.items() if path},
        },
        **request._asdict(),
    }


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _shown(value: Any, digests: Mapping[str, str]) -> Any:
    """A user's file counts by its contents, so that moving the study changes nothing."""
    if isinstance(value, dict):
        return {_shown(key, {}): _shown(item, digests) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = [_shown(item, digests) for item in value]
        if len(text := json.dumps(items)) <= LONGEST_SHOWN_LIST:
            return items
        return f"{len(items):,} items, sha256:{hashlib.sha256(text.encode()).hexdigest()}"
    if not isinstance(value, str):
        return value
    # Snakemake's report puts params inside a <script> as they are.
    return f"sha256:{digests[value]}" if value in digests else html.escape(value, quote=False)
