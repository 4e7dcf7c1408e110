"""Peaks from the compiled kernel, which keeps no history and lets other threads run."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from structures.compiled import KERNEL, kernel
from structures.dynamics.bearings import COMPOUND
from structures.dynamics.recursion import Array, Recursion

_BUNDLE = 32  # records: a multiple of the kernel's lanes that stays in the cache


def compiled_peaks(step: Recursion, records: Array, bearings: int, directions: int) -> Array | None:
    """The largest strain of each bearing, then length of each output; None without the kernel."""
    find_peaks = kernel(KERNEL, "find_peaks")
    if find_peaks is None:
        return None
    modes, outputs = len(step.transition) // 2, (len(step.observe) - 2 * bearings) // directions
    turn = step.transition.diagonal()[:modes], step.transition.diagonal(-modes)
    observe = np.hstack([step.observe[:, modes:], step.feedthrough])
    matrices = *turn, step.drive, observe, step.rest[:, -1]
    peaks = np.empty((len(records), bearings + outputs))
    system = modes, bearings, outputs, directions, *map(np.ascontiguousarray, (*matrices, COMPOUND))
    if find_peaks(*system, *records.shape, np.ascontiguousarray(records), peaks):
        raise MemoryError("no memory is left for the time histories")
    return peaks


def in_bundles(peaks_of: Callable[[slice], Array], count: int) -> Array:
    """The peaks of `count` records, a few at a time on every core.

    The bundles, and so the answers, are the same for any number of threads. OMP_NUM_THREADS
    limits them, as it does NumPy's own; worker processes have it set.
    """
    if count <= _BUNDLE or kernel(KERNEL, "find_peaks") is None:
        return peaks_of(slice(None))
    bundles = [slice(first, first + _BUNDLE) for first in range(0, count, _BUNDLE)]
    with ThreadPoolExecutor(_threads()) as pool:
        return np.vstack(list(pool.map(peaks_of, bundles)))


def _threads() -> int:
    limit = os.environ.get("OMP_NUM_THREADS", "")
    if limit.isdecimal() and int(limit):
        return int(limit)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
