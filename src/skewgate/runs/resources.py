"""What a job asks for, from the size of its sample."""

import math
from typing import NamedTuple

from skewgate.storage.rounding import LEAST_CELLS

VISIT_STEPS = ("prepare", "fit", "approximate_posterior", "gate")
CELLS_PER_THREAD = 25_000
MOST_THREADS = 8
GATE_SWEEPS, GATE_CELLS = 300, 20_000  # gating costs as much as these sweeps of these cells
FIT_PASSES, GATE_PASSES, LABEL_PASSES = 6, 22, 4  # the work on every cell, in sweeps
BASE_MB = 700  # a worker with every library loaded and, on a cluster node, two Snakemakes
BYTES_PER_VALUE = 32
GATE_BYTES_PER_CHANCE = 12  # for the tables of cells × populations, by cell and component
START_MINUTES = 2  # Python's start-up and, in a first job, compiling the sampler
PACKED_START_MINUTES = 0.6
JOB_SECONDS = 0.15  # of the smallest job
RUN_SECONDS = 10  # start-up, the tree and the report of the smallest study
PREPARE_SECONDS_PER_VALUE = 3e-7  # from the user's file
READ_SECONDS_PER_VALUE = 1e-7
STUDY_MB_PER_SAMPLE = 0.5
STUDY_SECONDS_PER_SAMPLE = 0.2
EXACT_BYTES_PER_VALUE, ROUNDED_BYTES_PER_VALUE = 7, 1.2  # on disk
DISK_BYTES_PER_CELL = 11
DISK_BYTES_PER_SAMPLE = 1.5e6
DISK_BYTES_PER_MARKER_PAIR = 5000
DISK_BYTES_PER_STUDY = 10e6
ANNDATA_BYTES_PER_VALUE = 4
TIME_MARGIN = 3  # for slower nodes, and for being granted fewer threads
MEMORY_MARGIN = 1.25


class Workload(NamedTuple):
    """The size of one sample's fit."""

    cells: int
    markers: int
    components: int
    sweeps: int
    swept: int | None = None  # the cells that the sampler sweeps, if not all


class Request(NamedTuple):
    """Threads, megabytes and minutes for a first attempt, and the expected seconds of one core."""

    threads: int
    mem_mb: int
    runtime: int
    packed_runtime: int  # among several samples' steps, which share one start
    seconds: float


def sample_request(step: str, work: Workload) -> Request:
    """The request of one step on one sample."""
    values, whole = work.cells * work.markers, sweep_seconds(work, work.cells)
    swept = work.cells if work.swept is None else work.swept
    gated = min(work.cells, GATE_CELLS)
    seconds = {
        "fit": work.sweeps * sweep_seconds(work, swept) + (swept < work.cells) * FIT_PASSES * whole,
        "gate": GATE_SWEEPS * sweep_seconds(work, gated) + GATE_PASSES * whole,
        "label": LABEL_PASSES * whole,
    }.get(step, 0)
    parallel = {"fit": swept, "gate": work.cells}.get(step, 0)
    threads = min(max(parallel // CELLS_PER_THREAD, 1), MOST_THREADS)
    reading = PREPARE_SECONDS_PER_VALUE if step in ("prepare", "fit") else READ_SECONDS_PER_VALUE
    probabilities = work.cells * work.components if step == "gate" else 0
    memory = values * BYTES_PER_VALUE + probabilities * GATE_BYTES_PER_CHANCE
    return _with_margin(threads, memory / 1e6, seconds, values * reading)


def study_request(samples: int) -> Request:
    """The request of a step that reads every sample's populations."""
    return _with_margin(1, samples * STUDY_MB_PER_SAMPLE, samples * STUDY_SECONDS_PER_SAMPLE)


def atlas_request(works: list[Workload]) -> Request:
    """The request of the step that reads every sample's cells in turn, and keeps a few of each."""
    values = [work.cells * work.markers for work in works]
    megabytes = len(works) * STUDY_MB_PER_SAMPLE + max(values, default=0) * BYTES_PER_VALUE / 1e6
    seconds = len(works) * STUDY_SECONDS_PER_SAMPLE + sum(values) * READ_SECONDS_PER_VALUE
    return _with_margin(1, megabytes, seconds)


def study_seconds(works: list[Workload], has_atlas: bool) -> float:
    """The time of a whole run on one core."""
    steps = [*VISIT_STEPS, *["label", "cell_types"] * has_atlas]
    samples = sum(sample_request(step, work).seconds for work in works for step in steps)
    return RUN_SECONDS + samples + atlas_request(works).seconds * (1 + has_atlas)


def study_bytes(works: list[Workload], with_anndata: bool) -> float:
    """The size of the results on disk."""
    total = DISK_BYTES_PER_STUDY
    for work in works:
        per_value = ROUNDED_BYTES_PER_VALUE if work.cells > LEAST_CELLS else EXACT_BYTES_PER_VALUE
        per_value += with_anndata * ANNDATA_BYTES_PER_VALUE
        total += DISK_BYTES_PER_SAMPLE + DISK_BYTES_PER_MARKER_PAIR * work.markers**2
        total += work.cells * (DISK_BYTES_PER_CELL + work.markers * per_value)
    return total


def sweep_seconds(work: Workload, cells: int) -> float:
    """The time of one sweep of so many of the sample's cells, on one core."""
    return 4e-4 + cells * (30 + work.components * (0.8 + 0.025 * work.markers**2)) * 1e-9


def _with_margin(threads: int, megabytes: float, seconds: float, serial: float = 0) -> Request:
    minutes = (serial + seconds / threads) / 60
    return Request(
        threads,
        math.ceil((BASE_MB + megabytes) * MEMORY_MARGIN),
        math.ceil((START_MINUTES + minutes) * TIME_MARGIN),
        math.ceil((PACKED_START_MINUTES + minutes) * TIME_MARGIN),
        JOB_SECONDS + serial + seconds,
    )
