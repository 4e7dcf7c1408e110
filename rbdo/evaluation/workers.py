"""Worker processes on this machine, or wherever joblib keeps them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor
from typing import Any, Protocol

from rbdo.errors import ModelError
from rbdo.processes import ProcessLostError, PythonProcess

Arguments = tuple[Any, ...]
OnResult = Callable[[int, Any], None]

_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")


class Workers(Protocol):
    @property
    def size(self) -> int:
        """How many calls can run at once."""

    def run(
        self, function: Callable[..., Any], calls: Iterable[Arguments], on_result: OnResult
    ) -> None:
        """Give `on_result` each call's number and result as it ends, one at a time.

        The result of a call that killed its worker is a `ProcessLostError`.
        """

    def close(self) -> None: ...


class JoblibWorkers:
    """The backend that `joblib.parallel_config` has chosen, and loky if there is none."""

    def __init__(self, jobs: int) -> None:
        import joblib

        self.size: int = joblib.effective_n_jobs(jobs if jobs > 1 else None)

    def run(
        self, function: Callable[..., Any], calls: Iterable[Arguments], on_result: OnResult
    ) -> None:
        import joblib

        try:
            parallel = joblib.Parallel(self.size, batch_size=1, return_as="generator_unordered")
        except ValueError:  # This backend gives its results only when all have ended.
            parallel = joblib.Parallel(self.size, batch_size=1)
        tasks = (joblib.delayed(_numbered)(function, *call) for call in enumerate(calls))
        try:
            for number, result in parallel(tasks):
                on_result(number, result)
        except BrokenExecutor as error:
            raise ModelError(
                "one of joblib's workers died, and the runs in flight with it. The finished ones "
                "are kept; without scheduler 'joblib', a crash costs only its own run"
            ) from error

    def close(self) -> None:
        """The backend is the user's, and outlives the job."""


def _numbered(function: Callable[..., Any], number: int, arguments: Arguments) -> tuple[int, Any]:
    return number, function(*arguments)


class LocalWorkers:
    """joblib deals out the calls, and each of its threads drives one process.

    A shared process pool would lose every run in flight when one of them crashes.
    Each has one numerical thread, unless the environment sets another number and `one_thread`
    does not overrule it.
    """

    def __init__(self, size: int, one_thread: bool = False) -> None:
        self.size, self._one_thread = size, one_thread
        self._idle: list[PythonProcess] = []

    @property
    def started(self) -> int:
        """How many processes wait for the next `run`."""
        return len(self._idle)

    def run(
        self, function: Callable[..., Any], calls: Iterable[Arguments], on_result: OnResult
    ) -> None:
        import joblib

        lock = threading.Lock()
        busy: set[PythonProcess] = set()
        stopped = False

        def drive(number: int, arguments: Arguments) -> None:
            nonlocal stopped
            with lock:
                if stopped:
                    return
                process = self._take_process()
                busy.add(process)
            try:
                try:
                    result = process.call(function, *arguments)
                except ProcessLostError as error:
                    result = error
                # The result is stored before this thread starts another run.
                with lock:
                    busy.remove(process)
                    self._idle.append(process)
                    if not stopped:
                        on_result(number, result)
            except BaseException:
                stopped = True
                raise

        parallel = joblib.Parallel(self.size, backend="threading", batch_size=1)
        try:
            parallel(joblib.delayed(drive)(*call) for call in enumerate(calls))
        finally:
            with lock:
                stopped = True
                for process in busy:
                    process.kill()

    def _take_process(self) -> PythonProcess:
        while self._idle:
            if (process := self._idle.pop()).alive:
                return process
            process.close()
        limits = {f"{library}_NUM_THREADS": "1" for library in _THREAD_LIMITS}
        limits["VECLIB_MAXIMUM_THREADS"] = "1"
        return PythonProcess({**limits, **os.environ, **(limits if self._one_thread else {})})

    def close(self) -> None:
        for process in self._idle:
            process.dismiss()
        while self._idle:
            self._idle.pop().close()
