"""Whether the sampler is right: the long joint test, independence of the start, and calibration."""

import argparse
import sys

import harness
import numpy as np
import pandas as pd
import public_data

import skewgate
from skewgate.model.simulation import paper_mixture

sys.path.append(str(public_data.ROOT / "tests"))
from joint_distribution import CASES, z_scores


def joint(name: str, sweeps: int) -> list[dict]:
    return [{"case": name, **z_scores(CASES[name], sweeps, seed=2)}]


def populations(events: object, seed: int, **settings: object) -> pd.Series:
    return skewgate.gate(skewgate.fit(events, seed=seed, **settings), events).cells.population


def simulated_starts(seed: int) -> list[dict]:
    events = paper_mixture(False).draw(2000, np.random.default_rng(seed))[0]
    one, many = (populations(events, seed, start_components=k, max_components=60) for k in (1, 50))
    agreement = skewgate.score(one, many).total
    return [{"F": agreement, "same": one.nunique() == many.nunique() and agreement > 0.99}]


def real_starts(donor: int) -> list[dict]:
    events = public_data.patients("hipc")[donor][0].events
    few, many = (
        [populations(events, seed + k, start_components=k, max_components=60) for seed in (1, 2)]
        for k in (8, 60)
    )

    def agreement(pairs: list[tuple]) -> float:
        return np.mean([skewgate.score(*pair[::way]).total for pair in pairs for way in (1, -1)])

    across = agreement([(a, b) for a in few for b in many])
    return [{"8 against 60": across, "seed against seed": agreement([few, many])}]


def coverage(seed: int, size: int = 2000, swept: int | str = "all") -> list[dict]:
    """Four cases from each simulation, of each layout in turn. A lost population is a miss."""
    mixture = paper_mixture(overlapping=seed % 2 == 1)
    events, truth = mixture.draw(size, np.random.default_rng(seed))
    result = skewgate.gate(skewgate.fit(events, seed=seed, cells=swept), events)
    cells, table = result.cells, result.populations
    meaning = pd.crosstab(cells.population, truth).idxmax(axis=1)
    right = meaning[cells.population].to_numpy() == truth
    ceiling = skewgate.score(mixture.classify(events), truth).total
    near = cells.probability.between(0.75, 0.85).to_numpy()
    rows = []
    for population, weight in enumerate(mixture.weights):
        own = table.loc[cells.population[truth == population].mode()[0]]
        rows.append(
            {
                "layout": "overlapping" if seed % 2 else "separated",
                "covered": own.low <= weight <= own.high,
                "near 0.8": near.sum(),
                "right near 0.8": right[near].sum(),
                "F": skewgate.score(cells.population, truth).total,
                "ceiling": ceiling,
            }
        )
    return rows


def show_coverage(title: str, tasks: list[tuple]) -> None:
    rows = harness.gather(coverage, tasks)
    table = pd.concat([rows, rows.assign(layout="both")]).groupby("layout").mean()
    table["right near 0.8"] /= table.pop("near 0.8")
    harness.show(title, table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["joint", "starts", "coverage"])
    parser.add_argument("--sweeps", type=int, default=50_000)
    parser.add_argument("--simulations", type=int, default=250)
    arguments = parser.parse_args()
    if "joint" in arguments.parts:
        rows = harness.gather(joint, [(name, arguments.sweeps) for name in CASES])
        harness.show("Joint distribution z scores", rows.set_index("case"))
    if "starts" in arguments.parts:
        rows = harness.gather(simulated_starts, [(seed,) for seed in range(20)])
        harness.show("Starts of 1 and 50", rows.agg(["mean", "sum"]))
        rows = harness.gather(real_starts, [(donor,) for donor in range(3)])
        harness.show("Starts of 8 and 60 on hipc", pd.concat([rows, rows.agg(["mean"])]))
    if "coverage" in arguments.parts:
        show_coverage("Calibration", [(seed,) for seed in range(arguments.simulations)])


if __name__ == "__main__":
    main()
