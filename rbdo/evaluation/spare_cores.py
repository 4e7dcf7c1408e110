"""Workers that nobody asked for, started only for a batch that is long enough to repay them."""

from __future__ import annotations

import os

from rbdo.evaluation.workers import LocalWorkers

_SECONDS_TO_START = 3.0
"""What a worker's imports and first call take. Workers start side by side."""
_SECONDS_EACH = 0.5
"""The least work for which one more worker is used."""


class SpareCores:
    def __init__(self) -> None:
        self._workers = LocalWorkers(0, one_thread=True)

    def workers_for(self, seconds: float, tasks: int) -> LocalWorkers | None:
        """For so much work in so many tasks; None if it is better done here."""
        wanted = min(int(seconds / _SECONDS_EACH), tasks)
        size = min(wanted, self._workers.started)
        if wanted > size and seconds > _SECONDS_TO_START:
            more = max(min(wanted, _cores(), size + _room()), 1)
            if seconds / max(size, 1) - seconds / more > _SECONDS_TO_START:
                size = more
        if size < 2:
            return None
        self._workers.size = size
        return self._workers

    def close(self) -> None:
        self._workers.close()


def _cores() -> int:
    """OMP_NUM_THREADS limits them. Workers have it set, and so start none of their own."""
    import joblib

    cores, limit = int(joblib.cpu_count()), os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(limit)) if limit.isdecimal() and int(limit) else cores


def _room() -> int:
    """How many more processes like this one fit into half of the free memory."""
    import psutil

    return int(psutil.virtual_memory().available // (2 * psutil.Process().memory_info().rss))
