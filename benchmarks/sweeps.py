"""The sweep's speed: beside its own density pass, NPflow and FlowSOM, and as the problem grows."""

import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import harness
import numba
import numpy as np
import pandas as pd
import public_data
from flowsom_peer import flowsom

import skewgate
from skewgate.diagnostics.convergence import rhat_and_ess
from skewgate.model.conditioning import condition
from skewgate.model.density import Table, envelope, measure, tabulate
from skewgate.model.membership import log_densities
from skewgate.model.simulation import random_panel
from skewgate.model.sniw import vague_entry
from skewgate.sampler import allocation
from skewgate.sampler.components import base_from
from skewgate.sampler.start import from_partition, guess_latents, nearest_centres
from skewgate.sampler.state import Model
from skewgate.sampler.sweep import scheduled, sweep
from skewgate.simd.cells import aligned, lay_out
from skewgate.simd.compiling import Random
from skewgate.simd.lanes import LANES, store

NPFLOW_SWEEPS = 100
ROUNDS = 4  # a shared machine's speed drifts, so the two samplers take turns


@numba.njit(_nrt=False, error_model="numpy")
def density_pass(values: np.ndarray, table: Table, listed: np.ndarray, out: np.ndarray) -> None:
    """The sampler's own density code, with nothing else."""
    for tile in range(len(values)):
        measure(values, tile, table, listed, len(listed), out)
        for k in listed:
            store(out[2], k * LANES, envelope(table, k, out, values.shape[1]))


class Sweeper:
    """A chain with split and merge moves off, started from `components` and capped there."""

    def __init__(self, events: np.ndarray, components: int) -> None:
        self.values, self.rng = condition(np.asarray(events), 1).values, Random(1)
        self.cells, self.model = (
            lay_out(self.values),
            Model(True, True, 0, True, 1.0, 1.0, components),
        )
        labels = nearest_centres(self.values, components, self.rng)
        start = guess_latents(self.values, labels, self.model, self.rng)
        base = base_from(vague_entry(self.values.shape[1], True))
        self.state = from_partition(self.cells, start, base, self.model, self.rng)
        self.ten_sweeps()
        self.ten_density_passes()  # compiles them, outside any timing

    def ten_sweeps(self, threads: int = 1) -> None:
        """One whole turn of the schedule of moves."""
        for moves in (scheduled(number, False) for number in range(10)):
            self.state = sweep(self.cells, self.state, self.model, moves, self.rng, threads)

    def ten_density_passes(self) -> None:
        table = tabulate(self.state.components, 0.0)
        listed = np.arange(len(table.reach), dtype=np.int32)
        out = aligned((3, len(listed) * LANES), np.float32)
        for _ in range(10):
            density_pass(self.cells.values, table, listed, out)


def milliseconds(tens: list[Callable[[], None]], turns: int) -> np.ndarray:
    """The mean time of one call in each ten, the functions taking turns."""
    times = np.zeros((turns, len(tens)))
    for turn, index in np.ndindex(times.shape):
        start = time.perf_counter()
        tens[index]()
        times[turn, index] = time.perf_counter() - start
    return times.mean(axis=0) * 100


def npflow(values: np.ndarray) -> dict:
    installed = ["Rscript", "-e", "library(NPflow)"]
    if not shutil.which("Rscript") or subprocess.run(installed, capture_output=True).returncode:
        return {}
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        pd.DataFrame(values).to_csv(file.name, index=False)
        script = Path(__file__).with_name("npflow_sweeps.R")
        command = ["Rscript", script, file.name, str(NPFLOW_SWEEPS + 1), "30"]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seconds, components, *trace = map(float, printed.split())
    ess = rhat_and_ess(np.array([trace[len(trace) // 2 :]]))[1]
    return {
        "NPflow, ms": 1000 * seconds / NPFLOW_SWEEPS,
        "NPflow components": components,
        "NPflow ESS/s": ess / seconds,
    }


def beside_peers() -> None:
    """On gvhd's first sample. ESS is of a chain's log-likelihood; warm-up time counts."""
    events = public_data.patients("gvhd")[0][0].events
    sweeper, rounds = Sweeper(events, 30), []
    for _ in range(ROUNDS):
        sweep_ms, density_ms = milliseconds([sweeper.ten_sweeps, sweeper.ten_density_passes], 500)
        ours = {"sweep, ms": sweep_ms, "density pass, ms": density_ms}
        ours["components"] = len(sweeper.state.sums.counts)
        rounds.append(ours | npflow(sweeper.values))
    harness.show("Beside peers, by round", pd.DataFrame(rounds))
    facts = pd.DataFrame(rounds).mean().to_dict()
    facts["sweep / density"] = facts["sweep, ms"] / facts["density pass, ms"]
    facts["NPflow / sweep"] = facts.get("NPflow, ms", np.nan) / facts["sweep, ms"]
    skewgate.gate(skewgate.fit(events[:300], warmup=50, draws=8), events[:300])  # loads the code
    start = time.process_time()
    chain = skewgate.fit(events)
    fitting = time.process_time() - start
    skewgate.gate(chain, events)
    facts["default fit and gate, s"] = time.process_time() - start
    traces = chain["sample_stats"]["total_log_likelihood"].to_numpy()
    facts["default ESS/s"] = sum(rhat_and_ess(trace[None])[1] for trace in traces) / fitting
    facts["FlowSOM, s"] = flowsom([(events, 10, 1)])[0][1]
    harness.show("Beside peers", pd.Series(facts, name="value").to_frame())


def scaling() -> None:
    """Simulated events with as many populations as components; one size changes at a time."""
    rows = []
    sizes = [(n, 10, 30) for n in (2000, 20_000, 190_000)]
    sizes += [(20_000, d, 30) for d in (20, 40)] + [(20_000, 10, k) for k in (10, 60)]
    for n, d, k in sizes:
        rng = np.random.default_rng(0)
        sweeper = Sweeper(random_panel(d, np.ones(k), rng).draw(n, rng)[0], k)
        calls = [sweeper.ten_sweeps, lambda s=sweeper: s.ten_sweeps(2), sweeper.ten_density_passes]
        one, two, density = milliseconds(calls, 40)
        trace = []
        for _ in range(40):
            sweeper.ten_sweeps(2)
            trace.append(log_densities(sweeper.cells, sweeper.state.components).sum(dtype=float))
        ess = rhat_and_ess(np.array([trace]))[1]
        row = {
            "cells": n,
            "markers": d,
            "components": len(sweeper.state.sums.counts),
            "sweep, ms": one,
        }
        row |= {"sweep / density": one / density, "two threads": one / two}
        rows.append(row | {"ESS/s": ess / (0.4 * one), "ESS/s, two threads": ess / (0.4 * two)})
    harness.show("Sweep scaling", pd.DataFrame(rows))


def assembly() -> None:
    """Packed against scalar arithmetic in the cells' move, which holds the density, log and exp."""
    cached = allocation._allocate
    fresh = numba.njit(_nrt=False, error_model="numpy")(cached.py_func)
    fresh.compile(cached.signatures[0])
    code = fresh.inspect_asm(cached.signatures[0])
    counts = {
        "packed multiply-adds": len(re.findall(r"vfn?m(?:add|sub)\d+ps|fmla(?:\.4s|\s+v)", code)),
        "scalar multiply-adds": len(re.findall(r"vfn?m(?:add|sub)\d+s[sd]|fmadd\s+[sd]", code)),
        "calls of log, exp or cos": len(re.findall(r"\$_?(?:log2?|exp2?|cos)f?\b", code)),
    }
    harness.show("Assembly", pd.Series(counts, name="count").to_frame())
