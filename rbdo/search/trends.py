"""Which shape, if any, to take out of a response that a smooth surrogate follows poorly."""

from __future__ import annotations

from collections.abc import Sequence

from rbdo.arrays import Array
from rbdo.search import settings
from rbdo.search.jumps import Jump, best_jump
from rbdo.search.resonance import Resonance, best_resonance
from rbdo.search.ridges import Ridges, best_ridges
from rbdo.search.warp import Warp

Trend = Jump | Ridges | Resonance

_EXACT = 1e-6  # of the smooth fit's error: no other shape could do better
_LEAST_FREEDOM = 10  # runs beyond the slopes of two planes


def best_trend(
    x: Array,
    y: Array,
    warps: Sequence[Warp],
    smooth_error: float,
    last: tuple[Warp, Trend | None],
    seed: int,
) -> tuple[Warp, Trend] | None:
    """The shape that leaves the least scatter, if that is clearly less than `smooth_error`.

    `warps` begin with the plain one. The shape of `last` needs no clear gain, so that the fit
    does not flicker. A few extreme runs look like a jump, but kinks or a logarithm fit them better.
    """
    warp, shape = last
    best: tuple[Warp, Trend] | None = None
    least = smooth_error
    jump = best_jump(x, y, warps, settings.CLEAR_JUMP * smooth_error)
    if jump and jump[2] < least:
        best, least = jump[:2], jump[2]
    if least < _EXACT * smooth_error or len(y) < 2 * x.shape[1] + _LEAST_FREEDOM:
        return best

    last_ridges = (warp, shape) if isinstance(shape, Ridges) else None
    kinked, ridges, scatter = best_ridges(x, y, warps[1:], last_ridges, seed)
    if ridges.planes.shape[1] > 1 and scatter < (1 if last_ridges else settings.TREND_GAIN) * least:
        best = kinked, ridges
    least = min(least, scatter)

    last_peak = (warp, shape) if isinstance(shape, Resonance) else None
    peak = best_resonance(x, y, warps[1:], last_peak, seed)
    if peak and peak[2] < (1 if last_peak else settings.RESONANCE_GAIN) * least:
        best = peak[:2]
    return best
