import numpy as np
from quick import blobs, fit

import skewgate

CENTRES = np.array([(0, 0, 0), (4, 0, 0), (0, 4, 4)])


def test_an_entry_that_a_visit_lacks_drifts_with_that_visit():
    prior = None
    for visit, sizes in enumerate([(500, 400, 300), (500, 400, 0), (500, 400, 0)]):
        start = {} if prior is None else {"start_from": prior}
        chain = fit(blobs(CENTRES + visit, sizes, visit)[0], **start)
        prior = skewgate.approximate_posterior(chain, previous=prior)
    carried = prior.isel(entry=int(prior["weight"].where(prior["age"] == 2).argmax("entry")))
    centre = carried["mean"].to_numpy() @ [1, np.sqrt(2 / np.pi)]
    assert np.allclose(centre, CENTRES[2] + 2, atol=0.2)


def test_a_later_visit_has_no_more_components_than_it_needs():
    def ring(seed):
        rng = np.random.default_rng(seed)
        angle = rng.uniform(0, 2 * np.pi, 4000)
        return np.c_[np.cos(angle), np.sin(angle), angle * 0] + rng.normal(0, 0.08, (4000, 3))

    prior = skewgate.approximate_posterior(fit(ring(0)))
    alone, informed = (
        float(fit(ring(1), later_warmup=150, **start)["sample_stats"]["components"].mean())
        for start in ({}, {"start_from": prior})
    )
    assert informed < 1.2 * alone
