"""What a job used, in the columns of Snakemake's `benchmark`, which cannot see into a worker."""

import re
import resource
import sys
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

_BLOCKS_PER_MB = 2048


class Usage:
    """The time, memory and disk that this process has used since the record was made."""

    def __init__(self) -> None:
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")  # Linux then forgets the earlier peak
        self._clock, self._cpu = time.monotonic(), time.process_time()
        self._before = resource.getrusage(resource.RUSAGE_SELF)

    def write(self, path: Path) -> None:
        """One row under its heading. The job's result does not depend on it."""
        seconds, cpu = time.monotonic() - self._clock, time.process_time() - self._cpu
        now = resource.getrusage(resource.RUSAGE_SELF)
        row = {
            "s": f"{seconds:.4f}",
            "h:m:s": str(timedelta(seconds=int(seconds))),
            "max_rss": f"{peak_mb():.2f}",
            **dict.fromkeys(("max_vms", "max_uss", "max_pss"), "NA"),
            "io_in": f"{(now.ru_inblock - self._before.ru_inblock) / _BLOCKS_PER_MB:.2f}",
            "io_out": f"{(now.ru_oublock - self._before.ru_oublock) / _BLOCKS_PER_MB:.2f}",
            "mean_load": f"{100 * cpu / seconds:.2f}",
            "cpu_time": f"{cpu:.3f}",
        }
        with suppress(OSError):
            path.write_text("\t".join(row) + "\n" + "\t".join(row.values()) + "\n")


def peak_mb() -> float:
    """The most resident memory: on Linux during this job, and elsewhere in the process's life."""
    with suppress(OSError):
        if found := re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes()):
            return int(found[1]) / 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1024 ** (2 if sys.platform == "darwin" else 1)
