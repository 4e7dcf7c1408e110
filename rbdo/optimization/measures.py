"""A limit state's reliability as a function of the design, with cheap design sensitivities.

At a design point, a change of design acts to first order through g alone, so a gradient costs
one call for each design variable and no new search.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from rbdo.analysis.design_points import DesignPointSearch
from rbdo.analysis.form import ANGLE
from rbdo.analysis.hmv import UnsettledError, find_minimum
from rbdo.analysis.limit_state import Linearization, SearchError, StandardLimitState
from rbdo.analysis.moments import first_order_moments
from rbdo.analysis.responses import EXACT, ModelResponses, Output, Values
from rbdo.analysis.subset import SubsetSampler
from rbdo.arrays import Array
from rbdo.optimization.program import Part
from rbdo.optimization.targets import TrackedDesignPoint
from rbdo.problem.options import Options
from rbdo.variables import MAX_BETA

FAR = 4.0
"""A β this much above its target is only estimated, unless calls are cheap."""


@dataclass(frozen=True, eq=False)
class Reading:
    value: float
    anchors: Array | None = None
    """Points of standard normal space whose g moves with the value."""
    per_g: float = 1.0
    error: float = 0.0
    """The standard error of a sampled or roughly estimated value."""


class Measure(Part):
    """One column, which is zero where the limit state has exactly the β `aim`."""

    def __init__(
        self, simulator: ModelResponses, options: Options, track: TrackedDesignPoint, aim: float
    ) -> None:
        self.simulator, self.options, self.track, self.aim = simulator, options, track, aim
        self.output = Output("g", track.name)
        self._readings: dict[bytes, Reading] = {}
        self._needs_slope = True

    @property
    def units(self) -> Array:
        return np.ones(1)

    def read(self, design: Array) -> Reading:
        key = design.tobytes()
        if key not in self._readings:
            g = StandardLimitState(self.simulator.nominal, design, self.track.name)
            try:
                self._readings[key] = self._read(g)
            except SearchError:
                self._readings[key] = Reading(math.nan)
        return self._readings[key]

    def read_without_slope(self, design: Array) -> Reading:
        """For a caller that never asks for `nearby`: a sample's anchors take megabytes to keep."""
        self._needs_slope = False
        reading = self._readings[design.tobytes()] = replace(self.read(design), anchors=None)
        return reading

    def _read(self, g: StandardLimitState) -> Reading:
        raise NotImplementedError

    def values(self, designs: Array) -> Array:
        return np.array([[self.read(design).value] for design in designs])

    def _g(self, values: Values) -> Array:
        return self.simulator.output(self.output, values)

    def nearby(self, designs: Array) -> Array:
        reading = self.read(designs[0])
        if reading.anchors is None:
            return np.full((len(designs), 1), reading.value)
        simulator, count = self.simulator, len(reading.anchors)
        x = np.vstack([simulator.physical(design, reading.anchors) for design in designs])
        values = simulator.values(np.repeat(designs, count, axis=0), x, sampling=count > 1)
        g = self._g(values).reshape(len(designs), count).mean(axis=1)
        return (reading.value + reading.per_g * (g - g[0]))[:, None]


class _FirstOrder(Measure):
    is_screened = True

    @property
    def _angle(self) -> float:
        """A slope errs in proportion to it, but β only with its square."""
        if self.simulator.differences is EXACT:
            return 1e-4
        return ANGLE / 2 if self._needs_slope else ANGLE

    def _minimum(self, g: StandardLimitState) -> Linearization:
        # Calls of a fit are free, so there a design point that was missed once is sought anew.
        scans = self.simulator.is_surrogate and self.track.proven_at is not None
        start, damping = self.track.start(may_go_back=scans), self.options.hmv_damping
        try:
            lowest = find_minimum(
                g, self.aim, start, angle=self._angle, damping=damping, scans=scans
            )
        except UnsettledError as error:
            lowest = error.best
        self.track.u = lowest.u
        if lowest.is_usable:
            self.track.slope = lowest.slope
        return lowest

    def screen(self, designs: Array) -> Array:
        if self.track.u is None:
            self.read(designs[0])
        u = self.track.u
        if u is not None and (length := np.linalg.norm(u)) > self.aim:
            u = u * self.aim / length
        g = self.simulator.at(self.output, designs, u)
        return g[:, None] * (self.units / self.track.slope)


class Performance(_FirstOrder):
    """PMA's measure: the least g within the distance `aim`."""

    @property
    def units(self) -> Array:
        return np.array([self.track.slope])

    def _read(self, g: StandardLimitState) -> Reading:
        lowest = self._minimum(g)
        value = lowest.g
        if self.simulator.nominal is not self.simulator:
            value = float(self.simulator.at(self.output, g.design[None], lowest.u)[0])
        return Reading(value, lowest.u[None] if math.isfinite(value) else None)


