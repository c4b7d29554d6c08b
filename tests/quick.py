"""Short fits of small samples, for the tests."""

import numpy as np
import pandas as pd

import skewgate
from skewgate.model.simulation import paper_mixture

SHORT = {"warmup": 150, "later_warmup": 75, "draws": 12, "thin": 2}


def fit(events, **settings):
    return skewgate.fit(events, **SHORT | settings)


def paper_sample(cells=800, seed=0):
    events, truth = paper_mixture(False).draw(cells, np.random.default_rng(seed))
    return pd.DataFrame(events, columns=["CD3", "CD4"]), truth


def follow(visits, sequential=True, first=None, **gating):
    """One patient's results, as the workflow chains them. `first` is for the first fit alone."""
    results, prior = [], None
    for number, events in enumerate(visits):
        start = (first or {}) if prior is None else {"start_from": prior}
        chain = fit(events, seed=number, **start)
        previous = results[-1] if results else None
        results.append(skewgate.gate(chain, events, previous=previous, **gating))
        if sequential:
            prior = skewgate.approximate_posterior(chain, previous=prior)
    return results


def blobs(centres, sizes, seed, spread=0.3, markers=None):
    """Round populations, and each cell's."""
    truth = np.repeat(range(len(sizes)), sizes)
    centres = np.array(centres, float)
    events = np.random.default_rng(seed).normal(centres[truth], spread)
    return pd.DataFrame(events, columns=markers or list("abcdef")[: centres.shape[1]]), truth


def ids_of(result, truth):
    """The id that most cells of each true population got."""
    return result.cells.population.astype(str).groupby(truth).agg(lambda x: x.mode()[0]).to_dict()
