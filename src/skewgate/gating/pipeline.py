"""From one sample's draws to its populations and phenotypes."""

from typing import NamedTuple

import numpy as np

from skewgate.gating.assignment import Assigned, assign
from skewgate.gating.merging.step import Merged, merge
from skewgate.gating.phenotypes import Phenotyped, phenotype
from skewgate.gating.remembering import remember
from skewgate.gating.sample import Decisions, FittedSample, Request, Step
from skewgate.gating.sketch import Sketch, sketch
from skewgate.gating.summary import Summary, summarise
from skewgate.gating.tracking.memory import Memory
from skewgate.gating.tracking.step import Tracked, track


class StepResults(NamedTuple):
    """What each step made of one sample. Populations are in the order of `memory.ids`."""

    merged: Merged
    tracked: Tracked
    assigned: Assigned
    phenotyped: Phenotyped
    memory: Memory
    summary: Summary
    sketch: Sketch

    def decisions(self) -> dict[str, Decisions]:
        """What each step decided."""
        names = "merge", "track", "assign", "phenotype"
        steps: list[Step] = [self.merged, self.tracked, self.assigned, self.phenotyped]
        return {name: step.decisions for name, step in zip(names, steps, strict=True)}


def gate_sample(
    sample: FittedSample, request: Request, earlier: Memory | None, threads: int = 1
) -> StepResults:
    """Gate one sample. `earlier` is what the patient's visits so far have left, if any."""
    settings, rng = request.settings, np.random.default_rng([sample.seed, 1 << 22])
    merged = merge(sample, settings, rng)
    tracked = track(sample, merged, earlier, settings)
    assigned = assign(sample, merged, tracked, earlier, settings, rng, threads)
    phenotyped = phenotype(sample, merged, tracked, assigned, request, rng)
    memory = remember(sample, merged, tracked, assigned, phenotyped, earlier)
    summary = summarise(sample, merged, tracked, assigned, phenotyped, earlier, memory.ids)
    sketched = sketch(merged, assigned.label, settings.resolution)
    return StepResults(merged, tracked, assigned, phenotyped, memory, summary, sketched)
