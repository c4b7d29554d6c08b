"""The recipe of docs/architecture.md for another merging rule."""

import re
from functools import partial
from pathlib import Path

from quick import blobs, fit

import skewgate
from skewgate.gating import pipeline
from skewgate.gating.merging.step import merge


def test_the_documented_rule_runs_and_decides_the_populations(monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
    recipe = re.search(r"## Trying another merging rule.*?```python\n(.*?)```", manual, re.DOTALL)
    names = {}
    exec(recipe[1], names)
    events, truth = blobs([(0, 0), (1, 0), (12, 0)], (500, 400, 300), 0, spread=0.1)
    chain = fit(events)
    assert skewgate.gate(chain, events).cells.population.nunique() == 3
    monkeypatch.setattr(pipeline, "merge", partial(merge, rule=names["by_distance"]))
    cells = skewgate.gate(chain, events).cells
    assert skewgate.score(cells.population, truth == 2).total == 1
