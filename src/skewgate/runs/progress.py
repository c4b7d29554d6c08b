"""How long a run has left."""

import sys
import time
from collections.abc import Callable, Hashable, Mapping
from typing import Any

LEAST_SECONDS, LEAST_SHARE_DONE = 30, 0.02  # before those, start-up would pass for the pace


class Progress:
    """The jobs' estimated seconds give the share that is done, and the clock gives the pace."""

    def __init__(
        self, seconds: Mapping[Any, float], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._waiting, self._clock = dict(seconds), clock
        self._total, self._done = sum(seconds.values()), 0.0
        self._start = clock()

    def announce(self) -> None:
        """Say what is ahead of a long run, whose first jobs may take a while."""
        if self._total > 2 * LEAST_SECONDS:
            print(f"The work ahead is about {duration(self._total)} on one core.", file=sys.stderr)

    def finish(self, job: Hashable) -> None:
        """Count a job as done, and say how long the others will take once the pace shows."""
        self._done += self._waiting.pop(job, 0)
        if not self._waiting:
            return
        share, spent = self._done / self._total, self._clock() - self._start
        line = f"{int(100 * share)} % of the work is done"
        if share >= LEAST_SHARE_DONE and spent >= LEAST_SECONDS:
            line += f" after {duration(spent)}; about {duration(spent * (1 - share) / share)} left"
        print(f"{line}.", file=sys.stderr)


def duration(seconds: float) -> str:
    """To the precision that an estimate deserves."""
    if seconds < 90:
        return f"{max(round(seconds / 5) * 5, 5)} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
