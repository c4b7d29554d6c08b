"""What ArviZ is given of a chain."""

import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from arviz_stats.base import array_stats
from quick import blobs, fit

import skewgate

ROOT = Path(__file__).parents[2]
RELEASED = Path(__file__).parents[1] / "storage" / "format-1"
SCALARS = {"alpha", "components", "total_log_likelihood", "lp"}


def test_traces_hold_only_what_can_be_compared_between_draws():
    events, _ = blobs([[0, 0], [5, 5]], [300, 100], seed=0)
    chain = fit(events)
    assert set(skewgate.traces(chain)["posterior"].data_vars) == SCALARS
    posterior = skewgate.traces(chain, skewgate.gate(chain, events))["posterior"]
    proportion = posterior["proportion"]
    assert proportion.dims == ("chain", "draw", "population")
    assert sorted(proportion.mean(("chain", "draw"))) == pytest.approx([0.25, 0.75], abs=0.03)
    assert np.isfinite(array_stats.rhat(proportion.to_numpy(), chain_axis=0, draw_axis=1)).all()


def test_a_released_chain_has_traces_but_not_with_another_samples_populations():
    posterior = skewgate.traces(RELEASED / "chain.nc", RELEASED / "populations.nc")["posterior"]
    assert set(posterior.data_vars) >= SCALARS | {"proportion"}
    assert all(np.isfinite(values).all() for values in posterior.data_vars.values())
    other = fit(blobs([[0, 0]], [100], seed=0)[0])
    with pytest.raises(skewgate.SkewgateError, match="another fit"):
        skewgate.traces(other, RELEASED / "populations.nc")


@pytest.mark.filterwarnings("ignore")  # ArviZ's, of its next release and of so short a chain
def test_the_manuals_recipe_runs_with_arviz(tmp_path, monkeypatch):
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
    (recipe,) = [
        code for code in re.findall(r"```python\n(.*?)```", pages, re.S) if "arviz" in code
    ]
    shutil.copytree(RELEASED, tmp_path / re.search(r'sample = "(.*)"', recipe)[1])
    monkeypatch.chdir(tmp_path)
    exec(recipe, names := {"skewgate": skewgate})
    assert {*SCALARS, "proportion[P1]"} <= set(names["summary"].index)
    assert "alpha" in [axes.get_title() for axes in plt.gcf().axes]
    plt.close("all")
