"""The command of every rule. It hands its job to a worker of the run, and waits for the outcome.

It runs as a script with `python -I -S`, and imports so little that it starts in milliseconds.
Where no worker takes the job, it becomes one for that job alone.
"""

import _signal  # type: ignore[import-not-found]
import _socket
import os
import sys

ADDRESS = "SKEWGATE_POOL"
TAKEN, SUCCEEDED = b"t", b"s"


def job_command(python: str) -> list[str]:
    """How to start job.py. A conda environment gives the libraries, but not skewgate."""
    sources = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    code = "import sys; sys.path += [sys.argv.pop(1)]; import skewgate.runs.job as j; j.main()"
    return [python, "-P", "-c", code, sources]


def main() -> None:
    """Send the interpreter, its environment and the job; end as the job does."""
    environment = [name + b"=" + value for name, value in os.environb.items()]
    request = [*map(os.fsencode, [sys.executable, *sys.argv[1:]]), b"", *environment, b"", b""]
    try:
        pool = _socket.socket(_socket.AF_UNIX)
        pool.connect(os.environ[ADDRESS])
        pool.sendall(b"\0".join(request))
        taken = pool.recv(1) == TAKEN
    except (KeyError, OSError):
        taken = False
    if not taken:
        os.execv(sys.executable, job_command(sys.executable) + sys.argv[1:])
    _signal.signal(_signal.SIGINT, _signal.SIG_IGN)  # the worker gets Ctrl-C too, and then answers
    sys.exit(0 if pool.recv(1) == SUCCEEDED else 1)


if __name__ == "__main__":
    main()
