"""Checks on real samples that no F shows: honest intervals, a planted population, lineages."""

import argparse
import itertools

import harness
import numpy as np
import pandas as pd
import public_data

import skewgate

PLANTED, DEVIATIONS = 40, 5


def halves(name: str, seed: int) -> list[dict]:
    """A sample's cells dealt at random into two visits, so that nothing has changed."""
    samples = [sample for each in public_data.patients(name) for sample in each]
    events = samples[-seed % len(samples)].events.sample(frac=1, random_state=seed)
    visits = events.iloc[::2], events.iloc[1::2]
    first, second = harness.series(f"halves-{name}", visits, seed, True)
    before = skewgate.gate(first, visits[0])
    after = skewgate.gate(second, visits[1], previous=before).populations
    before = before.populations.reindex(after.index)
    # A population that the first visit lacks was under the limit of detection there.
    before = before.fillna({"proportion": 0, "low": 0, "high": 3.7 / len(visits[0])})
    rose = after.proportion > before.proportion
    reach = np.hypot(
        np.where(rose, before.high - before.proportion, before.proportion - before.low),
        np.where(rose, after.proportion - after.low, after.high - after.proportion),
    )
    differs = (after.proportion - before.proportion).abs() > reach
    counting = 3.92 * np.sqrt(after.proportion * (1 - after.proportion) / len(visits[1]))
    width = ((after.high - after.low) / counting).where(after.cells > 0)
    return [{"set": name, "differs": x, "width": y} for x, y in zip(differs, width, strict=True)]


def planted(donor: int, seed: int) -> list[dict]:
    """Copies of some cells of the largest gate, moved out on one marker by the gate's deviation."""
    sample, rng = public_data.patients("hipc")[donor][0], np.random.default_rng([donor, seed])
    host = sample.events[sample.gates == pd.Series(sample.gates).mode()[0]]
    marker = ("CD3", "CD38", "HLADR")[(donor + seed) % 3]
    added = host.sample(PLANTED, random_state=rng)
    added[marker] += DEVIATIONS * host[marker].std()
    events = pd.concat([sample.events, added], ignore_index=True)
    chain = harness.fitted(f"planted-{donor}-{seed}", events, seed=seed)
    found = skewgate.gate(chain, events).cells.population
    inside = found[-PLANTED:].value_counts()
    f = (2 * inside / (PLANTED + found.value_counts())).max()
    return [{"marker": marker, "donor": donor + 1, "F": f, "found": f > 0.5}]


def blood_lineages(events: pd.DataFrame) -> pd.Series:
    """Model-labelled by fixed cuts on the counts, leaving out the cells between them."""
    x = 5 * np.sinh(events)
    rules = {
        "B": (x.CD20 > 35) & (x.CD3 < 8),
        "monocyte": (x.CD33 > 8) & (x.CD7 < 5) & (x.CD20 < 35),
        "CD7+ CD3-": (x.CD3 < 3) & (x.CD7 > 20),
        "CD4 T": (x.CD3 > 20) & (x.CD4 > 60),
        "CD7+ CD3+": (x.CD3 > 20) & (x.CD4 < 15) & (x.CD7 > 10),
    }
    return pd.Series(np.select(list(rules.values()), list(rules), ""))


def lineages(donor: int, seed: int) -> list[dict]:
    """bcrxl: each lineage's main population, at the resting visit and the stimulated one."""
    samples, previous, rows, before = public_data.patients("bcrxl")[donor], None, [], {}
    samples = sorted(samples, key=lambda sample: sample.time != "Reference")
    chains = harness.series(f"bcrxl-{donor}", (s.events for s in samples), seed, True)
    for sample, chain in zip(samples, chains, strict=True):
        previous = skewgate.gate(chain, sample.events, previous=previous)
        table = pd.crosstab(blood_lineages(sample.events), previous.cells.population).drop("")
        kinds = {population: kind for kind, population in table.idxmax(axis=1).items()}
        row = {"time": sample.time, "all five apart": len(kinds) == 5}
        row["an id changed kind"] = any(
            before.get(key, kind) != kind for key, kind in kinds.items()
        )
        row["components"], before = previous.dataset.attrs["components"], kinds
        if rows and seed == 1:
            alone = harness.fitted(f"bcrxl-{donor}-1-independent-1", sample.events, seed=1001)
            counts = [float(each["sample_stats"]["components"].mean()) for each in (chain, alone)]
            row["times an independent fit's"] = counts[0] / counts[1]
        rows.append(row)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["halves", "planted", "lineages"])
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    seeds = range(1, arguments.seeds + 1)
    if "planted" in arguments.parts:
        rows = harness.gather(planted, list(itertools.product(range(3), seeds)))
        harness.show("Planted cells", rows)
    if "halves" in arguments.parts:
        rows = harness.gather(halves, list(itertools.product(public_data.LABELLED, seeds)))
        table = pd.concat([rows, rows.assign(set="all")]).groupby("set", sort=False)
        summary = {"populations": ("differs", "size"), "differ": ("differs", "mean")}
        harness.show("Halves", table.agg(**summary, median_width=("width", "median")))
    if "lineages" in arguments.parts:
        rows = harness.gather(lineages, list(itertools.product(range(8), seeds)))
        harness.show("Lineages", rows.groupby("time").mean())


if __name__ == "__main__":
    main()