class FormIndex(_FirstOrder):
    """RIA's measure: FORM's β less `aim`. Where FORM finds none, HMV's estimate stands in."""

    may_estimate = True
    _was_far = False

    def _read(self, g: StandardLimitState) -> Reading:
        is_thrifty = self.may_estimate and not self.simulator.compiled.model.cheap
        if self._was_far and is_thrifty:
            estimate = self._estimate(g)
            if estimate.value > FAR:
                return estimate
        search = DesignPointSearch(
            g,
            angle=self._angle,
            step_divisor=self.options.form_step_divisor,
            reach=min(self.aim + FAR + 2, MAX_BETA) if is_thrifty else MAX_BETA,
        )
        try:
            search.begin([] if self.track.u is None else [self.track.u])
        except SearchError:
            return self._estimate(g)
        point = search.points[0]
        self._was_far = point.beta > self.aim + FAR
        self.track.u, self.track.slope = max(point.beta, 1e-3) * point.alpha, point.slope
        return Reading(point.beta - self.aim, point.u[None], 1 / point.slope)

    def _estimate(self, g: StandardLimitState) -> Reading:
        lowest = self._minimum(g)
        self._was_far = lowest.g > 0
        if not lowest.is_usable or abs(lowest.g) > MAX_BETA * lowest.slope:
            return Reading(math.copysign(MAX_BETA, lowest.g), error=MAX_BETA / 3)
        value = lowest.g / lowest.slope
        return Reading(value, lowest.u[None], 1 / lowest.slope, error=abs(value) / 3)


class MomentIndex(Measure):
    """FOSM's β less `aim`."""

    def _read(self, g: StandardLimitState) -> Reading:
        try:
            return Reading(first_order_moments(g)[0] - self.aim)
        except SearchError:
            at_means = self.simulator.at(self.output, g.design[None], None)[0]
            return Reading(float(np.sign(at_means)) * MAX_BETA, error=MAX_BETA / 3)

    def nearby(self, designs: Array) -> Array:
        # The spread of g changes with the design too, and a difference of differences needs
        # long steps: take the slope over a ten-thousandth of the range, and scale it back.
        space, moves = self.simulator.space, designs - designs[0]
        reach = np.abs(moves / np.where(space.free, space.span, 1)).max(axis=1, keepdims=True)
        stretch = np.maximum(1e-4 / np.where(reach > 0, reach, 1), 1)
        stretch *= np.where(space.contains(designs[0] + stretch * moves), 1, -1)[:, None]
        values = self.values(designs[0] + stretch * moves)
        return values[0] + (values - values[0]) / stretch


class SubsetIndex(Measure):
    """Subset simulation's β less `aim`, on the same random numbers at every design."""

    def __init__(
        self,
        simulator: ModelResponses,
        options: Options,
        track: TrackedDesignPoint,
        aim: float,
        sampler: SubsetSampler,
    ) -> None:
        super().__init__(simulator, options, track, aim)
        self._sampler = sampler

    def _g(self, values: Values) -> Array:
        return self._margin.of(values)

    def _read(self, g: StandardLimitState) -> Reading:
        self._margin = self._sampler.margin(self.track.name, g.design)
        estimate = self._sampler.estimate(self.track.name, g.design, self.aim + 0.2)
        curve = estimate.exceedance
        assert curve is not None
        beta = float(np.clip(curve.beta_at(0.0), -MAX_BETA, MAX_BETA))
        if not abs(beta) < MAX_BETA:
            return Reading(beta - self.aim, error=MAX_BETA / 3)
        width = float(np.ptp(curve.thresholds)) / 20
        per_g = (curve.beta_at(-width) - curve.beta_at(width)) / (2 * width)
        error = min(estimate.cov, 1.0) / max(beta, 1.0)
        return Reading(beta - self.aim, estimate.critical, per_g, error)

    def sampling_errors(self, design: Array) -> Array:
        reading = self.read(design)
        return np.array([0.0 if reading.anchors is None else reading.error])


def common_sampler(
    simulator: ModelResponses, options: Options, tracks: Iterable[TrackedDesignPoint]
) -> SubsetSampler:
    """For the measures of these tracks to share, if they are sampled."""
    names, rng = [track.name for track in tracks], np.random.default_rng([options.seed, 4])
    return SubsetSampler(simulator, names, options.subset_samples, rng)


def index_of(
    simulator: ModelResponses,
    options: Options,
    track: TrackedDesignPoint,
    aim: float,
    sampler: SubsetSampler | None = None,
) -> Measure:
    """β by the method that a search can afford at every design."""
    if options.reliability == "subset":
        sampler = sampler or common_sampler(simulator, options, [track])
        return SubsetIndex(simulator, options, track, aim, sampler)
    kind = MomentIndex if options.reliability == "fosm" else FormIndex
    return kind(simulator, options, track, aim)
