"""Whole commands against release 1.0, side by side, on the same interpreter and libraries.

It needs the repository's history. Times are by the clock, and include the report.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.harness import Row, Usage, at_most, run_rbdo

_RELEASE = "115c72e"
_STUDIES = {"great-belt": (4, 3), "messina": (3, 1), "frame": (3, 1), "isolated-bridge": (3, 1)}
"""How many times faster each must be, and the pairs of runs whose median is taken."""


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        release = _installed(Path(folder))
        run_rbdo("run", "cantilever", packages=release)  # so that no row pays for a cold disk
        for study, (speed_up, pairs) in _STUDIES.items():
            command = "run", study, "--json"
            runs = [
                (run_rbdo(*command), run_rbdo(*command, packages=release)) for _ in range(pairs)
            ]
            new, old = zip(*runs, strict=True)
            yield from _compared(study, new, old, speed_up)
            if study == "great-belt":
                yield from _flagship(new, _result(old[0]))


def _installed(folder: Path) -> Path:
    source, packages = folder / "source", folder / "packages"
    repository = Path(__file__).resolve().parents[1]
    subprocess.run(["git", "clone", "-q", "--no-checkout", repository, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "-q", _RELEASE], check=True)
    pip = sys.executable, "-m", "pip", "install", "-q", "--no-deps"
    subprocess.run([*pip, "--target", packages, source], check=True)
    return packages


def _compared(
    study: str, new: Sequence[Usage], old: Sequence[Usage], speed_up: float
) -> Iterator[Row]:
    now, then = _result(new[0]), _result(old[0])
    is_verified = now["status"] == "verified"
    yield Row(
        f"{study}: status, objective, calls, analyses", *map(_outcome, (now, then)), is_verified
    )
    ratio = _seconds(old) / _seconds(new)
    times = f"{_seconds(new):.3g} s, {ratio:.1f} times faster"
    yield Row(f"{study}: time", times, f"{_seconds(old):.3g} s; ≥ {speed_up} ×", ratio >= speed_up)
    cpu = (f"{median(run.cpu_seconds for run in runs):.3g} s" for runs in (new, old))
    yield Row(f"{study}: CPU time", *cpu)
    peak, before = (max(run.megabytes for run in runs) for runs in (new, old))
    yield Row(f"{study}: peak memory", f"{peak:.0f} MB", f"{before:.0f} MB", peak <= before)


def _flagship(runs: Sequence[Usage], released: dict[str, Any]) -> Iterator[Row]:
    result = _result(runs[0])
    yield at_most("great-belt: structural analyses", result["calls"]["structural"], 14)
    yield at_most("great-belt: flutter solves in all", result["calls"]["total"], 200)
    gap = 100 * abs(result["objective"] / released["objective"] - 1)
    yield at_most("great-belt: steel, apart from the release's", gap, 0.3, "%")
    command = "run", "great-belt", "--json", "--surrogate", "none", "--method", "pma"
    exact = [run_rbdo(*command) for _ in runs]
    yield Row(
        "great-belt: time, against today's exact PMA",
        f"{_seconds(runs):.3g} s",
        f"{_seconds(exact):.3g} s ({_outcome(_result(exact[0]))})",
        _seconds(runs) < _seconds(exact),
    )


def _result(run: Usage) -> dict[str, Any]:
    return json.loads(run.stdout)


def _seconds(runs: Sequence[Usage]) -> float:
    return median(run.seconds for run in runs)


def _outcome(result: dict[str, Any]) -> str:
    calls = result["calls"]
    return (
        f"{result['status']}; {result['objective']:.5g}; {calls['total']:,}; {calls['structural']}"
    )
