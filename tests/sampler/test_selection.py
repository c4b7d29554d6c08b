"""Large samples, of which the chains sweep a selection."""

import numpy as np
import pytest
from quick import blobs, fit

import skewgate
from skewgate.model.mixture import LIGHT_TAIL, blank_components
from skewgate.sampler.selection import select

SIZES = [24_000, 5000, 960, 40]
EVENTS, TRUTH = blobs([[0, 0, 0], [3, 0, 0], [0, 3, 0], [3, 3, 3]], SIZES, 0)


def mixture_without_the_rarest():
    known = blank_components(np.full(3, LIGHT_TAIL), 3)
    known.location[1:, :2], known.root[:] = 3 * np.eye(2), 0.3 * np.eye(3)
    return known._replace(weight=np.array(SIZES[:3]) / sum(SIZES[:3]))


def test_the_weights_undo_the_selection_and_unexplained_cells_are_all_kept():
    values, mixture, sizes = EVENTS.to_numpy(), mixture_without_the_rarest(), []
    for seed in range(30):
        rows, weight = select(values, mixture, 1000, 0.5, np.random.default_rng(seed))
        assert len(rows) == pytest.approx(1000, rel=0.12) and np.sum(TRUTH[rows] == 3) == 40
        sizes.append(np.bincount(TRUTH[rows], weight))
    assert np.mean(sizes, axis=0) == pytest.approx(SIZES, rel=0.04)


def test_every_cell_is_counted_though_few_were_swept():
    chain = fit(EVENTS, cells=1000)
    assert chain["posterior"]["count"].sum("component").max() < 1150
    result = skewgate.gate(chain, EVENTS)
    found = result.populations
    assert found.cells.tolist() == pytest.approx(SIZES, abs=2)
    shares = np.array(SIZES) / sum(SIZES)
    assert found.proportion.tolist() == pytest.approx(shares, rel=0.03)
    binomial = 2 * 1.96 * np.sqrt(shares * (1 - shares) / sum(SIZES))
    assert ((found.high - found.low) / binomial).between(0.7, 1.6).all()


@pytest.mark.parametrize("cells", ["all", 2000])
def test_all_cells_are_swept_when_asked_or_when_they_are_few(cells):
    chain = fit(EVENTS[::4], cells=cells, warmup=0, draws=4)
    assert (chain["posterior"]["count"].sum("component") == 7500).all()


def test_a_selection_goes_on_from_its_checkpoint_and_needs_no_one_number_of_threads(tmp_path):
    keys = {"cells": 1000, "warmup": 30}
    fit(EVENTS[::3], **keys, draws=4, checkpoint=tmp_path / "saved")
    longer = fit(EVENTS[::3], **keys, draws=6, checkpoint=tmp_path / "saved", threads=2)
    assert longer.identical(fit(EVENTS[::3], **keys, draws=6))
