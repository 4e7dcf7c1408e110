"""Whether a probe that failed in many variables stands for a region of failure nearby.

Such a probe lies so far out that its failure may mean nothing. But a member's failure hangs on a
few variables, so the others can be put back to their medians, a group at a time, and it still
fails (delta debugging; Zeller and Hildebrandt, 2002). What is left lies near that member's
design point.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbdo.analysis.failure_samples import Function
from rbdo.arrays import Array
from rbdo.steps import Steps
from rbdo.verification import settings
from rbdo.verification.survey import nearest_failure

_FINEST_SPLIT = 4  # groups. If none of so many can be spared, failure needs most variables.
_BEYOND = 1.15  # times a failing point's distance, where a fit that knows the region fails too


@dataclass(frozen=True, eq=False)
class Surprise:
    """A probe that failed, though `believed` had it safe."""

    name: str
    u: Array
    fails: Callable[[Any], bool]
    believed: Function
    beta: float
    has_run: bool = True
    """Regions of crashes are weighed elsewhere."""


class HiddenModes:
    """Follows surprises up for as long as they lead to regions that the fit lacked."""

    def __init__(self, most: int) -> None:
        """`most` is the number of such regions that the fit of one limit state can hold."""
        self._most = most
        self.is_finding = False
        """Whether the last look found such a region, so that another look may too."""
        self._found = Counter[str]()
        self._patience = 1

    def follow_up(self, surprises: Sequence[Surprise]) -> Steps:
        """Yields points."""
        before = self._found.total()
        for surprise in (surprise for surprise in surprises if surprise.has_run):
            if not self._patience or self._found.total() - before == settings.HIDDEN_A_LOOK:
                break
            if (yield from _is_hidden(surprise)):
                self._found[surprise.name] += 1
                self._patience = settings.HIDDEN_A_LOOK
            else:
                self._patience -= 1
        self.is_finding = self._found.total() > before
        self._patience = max(self._patience, bool(self._found))

    @property
    def obstacle(self) -> str:
        name, count = max(self._found.items(), key=lambda pair: pair[1], default=("", 0))
        if count <= self._most:
            return ""
        return (
            f"each look finds another way for {name} to fail, {count} so far, and the surrogate "
            "cannot hold them all. If a response is the worst of many members, let the model "
            "return them all, as a vector."
        )


def _is_hidden(surprise: Surprise) -> Steps:
    reach = surprise.beta + settings.PARED_WITHIN
    u = yield from pared(surprise.u, surprise.fails, reach)
    if np.linalg.norm(u) > 2 * reach:
        return False
    u = yield from nearest_failure(u, surprise.fails, surprise.beta)
    return bool(np.linalg.norm(u) < reach and surprise.believed(_BEYOND * u[None])[0] > 0)


def pared(u: Array, fails: Callable[[Any], bool], reach: float) -> Steps:
    """Yields points; returns the failing u with as many zeros as bring it within `reach`."""
    count = 2
    while np.linalg.norm(u) > reach and count <= min(_FINEST_SPLIT, int(np.count_nonzero(u))):
        smallest_first = np.argsort(np.abs(u))[-np.count_nonzero(u) :]
        for group in np.array_split(smallest_first, count):
            trial = u.copy()
            trial[group] = 0
            if fails((yield [trial])[0]):
                u, count = trial, 2
                break
        else:
            count = count + 1 if np.count_nonzero(u) < _FINEST_SPLIT else 2 * count
    return u
