import anndata
import numpy as np
import pytest
import xarray as xr
from quick import fit, paper_sample

import skewgate
from skewgate import SkewgateError
from skewgate.api import watch
from skewgate.model.simulation import paper_mixture
from skewgate.sampler import warmup

EVENTS, TRUTH = paper_sample()


def total_f(chain, events=EVENTS, truth=TRUTH, **settings):
    return skewgate.score(skewgate.gate(chain, events, **settings).cells.population, truth).total


@pytest.mark.parametrize("overlapping", [False, True])
def test_the_papers_simulation_comes_within_a_hundredth_of_the_ceiling(overlapping):
    mixture, gaps = paper_mixture(overlapping), []
    for seed in range(10):
        events, truth = mixture.draw(2000, np.random.default_rng(seed))
        ceiling = skewgate.score(mixture.classify(events), truth).total
        gaps.append(ceiling - total_f(skewgate.fit(events, seed=seed), events, truth))
    assert np.mean(gaps) < 0.01


def test_any_number_of_threads_gives_the_same_bits(monkeypatch):
    monkeypatch.setattr(warmup, "FIRST_SUBSET", 3000)  # so that the warm-up grows too
    events = paper_sample(12_000)[0]
    chains = [fit(events, chains=1, threads=threads) for threads in (1, 2, 3)]
    assert chains[0].identical(chains[1]) and chains[0].identical(chains[2])
    assert (chains[0]["posterior"]["count"].sum("component") == 12_000).all()
    one, three = (skewgate.gate(chains[0], events, threads=threads) for threads in (1, 3))
    assert one.dataset.identical(three.dataset) and one.cells.equals(three.cells)
    assert not chains[0].equals(fit(events, chains=1, seed=2))


def test_starts_of_one_and_of_fifty_components_agree():
    chains = [fit(EVENTS, warmup=600, start_components=k, max_components=60) for k in (1, 50)]
    one, fifty = (skewgate.gate(chain, EVENTS).cells.population for chain in chains)
    assert one.nunique() == fifty.nunique() == 4
    assert skewgate.score(one, fifty).total > 0.99


def test_more_draws_go_on_from_the_checkpoint(tmp_path, capsys):
    path = tmp_path / "checkpoint"
    shorter = fit(EVENTS, checkpoint=path)
    assert fit(EVENTS, draws=20, chains=3, checkpoint=path).identical(
        fit(EVENTS, draws=20, chains=3)
    )
    assert "checkpoint of 348 sweeps" in capsys.readouterr().err
    assert fit(EVENTS, checkpoint=path).identical(shorter)


def test_an_interrupted_fit_resumes_and_shows_progress(tmp_path, monkeypatch, capsys):
    path, original = tmp_path / "checkpoint", watch.Watch.__call__

    def dying(self, chains):
        original(self, chains)
        if chains[0].sweeps == 60:
            self.save()
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(watch.Watch, "__call__", dying)
        patch.setattr(watch, "SECONDS_BETWEEN_LINES", 0)
        with pytest.raises(KeyboardInterrupt):
            fit(EVENTS, checkpoint=path)
    assert "chain 1 of 2, sweep 60 (warming up)" in capsys.readouterr().err
    assert fit(EVENTS, checkpoint=path).identical(fit(EVENTS))
    assert "checkpoint of 60 sweeps" in capsys.readouterr().err


@pytest.mark.parametrize("change", ["seed", "setting", "events", "damage"])
def test_a_checkpoint_that_does_not_fit_is_ignored(tmp_path, change):
    path = tmp_path / "checkpoint"
    fit(EVENTS, checkpoint=path, chains=1)
    if change == "damage":
        path.write_bytes(path.read_bytes()[:3000] + b"\0" * 500 + path.read_bytes()[3500:])
    events = EVENTS + (change == "events")
    settings = {"chains": 1, "seed": 1 + (change == "seed"), "hyperprior": change != "setting"}
    assert fit(events, checkpoint=path, **settings).identical(fit(events, **settings))


@pytest.mark.parametrize("kernel", ["skew-t", "skew-normal", "normal"])
def test_each_kernel_fits_and_hands_on_its_prior(kernel):
    chain = fit(EVENTS, kernel=kernel)
    held = chain["posterior"]["count"] > 0
    assert (np.isinf(chain["posterior"]["tail_dof"]) == held).all() == (kernel != "skew-t")
    assert (np.nanmax(np.abs(chain["posterior"]["skew"])) == 0) == (kernel == "normal")
    prior = skewgate.approximate_posterior(chain)
    assert prior.sizes["column"] == 2 - (kernel == "normal")
    events, truth = paper_sample(seed=1)
    later = fit(events, kernel=kernel, start_from=prior)
    assert later["sample_stats"]["prior_share"].mean() > 0.9
    assert total_f(later, events, truth, previous=skewgate.gate(chain, EVENTS)) > 0.97


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "ml"},
        {"form": "single"},
        {"constants": "paper"},
        {"method": "ml", "form": "single"},
    ],
)
def test_each_approximation_makes_a_prior(settings):
    prior = skewgate.approximate_posterior(fit(EVENTS), **settings)
    assert (prior.sizes["entry"] == 1) == ("form" in settings)
    assert (
        np.isinf(prior["widths"]).all() == (prior["vague_weight"] == 0) == ("constants" in settings)
    )
    assert total_f(fit(EVENTS, start_from=prior, seed=2)) > 0.97


