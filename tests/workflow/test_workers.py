"""The pool of workers, with steps that only say which process ran them."""

import os
import subprocess
import sys
import time

import psutil
import pytest

from skewgate.runs import client
from skewgate.runs.plan_parts import store
from skewgate.runs.state import PLAN, make_state_folder
from skewgate.runs.traces import STOPPED, Cause, unfinished
from skewgate.runs.workers import Pool

STEPS = """
import os, time
from skewgate import errors, steps

def sign(output):
    output.write_text(str(os.getpid()))

def refuse(output):
    sign(output)
    raise errors.SkewgateError("The file could not be written by this instrument.")

steps.sign, steps.refuse = sign, refuse
steps.crash = lambda output: (sign(output), os._exit(9))
steps.linger = lambda output: (sign(output), time.sleep(100))
steps.hoard = lambda output: (sign(output), b"x" * 700_000_000)
"""


class Jobs:
    def __init__(self, results):
        self.pool, self._results, self._count = Pool(results), results, 0

    def start(self, step):
        self._count += 1
        output = self._results / f"{self._count}.txt"
        command = [sys.executable, "-I", "-S", client.__file__, step, "study"]
        path = os.pathsep.join([str(self._results), *sys.path])
        return output, subprocess.Popen(
            [*command, f"log={step}.log", f"output={output.name}"],
            env=os.environ | {client.ADDRESS: self.pool.address, "PYTHONPATH": path},
        )

    def run(self, step, status=0):
        """The process that ran the step."""
        output, command = self.start(step)
        assert command.wait(timeout=60) == status
        return int(output.read_text())


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_state_folder(tmp_path)
    (tmp_path / "sitecustomize.py").write_text(STEPS)
    names = ("sign", "refuse", "crash", "linger", "hoard")
    planned = {name: {"arguments": {}, "files": {}} for name in names}
    store({"study": {"name": "", "jobs": planned}}, tmp_path / PLAN)
    yield (jobs := Jobs(tmp_path))
    jobs.pool.close()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_jobs_share_a_worker_that_ends_with_the_run_and_can_do_without(jobs, tmp_path):
    worker = jobs.run("sign")
    assert jobs.run("sign") == worker
    assert "cpu_time" in (tmp_path / "sign.benchmark.tsv").read_text()
    jobs.pool.close()
    assert not psutil.pid_exists(worker)
    assert jobs.run("sign") != worker


@pytest.mark.parametrize(("step", "status"), [("refuse", 1), ("crash", 1), ("hoard", 0)])
def test_no_job_follows_a_failed_or_a_large_one_in_its_worker(jobs, step, status):
    worker = jobs.run(step, status)
    assert not psutil.pid_exists(worker)
    assert jobs.run("sign") != worker


def test_a_failures_cause_does_not_come_from_its_wording(jobs):
    jobs.run("refuse", 1)
    jobs.run("crash", 1)
    crashed, refused = unfinished().values()
    assert crashed == STOPPED and refused.cause is Cause.INPUT


def test_a_busy_worker_holds_up_no_job_and_dies_with_its_command(jobs):
    output, command = jobs.start("linger")
    wait_until(lambda: output.exists() and output.read_text())
    busy = int(output.read_text())
    assert jobs.run("sign") != busy
    command.kill()
    command.wait()
    wait_until(lambda: not psutil.pid_exists(busy))


def test_the_jobs_of_a_short_run_take_turns_in_one_worker(jobs, monkeypatch):
    monkeypatch.setattr("skewgate.runs.workers.PATIENCE_SECONDS", 60)
    jobs.pool.expect(seconds=1)
    started = [jobs.start("sign") for _ in range(3)]
    assert [command.wait(timeout=60) for _, command in started] == [0] * 3
    assert len({output.read_text() for output, _ in started}) == 1


def test_an_idle_worker_that_was_killed_is_replaced(jobs):
    worker = psutil.Process(jobs.run("sign"))
    worker.kill()
    wait_until(lambda: worker.status() == psutil.STATUS_ZOMBIE)
    assert jobs.run("sign") != worker.pid
