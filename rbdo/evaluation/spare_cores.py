"""Workers that nobody asked for, started only for a batch that is long enough to repay them."""

from __future__ import annotations

import os

from rbdo.evaluation.workers import LocalWorkers

_SECONDS_TO_START = 2.5
"""The work that each new worker must get. Starting one takes about a second."""
_SECONDS_TO_SEND = 0.25
"""The work that each running worker must get."""


class SpareCores:
    def __init__(self) -> None:
        self._workers = LocalWorkers(0, one_thread=True)

    def workers_for(self, seconds: float, tasks: int) -> LocalWorkers | None:
        """For so much work in so many tasks; None if it is better done here."""
        running = self._workers.started
        worth = max(seconds / _SECONDS_TO_START, min(seconds / _SECONDS_TO_SEND, running))
        size = min(int(worth), tasks)
        if size > max(running, 1):
            size = min(size, _cores(), running + _room())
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
