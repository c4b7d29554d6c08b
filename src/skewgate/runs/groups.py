"""Which steps share a cluster job, so that a large study is not thousands of tiny ones."""

import math
from collections.abc import Mapping
from typing import Any

from skewgate.runs.resources import VISIT_STEPS

LONGEST_SECONDS = 600  # of work put together; a failure repeats it, and the queue costs far less
FEWEST_PACKS = 100  # visits are put together only while this many jobs remain to run side by side
SHORTEST_SECONDS = 60  # but among more samples than that, a job is worth its start only from here
LARGEST_PACK = 20  # samples, since each of its steps adds a margin to the time that it asks for
FEWEST_BATCHES = 20
SMALLEST_BATCH = 10
Parts = Mapping[str, dict[str, Any]]


def group_samples(samples: Parts, patients: Parts) -> dict[str, int]:
    """Give each sample its `group` and `gate_group`. Return Snakemake's `group-components`."""
    sizes: dict[str, int] = {}
    for number, pack in enumerate(_packs(samples, patients), 1):
        first, name = samples[pack[0]], f"visit{number}"
        # An independent fit must not wait for the gating of the visits before it.
        gating = name if first["prior"] == first["previous"] else f"{name}gate"
        for folder in pack:
            samples[folder] |= {"group": name, "gate_group": gating, "pack": len(pack)}
        if len(pack) > 1:
            sizes |= dict.fromkeys((name, gating), len(pack) * len(VISIT_STEPS))
    for batch in ("label", "cell_types", "export"):
        longest = max(_seconds(sample, batch) for sample in samples.values())
        if longest:
            even = max(math.ceil(len(samples) / FEWEST_BATCHES), SMALLEST_BATCH)
            sizes[batch] = max(min(even, int(LONGEST_SECONDS / longest)), 1)
    return sizes


def _packs(samples: Parts, patients: Parts) -> list[list[str]]:
    """Visits in a row of one patient, or whole patients: any other mix would chain the patients."""
    seconds = {folder: _seconds(sample, VISIT_STEPS) for folder, sample in samples.items()}
    shortest = SHORTEST_SECONDS if len(samples) > FEWEST_PACKS else 0
    limit = min(LONGEST_SECONDS, max(sum(seconds.values()) / FEWEST_PACKS, shortest))

    def joined(pieces: list[list[str]]) -> list[list[str]]:
        packs: list[list[str]] = []
        for piece in pieces:
            both = [*packs[-1], *piece] if packs else []
            is_sound = not any(samples[folder]["fault"] for folder in both)
            if (
                0 < len(both) <= LARGEST_PACK
                and is_sound
                and sum(map(seconds.__getitem__, both)) <= limit
            ):
                packs[-1] = both
            else:
                packs.append(piece)
        return packs

    own = [joined([[folder] for folder in patient["samples"]]) for patient in patients.values()]
    whole = joined([packs[0] for packs in own if len(packs) == 1])
    return whole + [pack for packs in own if len(packs) > 1 for pack in packs]


def _seconds(sample: dict[str, Any], steps: str | tuple[str, ...]) -> float:
    return sum(job["seconds"] for step, job in sample["jobs"].items() if step.startswith(steps))
