"""Whole commands against release 1.0, side by side, on the same interpreter and libraries.

Both are installed from the repository's history, so commit first. Times are by the clock, and
include the report.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.harness import Row, Usage, at_most, run_rbdo

_RELEASE = "115c72e"
_EXACT_PMA = "--surrogate", "none", "--method", "pma"
_STUDIES = {"great-belt": (4, 5), "messina": (3, 1), "frame": (3, 1), "isolated-bridge": (3, 1)}
"""How many times faster each must be, and the runs whose median is taken."""


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        today, release = (_installed(Path(folder), commit) for commit in ("HEAD", _RELEASE))
        for study, (speed_up, rounds) in _STUDIES.items():
            commands = [partial(rbdo, "run", study, "--json") for rbdo in (today, release)]
            if study == "great-belt":
                commands.insert(1, partial(commands[0], *_EXACT_PMA))
            # In turns, since the machine's pace drifts.
            turns = ([command() for command in commands] for _ in range(rounds))
            new, *exact, old = zip(*turns, strict=True)
            yield from _compared(study, new, old, speed_up)
            if exact:
                yield from _flagship(new, exact[0], _result(old[0]))


def _installed(folder: Path, commit: str) -> Callable[..., Usage]:
    """The command `rbdo` of that commit."""
    source, packages = folder / commit / "source", folder / commit / "packages"
    repository = Path(__file__).resolve().parents[1]
    subprocess.run(["git", "clone", "-q", repository, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "-q", commit], check=True)
    pip = sys.executable, "-m", "pip", "install", "-q", "--no-deps"
    subprocess.run([*pip, "--target", packages, source], check=True)
    return partial(run_rbdo, packages=packages)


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


def _flagship(
    runs: Sequence[Usage], exact: Sequence[Usage], released: dict[str, Any]
) -> Iterator[Row]:
    result = _result(runs[0])
    yield at_most("great-belt: structural analyses", result["calls"]["structural"], 14)
    yield at_most("great-belt: flutter solves in all", result["calls"]["total"], 200)
    gap = 100 * abs(result["objective"] / released["objective"] - 1)
    yield at_most("great-belt: steel, apart from the release's", gap, 0.3, "%")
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
