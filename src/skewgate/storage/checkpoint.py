"""Chains saved in mid-run. A checkpoint only saves time: one that does not fit is ignored.

Of the base distribution it keeps the vague entry alone, since the others never change.
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skewgate.model.mixture import Components, Draw, concatenate
from skewgate.sampler.chain import Chain
from skewgate.sampler.state import Base, Latents, State, Sums
from skewgate.sampler.warmup import Progress
from skewgate.simd.compiling import Random
from skewgate.storage.files import UNREADABLE, atomic

_PARTS: dict[str, Any] = {"components": Components, "latents": Latents, "sums": Sums, "base": Base}


class Checkpoint(NamedTuple):
    """The `chains` as they stand, and each as it was at its first draw, once it is `warm`."""

    chains: list[Chain]
    warm: list[Chain]


def write_checkpoint(path: Path, fingerprint: str, saved: Checkpoint) -> None:
    """Save the chains under a fingerprint of all that decides their course."""
    arrays: dict[str, Any] = {}
    notes = [_put(chains, name, arrays) for name, chains in saved._asdict().items()]
    with atomic(path) as partial, partial.open("wb") as target:
        save = np.savez if saved.chains else np.savez_compressed
        save(target, notes=json.dumps([fingerprint, *notes]), **arrays)


def read_checkpoint(path: Path, fingerprint: str) -> Checkpoint:
    """It has no chains if the file is absent, damaged or from another fit."""
    found, saved = _read(path)
    if found != fingerprint:
        return Checkpoint([], [])
    return saved._replace(chains=saved.chains or _read(path)[1].warm)  # a copy that may move on


def keep_warmups(path: Path) -> None:
    """Drop the draws, which chain.nc now has. A longer chain makes them again, the same."""
    fingerprint, saved = _read(path)
    if saved.chains:
        write_checkpoint(path, fingerprint, saved._replace(chains=[]))


def _put(chains: list[Chain], part: str, arrays: dict[str, Any]) -> list[dict[str, Any]]:
    notes = []
    for number, chain in enumerate(chains):
        records = {name: getattr(chain.state, name)._asdict() for name in _PARTS}
        records["base"] = {name: field[:1] for name, field in records["base"].items()}
        if chain.draws:
            records["drawn"] = concatenate([draw.components for draw in chain.draws])._asdict()
            records["draws"] = {
                "count": np.concatenate([draw.counts for draw in chain.draws]),
                "label": np.array([draw.label for draw in chain.draws]),
            }
        for name, record in records.items():
            arrays |= {f"{part}{number}.{name}.{key}": value for key, value in record.items()}
        notes.append(
            {
                "sweeps": chain.sweeps,
                "progress": asdict(chain.progress),
                "rng": chain.rng.bit_generator.state,
                "scalars": [chain.state.alpha, chain.state.rest],
                "draws": [[len(draw.counts), *draw[3:]] for draw in chain.draws],
            }
        )
    return notes


def _read(path: Path) -> tuple[str, Checkpoint]:
    try:
        with np.load(path) as saved:
            fingerprint, *notes = json.loads(str(saved["notes"]))
            parts = [
                [_chain(saved, f"{part}{number}", note) for number, note in enumerate(own)]
                for part, own in zip(Checkpoint._fields, notes, strict=True)
            ]
            return fingerprint, Checkpoint(*parts)
    except UNREADABLE:
        return "", Checkpoint([], [])


def _chain(saved: Any, number: str, note: dict[str, Any]) -> Chain:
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
