from collections import defaultdict
from types import SimpleNamespace

import pytest
from study.trials import Trial

from skewgate.runs import estimate
from skewgate.runs.groups import group_samples
from skewgate.runs.lookup import Plan
from skewgate.runs.plan import make_plan
from skewgate.runs.plan_parts import split
from skewgate.runs.progress import Progress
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


def groups_of(patients, visits, seconds=30.0, chained=True, faulty=()):
    """The samples of each cluster job that fits, and Snakemake's group components."""
    samples, parts = {}, {}
    for patient in range(patients):
        parts[patient] = {"samples": [(patient, visit) for visit in range(visits)]}
        for visit in range(visits):
            previous = (patient, visit - 1) if visit else None
            jobs = {"fit": {"seconds": seconds}, "label": {"seconds": 1}}
            links = {"previous": previous, "prior": previous if chained else None}
            samples[patient, visit] = {"jobs": jobs, "fault": (patient, visit) in faulty} | links
    sizes, packs = group_samples(samples, parts), defaultdict(list)
    for key, sample in samples.items():
        packs[sample["group"]].append(key)
    return list(packs.values()), sizes, samples


@pytest.mark.parametrize(
    ("patients", "visits", "seconds", "jobs"),
    [
        (4, 3, 30, 12),
        (50, 10, 30, 100),
        (500, 1, 30, 100),
        (250, 2, 30, 125),
        (50, 10, 900, 500),
        (100, 5, 1, 25),
    ],
)
def test_short_visits_share_cluster_jobs_and_no_patient_waits_for_another(
    patients, visits, seconds, jobs
):
    packs, sizes, _ = groups_of(patients, visits, seconds)
    assert len(packs) == jobs and patients * visits / sizes["label"] <= 20
    for pack in packs:
        members = {patient for patient, _ in pack}
        assert len(members) == 1 or len(pack) == len(members) * visits


def test_a_bad_sample_has_a_job_to_itself_and_independent_fits_wait_for_no_gating():
    packs, _, samples = groups_of(50, 10, chained=False, faulty=[(3, 2)])
    assert [(3, 2)] in packs
    assert samples[0, 4]["gate_group"] == samples[0, 4]["group"]
    assert samples[0, 5]["gate_group"] == samples[0, 9]["gate_group"] != samples[0, 5]["group"]


def test_the_time_left_goes_by_the_work_and_not_by_the_count_of_jobs(capsys):
    clock = iter([0, 10, 600]).__next__
    progress = Progress({"prepare": 1, "fit": 19, "long fit": 80}, clock)
    for job in ("prepare", "fit"):
        progress.finish(job)
    assert capsys.readouterr().err.splitlines() == [
        "1 % of the work is done.",
        "20 % of the work is done after 10 min; about 40 min left.",
    ]


def test_the_estimate_grows_with_the_study_and_a_small_disk_is_warned_of(tmp_path, monkeypatch):
    trial = Trial(tmp_path)
    trial.write_events("a.csv")
    trial.write_sheet(("P1", "1", "a.csv"))
    study, _ = trial.review("")
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=1e9))
    assert estimate.disk_warnings(study) == [] and "MB of disk" in estimate.describe(study)
    study.visits[0].cells = 10**9
    assert "has 1.0 GB free" in estimate.disk_warnings(study)[0]
    assert "GB of disk" in estimate.describe(study)