def test_the_prior_is_in_the_markers_units_and_keeps_what_a_visit_lacks():
    prior = skewgate.approximate_posterior(fit(EVENTS * 100 + 5000))
    lacking = skewgate.approximate_posterior(
        fit(EVENTS[TRUTH != 0] * 100 + 5000, start_from=prior), previous=prior
    )
    centre = (EVENTS[TRUTH == 0].mean() * 100 + 5000).to_numpy()
    for approximation, age in ((prior, 0), (lacking, 1)):
        apart = np.linalg.norm(approximation["mean"].to_numpy() @ [1, 0.8] - centre, axis=1)
        assert apart.min() < 40  # the populations lie 300 apart
        assert approximation["age"][apart.argmin()] == age


def test_expert_priors_are_used():
    entry = {
        "location": {"cd3": 2, "CD4": -2.5},
        "skew": {"CD3": 0.3, "CD4": -0.7},
        "spread": {"CD3": 0.33, "CD4": 0.33},
    }
    posterior = fit(EVENTS, entries=[entry])["posterior"]
    by_hand = posterior["count"].where(posterior["entry"] == 1).sum("component").mean()
    assert by_hand > 0.8 * np.sum(TRUTH == 2)
    firm = fit(EVENTS, concentration={"shape": 5000, "expected_components": 15})["posterior"][
        "alpha"
    ]
    assert np.sum(float(firm.mean()) / (float(firm.mean()) + np.arange(800))) == pytest.approx(
        15, rel=0.02
    )
    assert fit(EVENTS, max_components=3)["sample_stats"]["components"].max() == 3


def test_the_chain_opens_in_xarray_with_the_layout_of_arviz(tmp_path):
    fit(EVENTS).to_netcdf(tmp_path / "chain.nc")
    chain = xr.open_datatree(tmp_path / "chain.nc")
    for group in ("posterior", "sample_stats"):
        assert all(
            values.dims[:2] == ("chain", "draw") for values in chain[group].data_vars.values()
        )
    assert total_f(tmp_path / "chain.nc") > 0.97
    together = skewgate.coclustering(chain, 60)
    same = TRUTH[together.index][:, None] == TRUTH[together.index]
    assert together.to_numpy()[same].mean() > 0.6 > 0.1 > together.to_numpy()[~same].mean()


def test_anndata_and_arrays_give_the_data_frames_chain():
    expected = fit(EVENTS)["sample_stats"]
    table = anndata.AnnData(EVENTS.rename(index=str))
    assert fit(table)["sample_stats"].identical(expected)
    assert fit(EVENTS.to_numpy())["sample_stats"].identical(expected)


def test_markers_may_come_in_another_order_and_case():
    chain = fit(EVENTS)
    turned = EVENTS[["CD4", "CD3"]].rename(columns=str.lower)
    later = fit(turned, start_from=skewgate.approximate_posterior(chain))
    first = skewgate.gate(chain, EVENTS)
    second = skewgate.gate(later, turned, previous=first)
    assert np.mean(first.cells.population.astype(str) == second.cells.population.astype(str)) > 0.98


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fit(EVENTS[:5]), "5 events are too few"),
        (lambda: fit(EVENTS.assign(gate="x")), "column gate is not numeric"),
        (lambda: fit(EVENTS.assign(CD4=np.nan)), "row 0 of CD4 is nan"),
        (lambda: fit(EVENTS, kernal="normal"), "Did you mean kernel"),
        (lambda: fit(EVENTS, kernel="t"), "skew-t"),
        (lambda: fit(EVENTS, seed=-1), "seed"),
        (lambda: fit(EVENTS, start_from="gates"), "together"),
        (lambda: fit(EVENTS, start_from="nowhere.nc"), "nowhere.nc: no such file"),
        (lambda: fit(EVENTS, start_from=fit(EVENTS)), "approximation"),
        (lambda: fit(EVENTS, entries=[{"location": {"CD8": 1}}]), "CD8 is not a fitted marker"),
        (
            lambda: fit(
                EVENTS, kernel="normal", start_from=skewgate.approximate_posterior(fit(EVENTS))
            ),
            "kernel",
        ),
        (
            lambda: fit(EVENTS[["CD3"]], start_from=skewgate.approximate_posterior(fit(EVENTS))),
            "markers",
        ),
        (lambda: skewgate.gate(fit(EVENTS), EVENTS[1:]), "other events"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(SkewgateError, match=words):
        call()
