from study.trials import Trial

from skewgate.runs.lookup import Plan
from skewgate.runs.plan import make_plan
from skewgate.runs.plan_parts import split
from skewgate.runs.resources import Workload, sample_request
from skewgate.study.sheet import sample_seed


def test_requests_grow_with_the_sample():
    small = sample_request("fit", Workload(cells=49_999, markers=10, components=48, sweeps=3000))
    large = sample_request("fit", Workload(cells=10**6, markers=10, components=48, sweeps=3000))
    assert small.threads == 1 < large.threads
    assert small.mem_mb < large.mem_mb <= 2500
    assert small.runtime * small.threads < large.runtime * large.threads


def test_gating_asks_for_room_for_every_cells_chances():
    work = Workload(cells=10**6, markers=4, components=48, sweeps=3000)
    assert sample_request("gate", work).mem_mb > sample_request("fit", work).mem_mb + 400


def test_a_retry_asks_for_twice_as_much(tmp_path):
    trial = Trial(tmp_path)
    trial.write_events("a.csv")
    trial.write_sheet(("P1", "1", "a.csv"))
    study, _ = trial.review("")
    plan = Plan(tmp_path, split(make_plan(study, dict.fromkeys(study.files(), ""))), False, False)
    for name in ("mem_mb", "runtime"):
        first, second = (plan.resources("report")[name]({}, attempt) for attempt in (1, 2))
        assert second == 2 * first > 0


def test_each_sample_has_its_own_seed():
    keys = [(1, "1", "12"), (1, "11", "2"), (2, "1", "12"), (1, "01", "12")]
    seeds = {sample_seed(*key) for key in keys}
    assert len(seeds) == len(keys) and all(0 <= seed < 2**63 for seed in seeds)
