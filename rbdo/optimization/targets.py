"""What a search holds each limit state to, and where it last found it critical."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from rbdo.arrays import Array

SAFETY_MARGIN = 5e-5
"""A search aims this far above each target, and may miss its aim by as much."""
ALIKE = 0.999
"""The cosine within which two design points are one. Under a dominant load, those of different
failure modes lie only a few degrees apart."""
_STRAYED = 0.9  # a cosine too


@dataclass(eq=False)
class TrackedDesignPoint:
    """One design point of a limit state, followed from design to design."""

    name: str
    u: Array | None = None
    slope: float = 1.0
    proven_at: Array | None = None
    """Where verification has found it to matter, if it has."""

    def start(self, may_go_back: bool) -> Array | None:
        """Where to look for it. At a design that lacks it, it strays to another design point."""
        if not may_go_back or self.proven_at is None or self.u is None:
            return self.u
        return self.u if _are_alike(self.u, self.proven_at, _STRAYED) else self.proven_at


class Targets:
    def __init__(self, targets: Mapping[str, float]) -> None:
        self.required = dict(targets)
        self.offsets: dict[str, float] = {}
        """A better estimate of β less the one that the search computes."""
        self.safety_margins = dict.fromkeys(targets, SAFETY_MARGIN)
        """Room above the target for the error of that estimate."""
        self.tracks = [TrackedDesignPoint(name) for name in targets]

    def copy(self) -> Targets:
        return deepcopy(self)

    def beta(self, name: str) -> float:
        """What the search's own β must reach."""
        return max(
            self.required[name] + self.safety_margins[name] - self.offsets.get(name, 0.0), 1e-3
        )

    def correct(self, name: str, offset: float, error: float) -> None:
        self.offsets[name] = offset
        if name in self.required:
            self.safety_margins[name] = max(error, SAFETY_MARGIN)

    def follow(self, name: str, u: Array, alike: float) -> bool:
        """Track this design point as well. False if one within the cosine `alike` is tracked."""
        for track in self.tracks:
            if track.name != name:
                continue
            if track.u is None:
                track.u = u
                return True
            if _are_alike(track.u, u, alike):
                return False
        self.tracks.append(TrackedDesignPoint(name, u, proven_at=u))
        return True


def _are_alike(a: Array, b: Array, cosine: float) -> bool:
    return bool(a @ b >= cosine * np.linalg.norm(a) * np.linalg.norm(b))
