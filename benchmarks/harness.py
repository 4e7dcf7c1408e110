"""What every benchmark shares. Each topic is a module with `measure() -> Iterator[Row]`."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import psutil

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Row:
    case: str
    measured: str
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    megabytes: float
    exit_code: int
    stdout: str


def at_most(case: str, value: float, limit: float, unit: str = "") -> Row:
    return Row(case, f"{value:.4g} {unit}".strip(), f"≤ {limit:g} {unit}".strip(), value <= limit)


def at_least(case: str, value: float, limit: float, unit: str = "") -> Row:
    return Row(case, f"{value:.4g} {unit}".strip(), f"≥ {limit:g} {unit}".strip(), value >= limit)


def best_seconds(action: Callable[[], object], repeats: int = 5) -> float:
    """The fastest of several runs, which a noisy machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


@contextmanager
def numpy_alone() -> Iterator[None]:
    """Without the compiled kernels, as on a machine that has no C compiler."""
    with mock.patch.dict(os.environ, RBDO_COMPILED="0"):
        yield


def run_python(*arguments: str, packages: Path | None = None) -> Usage:
    """Times and peak memory, workers included, of Python run in an empty folder.

    What is installed in `packages` takes the place of what is installed here.
    """
    environment = {**os.environ, **({"PYTHONPATH": str(packages)} if packages else {})}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(
            [sys.executable, *arguments],
            cwd=folder, env=environment, stdout=output, stderr=subprocess.DEVNULL,
        )  # fmt: skip
        for turn in itertools.count():
            ended, status, usage = os.wait4(process.pid, os.WNOHANG)
            if ended:
                break
            # Looking for workers takes a core's time from the command, so it is done seldom.
            with suppress(psutil.NoSuchProcess):
                workers = process.children(recursive=True) if turn % 25 == 0 else ()
                peak = max(peak, sum(p.memory_info().rss for p in (process, *workers)))
            time.sleep(0.01)
        seconds, megabytes = time.perf_counter() - start, peak / 1e6
        output.seek(0)
        exit_code = os.waitstatus_to_exitcode(status)
        return Usage(seconds, usage.ru_utime + usage.ru_stime, megabytes, exit_code, output.read())


def run_rbdo(*arguments: str, packages: Path | None = None) -> Usage:
    return run_python("-m", "rbdo", *arguments, packages=packages)
