"""Greedy splits and merges for the warm-up. They are not exact, so no kept draw follows them.

Each proposal is refitted, s and γ too, and judged by its evidence. That lets components of
any size split and merge, which the exact move cannot.
"""

import numpy as np

from skewgate.model.membership import memberships
from skewgate.sampler.start import Partition, from_partition, guess_latents, whiten
from skewgate.sampler.state import Latents, Model, State
from skewgate.sampler.trials import Trial, join_partitions, run_trials
from skewgate.simd.cells import Cells

_TRIAL_SWEEPS = 10
_LEAST_TO_SPLIT = 12
_CLEAR_GAIN = 4.0  # the evidence comes from one draw, and is noisy by about this much
_LEAST_OVERLAP = 0.02


def search(
    events: np.ndarray,
    cells: Cells,
    state: State,
    model: Model,
    rng: np.random.Generator,
    threads: int,
) -> State:
    """Try to split every component and to merge overlapping pairs, and keep what pays."""
    latents = Latents(*(field[: len(events)] for field in state.latents))
    members = np.split(np.argsort(latents.label, kind="stable"), np.cumsum(state.sums.counts)[:-1])

    def as_it_is(*ks: int) -> Trial:
        rows = np.concatenate([members[k] for k in ks])
        label = np.repeat(np.arange(len(ks)), [len(members[k]) for k in ks])
        own = Latents(label, latents.offset[rows], latents.precision[rows])
        return Trial(rows, Partition(own, state.components.tail_dof[list(ks)]))

    def gains(proposals: list[tuple[tuple[int, ...], np.ndarray]]) -> list[tuple]:
        if not proposals:
            return []
        before = [as_it_is(*ks) for ks, _ in proposals]
        fresh = [
            Trial(old.rows, guess_latents(events.take(old.rows, 0), label, model, rng))
            for old, (_, label) in zip(before, proposals, strict=True)
        ]
        baseline = run_trials(events, before, 0, state, model, rng, threads)[1]
        ended, evidence = run_trials(events, fresh, _TRIAL_SWEEPS, state, model, rng, threads)
        return list(zip(evidence - baseline, (ks for ks, _ in proposals), ended, strict=True))

    pairs = _overlapping_pairs(events, members, state, rng)
    merges = gains([(ks, np.zeros(state.sums.counts[list(ks)].sum(), int)) for ks in pairs])
    splits = []
    for propose in (_cut_across, _knot_of_outliers):
        large = [k for k, rows in enumerate(members) if len(rows) >= _LEAST_TO_SPLIT]
        sides = [(k, propose(events.take(members[k], 0), rng)) for k in large]
        splits += gains(
            [((k,), side.astype(int)) for k, side in sides if 2 < side.sum() < len(side) - 2]
        )

    chosen = _choose(splits, merges, model.max_components - len(members))
    if not chosen:
        return state
    changed = {k for _, ks, _ in chosen for k in ks}
    parts = [trial for *_, trial in chosen]
    parts += [as_it_is(k) for k in range(len(members)) if k not in changed]
    joined = join_partitions(parts)
    order = np.argsort(np.concatenate([part.rows for part in parts]))
    joined = joined._replace(latents=Latents(*(field[order] for field in joined.latents)))
    return from_partition(cells, joined, state.base, model, rng, threads)._replace(
        alpha=state.alpha
    )


def _choose(splits: list[tuple], merges: list[tuple], room: int) -> list[tuple]:
    """The best changes that touch no component twice. At the cap, a merge can pay for a split."""
    chosen = []
    used: set[int] = set()
    merges = sorted(merges, key=lambda change: -change[0])
    for change in sorted(splits + merges, key=lambda change: -change[0]):
        gain, ks, trial = change
        growth = len(trial.partition.tail_dof) - len(ks)
        if used.intersection(ks) or gain <= (_CLEAR_GAIN if growth >= 0 else 0):
            continue
        if growth > room:
            free = (merge for merge in merges if not used.union(ks).intersection(merge[1]))
            merge = next(free, None)
            if merge is None or gain + merge[0] <= _CLEAR_GAIN:
                continue
            chosen.append(merge)
            used.update(merge[1])
            room += 1
        chosen.append(change)
        used.update(ks)
        room -= growth
    return chosen


def _overlapping_pairs(
    events: np.ndarray, members: list[np.ndarray], state: State, rng: np.random.Generator
) -> list[tuple[int, int]]:
    """Pairs that share cells, each component in at most two, and not the same ones each time."""
    examples = np.concatenate([rng.choice(rows, 64) for rows in members])
    count = len(members)
    probabilities = memberships(events[examples], state.components)[0]
    overlap = probabilities.reshape(count, -1, count).mean(axis=1)
    overlap = np.triu(np.maximum(overlap, overlap.T), 1)
    candidates = np.argwhere(overlap > _LEAST_OVERLAP)
    priority = overlap[tuple(candidates.T)] * rng.uniform(0.4, 1, len(candidates))
    pairs, uses = [], np.zeros(count)
    for pair in candidates[np.argsort(-priority)]:
        if uses[pair].min() == 0 and (uses[pair].max() < 2 or state.sums.counts[pair].min() < 30):
            pairs.append((int(pair[0]), int(pair[1])))
            uses[pair] += 1
    return pairs


def _cut_across(events: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The cut, along a marker or the longest axis, that best leaves two normal halves."""
    some = events[:: -(-len(events) // 1000)]
    some = some - some.mean(axis=0)
    n, d = some.shape
    axes = np.column_stack([np.eye(d), np.linalg.eigh(some.T @ some)[1][:, -1]])
    values = np.sort(some @ axes, axis=0)
    left = np.arange(1, n)[:, None]
    sums, squares = np.cumsum(values, axis=0)[:-1], np.cumsum(values**2, axis=0)[:-1]
    total = (values**2).sum(axis=0) + 1e-12
    gain = np.zeros_like(sums)
    for size, square in ((left, squares), (n - left, total - squares)):
        variance = (square - sums**2 / size) / size / (total / n)
        gain += size * (np.log(size / n) - np.log(np.maximum(variance, 0) + 2 / size) / 2)
    margin = max(2, n // 20)
    gain = gain[margin:-margin]
    axis = np.argmax(gain.max(axis=0) + rng.gumbel(size=d + 1) * n / 50)
    cut = values[margin + gain[:, axis].argmax(), axis]
    return (events - events[:: -(-len(events) // 1000)].mean(axis=0)) @ axes[:, axis] > cut


def _knot_of_outliers(events: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The tightest group among the outermost cells: a rare population hides in a heavy tail."""
    white = whiten(events)
    radius = np.einsum("ij,ij->i", white, white)
    count = int(np.clip(len(events) * rng.uniform(0.005, 0.05), 6, 500))
    outer = np.argpartition(-radius, count)[:count]
    between = radius[outer, None] + radius[outer] - 2 * white[outer] @ white[outer].T
    closeness = np.partition(between, 3, axis=1)[:, 3] / radius[outer]
    seed = closeness.argmin()
    side = np.zeros(len(events), bool)
    side[outer[between[seed] < radius[outer[seed]] * max(0.5, closeness[seed] * 1.01)]] = True
    return side
