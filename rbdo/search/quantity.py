"""One fitted quantity, held to its data where the search is looking."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbdo.arrays import Array
from rbdo.results import FitAccuracy
from rbdo.search import settings
from rbdo.search.families import new_surrogate
from rbdo.search.jumps import Jump
from rbdo.search.ridges import Ridges
from rbdo.search.trends import Trend, best_trend
from rbdo.search.warp import Warp, power_law, straightest
from surrogates import Polynomial, Surrogate

_FALL_OFF = 3  # a local fit trusts a point less with this power of its distance


@dataclass(frozen=True, eq=False)
class Data:
    x: Array
    y: Array
    categorical: Sequence[int] = ()
    gradients: Array | None = None
    noise: Array | None = None
    floors: Array | None = None
    """For each input that is on a log scale, a value below all of its own; otherwise NaN."""


class Quantity:
    """A surrogate of any family, with an error estimate that vanishes at its samples.

    A family that does not interpolate is shifted onto the samples nearest to the focus, so that
    infill converges for every family. The family None is a plane.
    """

    def __init__(
        self, family: Any, seed: int, *, may_warp: bool = True, like: "Quantity | None" = None
    ) -> None:
        """Tuning starts from the hyperparameters of `like`, one of many similar quantities."""
        self._like = like
        self._family, self._seed, self._may_warp = family, seed, may_warp
        self._surrogate: Surrogate | None = None
        self._smooth: Surrogate
        self._warp = Warp.none(0)
        self._trend: Trend | None = None
        self._compared_at = 0
        self._smooth_errors: Array | None = None

    @property
    def surrogate(self) -> Surrogate:
        assert self._surrogate is not None
        return self._surrogate

    def fit(self, data: Data, focus: Array, *, local: bool, tune: bool, noisy: bool) -> None:
        """`focus` holds the points that matter. A `local` fit gives up the rest for them."""
        self._categorical = np.isin(np.arange(data.x.shape[1]), data.categorical)
        self._plain = Warp.none(data.x.shape[1]) if data.floors is None else Warp(data.floors)
        spread = np.ptp(self._plain.inputs(data.x), axis=0)
        self._scale = np.where(spread > 0, spread, 1.0)
        away = np.arange(len(data.y), 0.0, -1)
        if len(focus):
            away = self._distances(data.x, focus).min(axis=1)
        kept = np.sort(np.argsort(away, kind="stable")[: settings.MOST_POINTS])
        x, y = self._x, self._y = data.x[kept], data.y[kept]
        is_new = self._surrogate is None or self.surrogate.categorical != tuple(data.categorical)
        if is_new or len(self._warp.floors) != x.shape[1]:
            self._smooth, self._rest = (self._new_surrogate(data.categorical) for _ in range(2))
            if self._like and self._like._smooth.categorical == tuple(data.categorical):
                self._smooth = copy(self._like._smooth)
            self._trend, tune = None, True
        data = Data(
            x,
            y,
            data.categorical,
            *(v if v is None else v[kept] for v in (data.gradients, data.noise)),
        )
        distrust = away[kept] if local and len(focus) else None
        if self._trend and not tune and self._warp.admits(y):
            self._trend = self._trend.refitted(self._warp.inputs(x), self._warp.output(y))
            tune = self._trend is None
        if tune or not self._warp.admits(y):
            self._tune(data, distrust)
        else:
            self._fit(data, distrust, tune=False)
        inputs, z = self._warp.inputs(x), self._warp.output(y)
        fitted = self.surrogate.predict(inputs) + (
            self._trend.at_data(inputs) if self._trend else 0
        )
        self._residuals = np.where(np.isfinite(z) & (not noisy), z - fitted, 0)
        self._floor = self._optimism * self.surrogate.std(inputs) * (not noisy)
        self._anchors = np.unique(self._distances(focus, x).argmin(axis=1))
        gaps = self._distances(x, x)
        self._gaps = np.where(gaps > 0, gaps, np.inf).min(axis=1)

    def _new_surrogate(self, categorical: Sequence[int]) -> Surrogate:
        if self._family is None:
            return Polynomial(categorical, self._seed, degree=1)
        return new_surrogate(self._family, categorical, self._seed)

    def _tune(self, data: Data, away: Array | None) -> None:
        """Choose the warp and the hyperparameters; and a trend, if that does better."""
        x, y, numeric = data.x, data.y, ~self._categorical
        last = (self._warp, self._trend)
        warp = straightest(x, y, numeric, self._plain) if self._may_warp else self._plain
        if not self._trend or len(y) >= settings.RETUNE_INACTIVE * self._compared_at:
            self._use(warp, None, data, away)
            is_poor = self._may_have_trend(data) and away is None and self._fits_poorly(y)
            self._compared_at, self._smooth_errors = len(y), self._errors(y) if is_poor else None
        smooth = self._smooth_errors
        if smooth is not None and self._may_have_trend(data):
            warps = [self._plain, warp, power_law(x, y, numeric, self._plain)]
            rms = float(np.sqrt(np.mean(smooth**2)))
            if found := best_trend(x, y, warps, rms, last, self._seed):
                self._use(*found, data, away)
                # A smooth fit errs at a few extreme runs, where kinks make it err at most.
                is_sure = len(y) >= settings.POINTS_FOR_KINKS * x.shape[1]
                is_sure = is_sure or not isinstance(self._trend, Ridges)
                if is_sure or np.median(self._errors(y)) < np.median(smooth):
                    return
        if self._trend:
            self._use(warp, None, data, away)

    def _fits_poorly(self, y: Array) -> bool:
        spread = settings.POOR_SMOOTH_FIT * float(self._warp.output(y).std())
        return float(np.sqrt(np.mean(self._left_out**2))) > spread

    def _errors(self, y: Array) -> Array:
        """The sizes of the leave-one-out errors, comparable between warps."""
        return np.abs(self._left_out) / self._warp.usual_slope(y)

    def _use(self, warp: Warp, trend: Trend | None, data: Data, away: Array | None) -> None:
        self._warp, self._trend = warp, trend
        self._surrogate = self._rest if trend else self._smooth
        self._fit(data, away, tune=True)

    def _may_have_trend(self, data: Data) -> bool:
        is_plain = self._may_warp and self._family is not None and not self._like
        has_room = data.x.shape[1] <= settings.MOST_TREND_INPUTS and data.gradients is None
        return is_plain and has_room and bool(np.isfinite(data.y).all())

    def _fit(self, data: Data, away: Array | None, tune: bool) -> None:
        warp, x, y = self._warp, data.x, data.y
        slope, gradients = warp.output_slope(y), None
        if data.gradients is not None:
            gradients = data.gradients * slope[:, None] / warp.input_slopes(x)
        noise = np.zeros(len(y)) if data.noise is None else data.noise * slope
        inputs, z = warp.inputs(x), warp.output(y)
        if away is not None:
            noise = np.hypot(noise, _distrust(z, away, x.shape[1]))
        if self._trend:
            z, self._trend_std = z - self._trend.at_data(inputs), self._trend.uncertainty(inputs)
        self.surrogate.fit(inputs, z, gradients, noise if noise.any() else None, tune)
        self._left_out = self._optimism * self.surrogate.leave_one_out()

    @property
    def _optimism(self) -> float:
        return self._trend.optimism if self._trend else 1.0

    def _std(self, inputs: Array) -> Array:
        own = self._optimism * self.surrogate.std(inputs)
        return np.hypot(own, self._trend_std(inputs)) if self._trend else own

    def _unshifted(self, inputs: Array) -> Array:
        return self.surrogate.predict(inputs) + (self._trend(inputs) if self._trend else 0.0)

    def predict(self, x: Array, errors: float = 0.0) -> Array:
        """The values, moved up by that many standard errors."""
        z = self._shifted(x)
        if errors:
            floor = self._floor[self._anchors].min() if len(self._anchors) else self._floor.min()
            z = z + errors * np.maximum(self._std(self._warp.inputs(x)) - floor, 0)
        return self._warp.restored(z)

    def std(self, x: Array) -> Array:
        """The family's own standard error, less what it has at its samples."""
        z, own = self._shifted(x), self._std(self._warp.inputs(x))
        own = np.sqrt(np.maximum(own**2 - self._floor.min() ** 2, 0))
        return (self._warp.restored(z + own) - self._warp.restored(z - own)) / 2

    @property
    def jumps(self) -> bool:
        """Whether several runs on each side of it show a jump."""
        jump = self._trend
        return isinstance(jump, Jump) and min(sum(jump.is_above), sum(~jump.is_above)) > 2

    @property
    def bends(self) -> bool:
        """Whether the family misses its samples, so that the fit depends on its focus."""
        return self._family not in (None, "kriging", "pc-kriging")

    def error(self, x: Array) -> Array:
        """How far off `predict` may be.

        The family's own estimate can be overconfident, so the nearest sample's leave-one-out
        error counts too, shrunk by how much closer x is than that sample's own neighbour.
        """
        distances = self._distances(x, self._x)
        nearest = distances.argmin(axis=1)
        closeness = np.minimum(distances.min(axis=1) / self._gaps[nearest], 1.0)
        observed = np.abs(self._left_out[nearest]) * closeness
        observed += np.abs(self._residuals[nearest] - self._shift(self._x[nearest]))
        own = self._std(self._warp.inputs(x)) - self._floor[nearest]
        z, error = self._shifted(x), np.maximum(observed, own)
        return (self._warp.restored(z + error) - self._warp.restored(z - error)) / 2

    def misfit(self, x: Array) -> Array:
        """By how much the family itself misses the sample nearest to each point."""
        nearest = self._distances(x, self._x).argmin(axis=1)
        return np.abs(self._residuals[nearest] / self._warp.output_slope(self._y)[nearest])

    def accuracy(self) -> FitAccuracy:
        finite = np.isfinite(self._y)
        y = self._y[finite]
        return accuracy_of(y, self._warp.restored(self._warp.output(y) - self._left_out[finite]))

    def _shifted(self, x: Array) -> Array:
        return self._unshifted(self._warp.inputs(x)) + self._shift(x)

    def _shift(self, x: Array) -> Array | float:
        residuals = self._residuals[self._anchors]
        if len(residuals) < 2:
            return float(residuals.sum())
        weights = 1 / (self._distances(x, self._x[self._anchors]) ** 4 + 1e-60)
        return weights @ residuals / weights.sum(axis=1)

    def _distances(self, a: Array, b: Array) -> Array:
        from scipy.spatial.distance import cdist

        scale = np.where(self._categorical, 1.0, self._scale)
        return cdist(self._plain.inputs(a) / scale, self._plain.inputs(b) / scale)


def _distrust(z: Array, away: Array, dimension: int) -> Array:
    """A noise that leaves the nearest points their say, and the farthest next to none."""
    spread = float(np.ptp(z[np.isfinite(z)])) if np.isfinite(z).any() else 0.0
    near = np.sort(away)[min(dimension + 1, len(away) - 1)]
    return 0.3 * spread * (np.maximum(away, near) / (away.max() or 1.0)) ** _FALL_OFF


def accuracy_of(observed: Array, predicted: Array) -> FitAccuracy:
    if not len(observed):
        return FitAccuracy(r2=1.0, rmse=0.0, mape=0.0)
    errors, nonzero = observed - predicted, observed != 0
    rmse = float(np.sqrt(np.mean(errors**2)))
    varies = np.ptp(observed) > 1e-12 * np.abs(observed).max()
    return FitAccuracy(
        r2=1 - (rmse / float(observed.std())) ** 2 if varies else 1.0,
        rmse=rmse,
        mape=100 * float(np.abs(errors[nonzero] / observed[nonzero]).mean())
        if nonzero.any()
        else 0.0,
        observed=observed.tolist(),
        predicted=predicted.tolist(),
    )
