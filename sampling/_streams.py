"""Standard normal numbers from many independent streams, drawn on every core."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from sampling._numerics import Array

_LONG_STREAM = 5000  # numbers; with fewer, threads would only wait for each other's seeding
_STREAMS_A_TASK = 10


def fill_normal(blocks: Array, seeds: Sequence[Sequence[int]], labels: int) -> NDArray[np.uint64]:
    """Fill each block from the stream of its seed, and give that many random labels for each.

    The numbers are the same for any number of threads. OMP_NUM_THREADS limits those.
    """
    drawn = np.empty((len(blocks), labels), dtype=np.uint64)

    def fill(first: int) -> None:
        for number in range(first, min(first + _STREAMS_A_TASK, len(blocks))):
            bits = np.random.SFC64(seeds[number])  # the quickest of NumPy's generators
            drawn[number] = bits.random_raw(labels)
            np.random.Generator(bits).standard_normal(out=blocks[number])

    tasks = range(0, len(blocks), _STREAMS_A_TASK)
    if blocks[0].size < _LONG_STREAM:
        list(map(fill, tasks))
    else:
        from joblib import cpu_count  # which knows the cores that a container or a scheduler grants

        limit = os.environ.get("OMP_NUM_THREADS", "")
        with ThreadPoolExecutor((limit.isdecimal() and int(limit)) or cpu_count()) as pool:
            list(pool.map(fill, tasks))
    return drawn
