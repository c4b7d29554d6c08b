"""Real samples dealt into two visits, with known cells added to the second or with none.

python benchmarks/planted.py [lymphoma] [halves] [responders]
"""

import sys

import harness
import numpy as np
import pandas as pd
from public_data import DATA, patients, study
from study_runs import SEEDS, f_scores, members, run_made, sheet, table

from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings

HEALTHY = ("c1", "c2", "c4", "c5", "c9", "c10")
CHANGE = {"change": {"from": 1, "to": 2}}
PLANTED = [(40, 10_000), (8, 15_000)]  # lymphoma cells, and those that they are added to


def dealt(cells: pd.DataFrame, most: int, rng: np.random.Generator) -> list[pd.DataFrame]:
    rows = rng.permutation(len(cells))[: 2 * most]
    return [cells.iloc[own] for own in np.array_split(rows, 2)]


def with_lymphoma(added: int, cells: int, source: str, seed: int) -> dict[str, float]:
    donors, rng = {v[0].patient: v[0] for v in patients("euroflow")}, np.random.default_rng(seed)
    abnormal = donors[source].events[np.char.startswith(donors[source].gates, "Abnormal")]
    samples = {}
    for name in HEALTHY:
        samples[name, "1"], second = dealt(donors[name].events, cells, rng)
        samples[name, "2"] = pd.concat([second, abnormal.sample(added, random_state=rng)])
    results = run_made(f"lymphoma-{added}-{source}-{seed}", samples, contrasts=CHANGE, seed=seed)
    leads = table(results, "findings").query("lead == 'yes'")
    if leads.empty:
        return {"leads": 0, "first lead's F": 0}
    truth = np.concatenate([np.arange(len(own)) >= cells for own in samples.values()])
    rows = pd.DataFrame(list(samples), columns=["patient", "time"])
    first = f_scores(truth, members(results, rows, [leads.node.iloc[0]]))[0]
    return {"leads": len(leads), "first lead's F": first}


def lymphoma() -> None:
    rows = {
        (f"{added} in {cells}", source, seed): with_lymphoma(added, cells, source, seed)
        for added, cells in PLANTED
        for source in ("c22", "c26")
        for seed in SEEDS
    }
    harness.show("Planted lymphoma", pd.DataFrame(rows).T.groupby(level=[0, 1]).mean())


def halves() -> None:
    """Six patients of each set, with nothing added."""
    rows = {}
    for name in ("euroflow", "bcrxl", "lung"):
        for seed in SEEDS:
            rng, everyone, samples = np.random.default_rng(seed), patients(name), {}
            for at in rng.permutation(len(everyone))[:6]:
                own = everyone[at][0]
                samples[own.patient, "1"], samples[own.patient, "2"] = dealt(own.events, 3000, rng)
            results = run_made(f"halves-{name}-{seed}", samples, contrasts=CHANGE, seed=seed)
            rows[name, seed] = (table(results, "findings").p_adjusted < 0.05).sum()
    harness.show("Halves", pd.Series(rows).to_frame("findings"))


def responders() -> None:
    """Each control tube of ics makes four patients. Two get 20 TNFa+ CD4 cells of its SEB tube."""
    markers, samples, truth = study("ics")["markers"], {}, {}
    settings, rng = EventSettings(markers=markers, state_markers=["TNFa"]), np.random.default_rng(0)
    for donor, files in sheet("ics").groupby("patient").file:
        control, stimulated = (
            pd.DataFrame(own.values, columns=markers).assign(TNFa=own.unclustered["TNFa"].values)
            for own in (prepare_events(DATA / "ics" / file, settings) for file in files)
        )
        helpers = stimulated[stimulated.CD4.median() < stimulated.CD4]
        bright = helpers[helpers.TNFa > helpers.TNFa.quantile(0.95)]
        for number, added in enumerate((0, 20, 0, 20)):
            patient = f"{donor}-{number}"
            samples[patient, "1"], second = dealt(control, len(control), rng)
            samples[patient, "2"] = pd.concat([second, bright.sample(added, random_state=rng)])
            truth[patient] = "yes" if added else "no"
    keys = {"phenotypes": {"TNFa": {"parent": "CD4 T", "markers": "TNFa+"}}, "cuts": "study"}
    results = run_made("responders", samples, markers=markers, contrasts=CHANGE, **keys)
    calls = table(results, "responses").query("name == 'TNFa'").set_index("patient")
    shown = calls[["estimate", "probability", "responder", "detection_limit"]]
    harness.show("Responders", shown.assign(truth=pd.Series(truth)))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("lymphoma", "halves", "responders"):
        globals()[part]()
