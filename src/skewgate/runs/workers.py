"""Python processes that outlive their jobs, so that a run imports its libraries once for each core.

Snakemake still schedules every job. The job's command, client.py, connects to the pool, which
lives in Snakemake's process and passes the job to an idle worker, or to a new one.
"""

import atexit
import json
import math
import os
import selectors
import shutil
import socket
import subprocess
import tempfile
import threading
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from skewgate.runs.client import ADDRESS, SUCCEEDED, TAKEN, job_command
from skewgate.runs.job import READY

SWITCH = "SKEWGATE_FRESH_JOBS"
SECONDS_PER_WORKER = 8  # of work, that make it worth its start of about two
PATIENCE_SECONDS = 10  # of a job that waits for a busy worker, should the estimate be wrong


class Worker:
    """One process. It reads jobs from its standard input, answers there, and ends with it."""

    def __init__(self, python: str, environment: dict[bytes, bytes], folder: Path) -> None:
        self._channel, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                job_command(python), stdin=theirs.fileno(), env=environment, cwd=folder
            )

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: list[str], client: socket.socket) -> bytes:
        """The worker's answer. A job whose command was killed takes its worker with it."""
        with suppress(OSError), selectors.DefaultSelector() as waiting:
            self._channel.sendall(json.dumps(job).encode() + b"\n")
            for channel in (self._channel, client):
                waiting.register(channel, selectors.EVENT_READ)
            if any(key.fileobj is self._channel for key, _ in waiting.select()):
                return self._channel.recv(2)
        self._process.kill()
        return b""

    def dismiss(self) -> None:
        self._channel.close()
        self._process.wait()


class Pool:
    """The workers of one Snakemake process, behind a socket in a folder of this user's alone."""

    def __init__(self, results: Path) -> None:
        self._results = results
        self._idle: dict[str, list[Worker]] = defaultdict(list)  # by interpreter
        self._lock = threading.Condition()
        self._busy = 0
        self._worthwhile = math.inf  # the workers that the run has enough work for
        self._folder = tempfile.mkdtemp(prefix="skewgate-")
        self._listener = socket.socket(socket.AF_UNIX)
        self.address = os.path.join(self._folder, "pool")
        try:
            self._listener.bind(self.address)
            self._listener.listen(socket.SOMAXCONN)
        except OSError:
            self.close()
            raise
        threading.Thread(target=self._accept, daemon=True).start()

    def expect(self, seconds: float) -> None:
        """With little work in all, jobs take turns in a worker and spare another its start."""
        self._worthwhile = math.ceil(seconds / SECONDS_PER_WORKER)

    def close(self) -> None:
        """Take no more jobs, and wait for the idle workers to end."""
        shutil.rmtree(self._folder, ignore_errors=True)
        self._listener.close()
        with self._lock:
            for workers in self._idle.values():
                while workers:
                    workers.pop().dismiss()

    def _accept(self) -> None:
        # After an error no one listens, so that later jobs start afresh and do not wait.
        with suppress(OSError), self._listener:
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with suppress(OSError), client:
            python, job, environment = _read_request(client)
            answer, worker = b"", self._take(python)
            try:
                worker = worker or Worker(python, environment, self._results)
                client.sendall(TAKEN)
                answer = worker.run(job, client)
            finally:
                if worker and answer != SUCCEEDED + READY:
                    worker.dismiss()
                with self._lock:
                    if worker and answer == SUCCEEDED + READY:
                        self._idle[python].append(worker)
                    self._busy -= 1
                    self._lock.notify()
            client.sendall(answer[:1])

    def _take(self, python: str) -> Worker | None:
        """An idle worker, or None where a new one is to be started."""
        with self._lock:
            self._lock.wait_for(
                lambda: self._idle[python] or self._busy < max(self._worthwhile, 1),
                PATIENCE_SECONDS,
            )
            self._busy += 1
            while self._idle[python]:
                if (worker := self._idle[python].pop()).is_alive():
                    return worker
        return None


def open_pool(results: Path, wanted: bool) -> Pool | None:
    """Offer workers to this process's jobs. Without a pool, each job starts Python afresh."""
    os.environ.pop(ADDRESS, None)  # a cluster node inherits the login node's
    if wanted and not os.environ.get(SWITCH):
        with suppress(OSError):
            pool = Pool(results)
            atexit.register(pool.close)
            os.environ[ADDRESS] = pool.address
            return pool
    return None


def _read_request(client: socket.socket) -> tuple[str, list[str], dict[bytes, bytes]]:
    """Two lists of texts. A zero byte ends each text, and another each list."""
    request = b""
    while request.count(b"\0\0") < 2:
        if not (more := client.recv(1 << 16)):
            raise ConnectionResetError
        request += more
    command, variables, _ = request.split(b"\0\0")
    python, *job = map(os.fsdecode, command.split(b"\0"))
    pairs = (variable.partition(b"=") for variable in variables.split(b"\0"))
    return python, job, {name: value for name, _, value in pairs}
