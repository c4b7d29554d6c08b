"""Going on with the fits of an earlier release, where they are of the same cells and settings."""

import hashlib
import json
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from skewgate.errors import SkewgateError
from skewgate.events.settings import SampleSettings
from skewgate.runs.checksums import Checksums
from skewgate.runs.plan import UNCLUSTERED
from skewgate.runs.plan_parts import CONTENTS
from skewgate.runs.provenance import Provenance, Record, as_params
from skewgate.storage.netcdf import read_tree

FILES = {"prepare": "events.nc", "fit": "chain.nc", "approximate_posterior": "approximation.nc"}
_DIGEST = re.compile(r"[0-9a-f]{64}")


@dataclass
class Kept:
    """The records that make stored fits current, and why each other sample must be fitted."""

    records: list[Record] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)  # by the sample's name


def keep_fits(
    earlier: Provenance, parts: Mapping[str, Any], typed: Collection[str], checksums: Checksums
) -> Kept:
    """`typed` are the keys of `model` and `sampler` in the study file. Other keys' defaults may
    have changed with the release, which is no reason to refit."""
    kept, digests = Kept(), dict[str, str]()
    for folder in parts[CONTENTS]["samples"]:
        part = parts[folder]
        names = {step: f"{folder}/{name}" for step, name in FILES.items()}
        prior = [f"{part['prior']}/{FILES['approximate_posterior']}"] if part["prior"] else []
        if not (earlier.results / names["fit"]).exists():
            continue
        try:
            if not digests.keys() >= set(prior):
                raise SkewgateError("the visit before it must be fitted")
            steps, release = _reusable(earlier, folder, part, prior, typed, checksums)
        except SkewgateError as error:
            kept.refused[part["name"]] = str(error)
            continue
        inputs = {"prepare": [], "fit": prior, "approximate_posterior": [names["fit"], *prior]}
        for step in steps:
            digests[names[step]] = checksums.of(earlier.results / names[step])
            params = as_params(part["jobs"][step]["params"].values())
            read, made = ({n: digests[n] for n in own} for own in (inputs[step], [names[step]]))
            was = earlier.by_output.get(names[step])
            is_other = was is None or was.kept or was.params != params
            kept.records.append(Record(step, folder, params, read, made, release, is_other))
    return kept


def _reusable(
    earlier: Provenance,
    folder: str,
    part: Mapping[str, Any],
    prior: list[str],
    typed: Collection[str],
    checksums: Checksums,
) -> tuple[list[str], str]:
    """The steps whose outputs can stay, and their release. An error says why the fit cannot."""
    here, jobs = earlier.results / folder, part["jobs"]
    events = read_tree(here / FILES["prepare"], "events").attrs
    chain = read_tree(here / FILES["fit"], "chain")
    prepare, fit = jobs["prepare"]["arguments"], jobs["fit"]["arguments"]
    sources = [jobs["prepare"]["files"]["source"], *(file for file, _ in prepare.get("more", []))]
    read = "".join(checksums.of(Path(source)) for source in sources)
    if events["input_checksum"] not in (read, hashlib.sha256(read.encode()).hexdigest()):
        raise SkewgateError("its file has changed")

    defaults = SampleSettings().model_dump(mode="json")
    of_events = _differing(defaults | json.loads(events["settings"]), prepare["settings"])
    asked = {k: v for k, v in (fit["model"] | fit["sampler"]).items() if k in {*typed, "kernel"}}
    stored = json.loads(chain.attrs["settings"]) | {"seed": int(chain.attrs["seed"])}
    stored["markers"] = set(chain["constant_data"]["marker"].to_numpy().tolist())
    asked |= {"seed": fit["seed"], "markers": set(part["markers"])}
    if stored.get("entries") and asked.get("entries"):
        del asked["entries"]  # stored on another scale than they are typed
    if keys := (of_events - UNCLUSTERED - {"markers"}) | _differing(stored, asked):
        raise SkewgateError(f"it was fitted with another `{'` and `'.join(sorted(keys))}`")

    was_informed = chain.attrs["prior"] == "approximation"
    if was_informed != bool(prior or jobs["fit"]["files"]["prior"]) and not fit["from_gates"]:
        raise SkewgateError("it was fitted from another prior")
    if record := earlier.by_output.get(f"{folder}/{FILES['fit']}"):
        if [name for name in record.inputs if not name.startswith(f"{folder}/")] != prior:
            raise SkewgateError("it was fitted after another visit")
        if _other_files(record, jobs["fit"]):
            raise SkewgateError("its matrix, its workspace or its prior has changed")

    steps = ["fit"]
    record = earlier.by_output.get(f"{folder}/{FILES['prepare']}")
    if not (of_events & {"gates", "state_markers"} or _other_files(record, jobs["prepare"])):
        steps.append("prepare")
    if (path := here / FILES["approximate_posterior"]).exists():
        stored = json.loads(read_tree(path, "approximation").attrs["settings"])
        if not _differing(stored, jobs["approximate_posterior"]["arguments"]["settings"]):
            steps.append("approximate_posterior")
    return steps, chain.attrs["skewgate_version"]


def _differing(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> set[str]:
    return {key for key in stored.keys() & asked.keys() if not _same(stored[key], asked[key])}


def _same(stored: Any, asked: Any) -> bool:
    """A later release may add keys, and the study may have moved."""
    if isinstance(stored, dict) and isinstance(asked, dict):
        added = [asked[key] for key in asked.keys() - stored.keys()]
        return stored.keys() <= asked.keys() and not any(added) and not _differing(stored, asked)
    if isinstance(stored, list) and isinstance(asked, list):
        return len(stored) == len(asked) and all(map(_same, stored, asked))
    if isinstance(stored, str) and isinstance(asked, str) and os.path.isabs(asked):
        return os.path.basename(stored) == os.path.basename(asked)
    return stored == asked


def _other_files(record: Record | None, job: Mapping[str, Any]) -> bool:
    """Whether the job reads a file that the recorded one did not, if the record names any."""
    recorded = str(record.params) if record else ""
    wanted = _DIGEST.findall(str(job["params"]))
    return "sha256:" in recorded and any(digest not in recorded for digest in wanted)
