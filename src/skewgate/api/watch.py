"""What happens between a fit's sweeps: progress lines and checkpoints."""

import sys
import time
from copy import deepcopy
from pathlib import Path

from skewgate.sampler.chain import Chain
from skewgate.storage.checkpoint import Checkpoint, read_checkpoint, write_checkpoint

SECONDS_BETWEEN_LINES = 15.0
SECONDS_BETWEEN_CHECKPOINTS = 30.0


class Watch:
    """Called after each sweep. Short fits print nothing."""

    def __init__(self, chains: int, checkpoint: Path | None, fingerprint: str) -> None:
        self.count, self.checkpoint, self.fingerprint = chains, checkpoint, fingerprint
        self.chains, self.warm = (
            read_checkpoint(checkpoint, fingerprint) if checkpoint else Checkpoint([], [])
        )
        self.printed = self.saved = time.monotonic()
        self.unsaved = False
        if self.chains:
            done = sum(chain.sweeps for chain in self.chains)
            print(f"going on from a checkpoint of {done} sweeps", file=sys.stderr, flush=True)

    def __call__(self, chains: list[Chain]) -> None:
        self.chains, self.unsaved, now = chains, True, time.monotonic()
        if self.checkpoint and len(self.warm) < len(chains) and chains[len(self.warm)].draws:
            self.warm.append(deepcopy(chains[len(self.warm)]))
        if now - self.printed > SECONDS_BETWEEN_LINES:
            chain = chains[-1]
            doing = f"draw {len(chain.draws)}" if chain.draws else "warming up"
            place = f"chain {len(chains)} of {self.count}, sweep {chain.sweeps} ({doing})"
            print(
                f"{place}, {len(chain.state.sums.counts)} components", file=sys.stderr, flush=True
            )
            self.printed = now
        if now - self.saved > SECONDS_BETWEEN_CHECKPOINTS:
            self.save()

    def save(self) -> None:
        if self.checkpoint and self.unsaved:
            write_checkpoint(self.checkpoint, self.fingerprint, Checkpoint(self.chains, self.warm))
        self.saved, self.unsaved = time.monotonic(), False
