"""What the evaluators of one command share: the counts, the store and the workers."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from rbdo.errors import InputError
from rbdo.evaluation.cluster import ClusterWorkers
from rbdo.evaluation.ledger import Ledger
from rbdo.evaluation.spare_cores import SpareCores
from rbdo.evaluation.store import Store
from rbdo.evaluation.workers import JoblibWorkers, LocalWorkers, Workers
from rbdo.processes import ProcessLostError

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_JOBS = 256
"""Each worker takes three of the 1,024 open files that a process is commonly allowed."""
_CLUSTER_DRIVERS = 16
_inherited_scheduler: ContextVar[str | None] = ContextVar("scheduler", default=None)


class Resources:
    def __init__(
        self,
        folder: Path | None,
        fresh: bool,
        jobs: int | None,
        scheduler: str | None,
        ledger: Ledger,
    ) -> None:
        is_free, jobs = jobs is None, 1 if jobs is None else jobs
        if not 1 <= jobs <= MAX_JOBS:
            raise InputError(
                f"must be from 1 to {MAX_JOBS}, not {jobs}; for more, use a Dask cluster", "jobs"
            )
        self.folder = None if folder is None else Path(folder).absolute()
        self.ledger = ledger
        self.required: set[str] = set()
        self.cleanup = contextlib.ExitStack()
        self._fresh = fresh
        self._store: Store | None = None
        self._scheduler = scheduler or _inherited_scheduler.get()
        self.workers: Workers | None = None
        if self._scheduler == "joblib":
            self.workers = JoblibWorkers(jobs)
        elif self._scheduler is not None:
            self.workers = ClusterWorkers(self._scheduler)
        elif jobs > 1:
            self.workers = LocalWorkers(jobs)
        if self.workers is not None:
            self.cleanup.callback(self.workers.close)
        self.spare_cores = SpareCores() if is_free and self.workers is None else None
        if self.spare_cores is not None:
            self.cleanup.callback(self.spare_cores.close)

    def open_store(self) -> Store | None:
        if self._store is None and self.folder is not None:
            self._store = Store(self.folder, fresh=self._fresh)
            self.cleanup.callback(self._store.close)
        return self._store

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        if self.workers is None:
            return [function(item) for item in items]
        results: dict[int, Any] = {}

        def receive(number: int, result: Any) -> None:
            if isinstance(result, ProcessLostError):
                raise result
            results[number] = result

        calls = [(function, item, self._scheduler) for item in items]
        if self._scheduler is None:
            self.workers.run(_run_job, calls, receive)
        else:
            # Only one machine may write the store, so the jobs stay here and their runs travel.
            drivers = LocalWorkers(min(self.workers.size, _CLUSTER_DRIVERS))
            with contextlib.closing(drivers):
                drivers.run(_run_job, calls, receive)
        return [results[number] for number in range(len(calls))]


def _run_job(function: Callable[[Item], Result], item: Item, scheduler: str | None) -> Result:
    token = _inherited_scheduler.set(scheduler)
    try:
        return function(item)
    finally:
        _inherited_scheduler.reset(token)
