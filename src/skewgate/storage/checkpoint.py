"""Chains saved in mid-run. A checkpoint only saves time: one that does not fit is ignored."""

import json
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from skewgate.model.mixture import Components, Draw, concatenate
from skewgate.sampler.chain import Chain
from skewgate.sampler.state import Base, Latents, State, Sums
from skewgate.sampler.warmup import Progress
from skewgate.simd.compiling import Random
from skewgate.storage.files import atomic

_PARTS: dict[str, Any] = {"components": Components, "latents": Latents, "sums": Sums, "base": Base}


def write_checkpoint(path: Path, fingerprint: str, chains: list[Chain]) -> None:
    """Save the chains under a fingerprint of all that decides their course."""
    arrays: dict[str, Any] = {}
    notes = []
    for number, chain in enumerate(chains):
        records = {name: getattr(chain.state, name)._asdict() for name in _PARTS}
        if chain.draws:
            records["drawn"] = concatenate([draw.components for draw in chain.draws])._asdict()
            records["draws"] = {
                "count": np.concatenate([draw.counts for draw in chain.draws]),
                "label": np.array([draw.label for draw in chain.draws]),
            }
        for name, record in records.items():
            arrays |= {f"{number}.{name}.{key}": value for key, value in record.items()}
        notes.append(
            {
                "sweeps": chain.sweeps,
                "progress": asdict(chain.progress),
                "rng": chain.rng.bit_generator.state,
                "scalars": [chain.state.alpha, chain.state.rest],
                "draws": [[len(draw.counts), *draw[3:]] for draw in chain.draws],
            }
        )
    with atomic(path) as partial, partial.open("wb") as target:
        np.savez(target, notes=json.dumps([fingerprint, notes]), **arrays)


def read_checkpoint(path: Path, fingerprint: str) -> list[Chain]:
    """The saved chains; none if the file is absent, damaged or from another fit."""
    try:
        with np.load(path) as saved:
            found, notes = json.loads(str(saved["notes"]))
            if found != fingerprint:
                return []
            return [_chain(saved, number, note) for number, note in enumerate(notes)]
    except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
        return []


def _chain(saved: Any, number: int, note: dict[str, Any]) -> Chain:
    def record(name: str, kind: Any) -> Any:
        return kind(*(saved[f"{number}.{name}.{key}"] for key in kind._fields))

    state = State(*(record(name, kind) for name, kind in _PARTS.items()), *note["scalars"])
    chain = Chain(state, Random(0), note["sweeps"], Progress(**note["progress"]))
    chain.rng.bit_generator.state = note["rng"]
    if note["draws"]:
        drawn, counts, end = record("drawn", Components), saved[f"{number}.draws.count"], 0
        labels = saved[f"{number}.draws.label"]
        for (size, *scalars), label in zip(note["draws"], labels, strict=True):
            own, end = np.arange(end, end + size), end + size
            chain.draws.append(Draw(drawn.take(own), counts[own], label, *scalars))
    return chain
