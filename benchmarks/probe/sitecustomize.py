"""Times the steps of any release, in every Python that has this folder on its PYTHONPATH.

Each step appends its CPU seconds, without imports and the loading of compiled code, to the file
that SKEWGATE_PROBE names. Snakemake and the trial's driver append theirs as they end.
"""

import atexit
import builtins
import os
import sys
import time
from collections.abc import Callable
from functools import wraps
from types import FunctionType
from typing import Any


class Probe:
    def __init__(self, record: str) -> None:
        self._record = record
        self._loading = 0.0
        self._is_loading = self._in_step = False
        self._waiting = {"skewgate.steps": self._time_steps, "numba": self._time_compiled_code}
        self._import = self._as_loading(builtins.__import__)
        builtins.__import__ = self._import_and_watch
        atexit.register(self._note_process)

    def _import_and_watch(self, *arguments: Any, **keywords: Any) -> Any:
        imported = self._import(*arguments, **keywords)
        for name in [name for name in self._waiting if name in sys.modules]:
            if not getattr(sys.modules[name].__spec__, "_initializing", False):
                self._waiting.pop(name)(sys.modules[name])
        return imported

    def _time_compiled_code(self, numba: Any) -> None:
        dispatcher = numba.core.dispatcher.Dispatcher
        dispatcher.compile = self._as_loading(dispatcher.compile)

    def _time_steps(self, steps: Any) -> None:
        for name, function in list(vars(steps).items()):
            if isinstance(function, FunctionType) and not name.startswith("_"):
                setattr(steps, name, self._as_step(function))

    def _as_loading(self, function: Callable) -> Callable:
        def timed(*arguments: Any, **keywords: Any) -> Any:
            if self._is_loading:
                return function(*arguments, **keywords)
            self._is_loading, start = True, time.thread_time()
            try:
                return function(*arguments, **keywords)
            finally:
                self._is_loading = False
                self._loading += time.thread_time() - start

        return timed

    def _as_step(self, function: Callable) -> Callable:
        @wraps(function)
        def timed(**keywords: Any) -> Any:
            if self._in_step:
                return function(**keywords)
            self._in_step, start = True, time.process_time() - self._loading
            try:
                return function(**keywords)
            finally:
                self._in_step = False
                self._note(function.__name__, time.process_time() - self._loading - start)

        return timed

    def _note_process(self) -> None:
        if "snakemake" in sys.modules:
            self._note("Snakemake", time.process_time())
        elif "paper_figures" in sys.modules:
            self._note("simulation and figures", time.process_time())

    def _note(self, name: str, seconds: float) -> None:
        with open(self._record, "a") as record:
            record.write(f"{name}\t{seconds}\n")


if "SKEWGATE_PROBE" in os.environ:
    Probe(os.environ["SKEWGATE_PROBE"])
