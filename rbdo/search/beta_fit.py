"""β, fitted over the design variables: each sample is a reliability analysis on the true model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from rbdo.analysis.responses import OBJECTIVE, Output, Values
from rbdo.analysis.verification import Verification
from rbdo.arrays import Array
from rbdo.errors import InputError
from rbdo.optimization.program import Part, Solution
from rbdo.optimization.solve import Solver
from rbdo.optimization.targets import Targets
from rbdo.search import settings
from rbdo.search.fit import Fit, allowance
from rbdo.search.observer import BetaObserver
from rbdo.search.quantity import Data, Quantity
from rbdo.search.requirements import Requirements
from rbdo.search.response_data import log_floors
from rbdo.search.state import Observation, Query, Setup
from rbdo.search.surrogate_responses import FITTED
from rbdo.search.warp import Warp
from rbdo.steps import Steps
from rbdo.variables import MAX_BETA

_LEAST_LOGGED = 0.05  # of an upper bound: a logarithm would stretch the rest of a range too far
_SPARE_POINTS = 3  # beyond one for each input, before two planes can be told apart
_PLANE_ERROR = 0.1  # in β, about the best that a plane does


class BetaFit(Fit):
    kind = "beta"
    observer: BetaObserver

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, Requirements(setup, splits=False, samples=False))
        simulator, options = setup.simulator, setup.options
        self.targets = self.requirements.form
        self.observer = BetaObserver(setup, self.targets)
        self.at_means = self.observer.at_means
        self.responses = copy(simulator)
        self.responses.differences, self.responses.is_surrogate = FITTED, True
        names = () if options.method == "deterministic" else self.targets.required
        self.indices = [Output("beta", name) for name in names]
        costly = [
            output
            for output in self.at_means.outputs
            if simulator.needs_model(output) or simulator.formulas[output].statistics
        ]
        self.quantities = {
            output: Quantity(options.surrogate, options.seed, may_warp=output.kind != "beta")
            for output in (*self.indices, *costly)
        }
        self._observations: dict[bytes, Observation] = {}
        self._misses: dict[Output, list[float]] = {}
        self._tracks = len(self.targets.tracks)
        self.is_sampled = options.reliability == "subset"
        self._is_staged = bool(setup.compiled.model.stage_inputs) and not self.is_sampled
        self.may_be_thin = self._is_staged
        free = self.space.free if self.space.free.any() else ~self.space.free
        self.columns = np.isin(self.space.feature_names, np.array(self.space.names)[free])

    @property
    def dimension(self) -> int:
        return int(self.columns.sum())

    def first_queries(self, start: Array, earlier: Any) -> Steps:
        yield from ()
        designs = []
        for values in earlier if isinstance(earlier, list) else ():
            try:
                designs.append(self.space.encode(values))
            except InputError:
                continue
        is_defined = self.setup.simulator.is_defined
        designs = [d for d in designs if self.space.contains(d) and is_defined(d)]
        if len(designs) <= self.dimension + 1:
            # A costly first stage is better spent near the optimum, once a plane can be fitted.
            count = self.first_count((1 if self._is_staged else 2) * self.dimension + 1, 1)
            designs = [start, *self.hypercube(count)[0]]
        return [Query(design) for design in designs]

    def samples(self) -> Any:
        """The first and the latest."""
        first, latest = 2 * self.dimension + 2, 3 * self.dimension + 6
        kept = [*self.designs[:first], *self.designs[first:][-latest:]]
        return [self.space.decode(design) for design in kept]

    def tell(self, observations: Sequence[Observation]) -> None:
        for seen in observations:
            if self.focus and not (seen.failure or self.is_sampled):
                self._score_forecast(seen)
        self._observations |= {o.query.design.tobytes(): o for o in observations if not o.failure}
        self.designs = [seen.query.design for seen in self._observations.values()]
        self._tracks = len(self.targets.tracks)

    def _score_forecast(self, seen: Observation) -> None:
        """Note by how many of its standard errors the fit missed each β that may matter."""
        x = self._features(seen.query.design[None])
        for output in self.indices:
            quantity, beta = self.quantities[output], seen.values[output]
            if abs(beta - self.targets.beta(output.name)) < settings.EXACT_WITHIN:
                std = np.hypot(quantity.std(x)[0], settings.BETA_PRECISION)
                self._misses.setdefault(output, []).append(abs(quantity.predict(x)[0] - beta) / std)

    def data(self, output: Output, exact_within: float = settings.EXACT_WITHIN) -> Data:
        observations = self._observations.values()
        y = np.array([seen.values[output] for seen in observations])
        noise = np.array([seen.errors.get(output, 0.0) for seen in observations])
        if output.kind == "beta":
            aim = self.targets.beta(output.name)
            y, loosened = _tamed(y, noise, aim, exact_within)
            noise = np.maximum(loosened, noise * (np.abs(y - aim) < 2) * self.is_sampled)
        choices = np.flatnonzero(self.space.feature_is_categorical[self.columns]).tolist()
        x, floors = self._features(np.array(self.designs)), log_floors(self.responses)[self.columns]
        if output.kind == "beta":
            floors = _straighter(x, y, noise, floors, self._size_floors())
        return Data(x, y, choices, noise=noise, floors=floors)

    def _size_floors(self) -> Array:
        """For each variable with positive bounds, the value below which its log is not taken."""
        space = self.space
        sizes = {
            name: max(lower / 2, _LEAST_LOGGED * upper)
            for name, lower, upper in zip(space.names, space.lower, space.upper, strict=True)
            if space.variables[name].choices is None and lower > 0
        }
        return np.array([sizes.get(name, np.nan) for name in space.feature_names])[self.columns]

    def _features(self, designs: Array) -> Array:
        return self.space.features(designs)[:, self.columns]

    def refit(self) -> None:
        self.require_data()
        designs = np.reshape(
            [query.design for query in self.focus[:1]], (-1, len(self.space.names))
        )
        for output, quantity in self.quantities.items():
            noisy = self.is_sampled and output.kind == "beta"
            focus = self._features(designs)
            quantity.fit(self.data(output), focus, local=self.is_local, tune=True, noisy=noisy)

    def solver(self, targets: Targets, kappa: float = 0.0) -> Solver:
        # β is in the fitted part, so the solver has no design points to follow.
        solver = Solver(self.responses, self.setup.options, Targets({}))
        solver.at_means = _OnTheFit(self, kappa)
        return solver

    def predict(self, output: Output, designs: Array, errors: float = 0.0) -> Array:
        errors *= self._doubt(output)
        return self.quantities[output].predict(self._features(designs), errors)

    def _doubt(self, output: Output) -> float:
        """The factor on a standard error: by how much it has understated the errors so far."""
        if output.kind != "beta" or self.is_sampled:
            return 1.0
        misses = float(np.sqrt(np.mean(np.square(self._misses.get(output, [1.0])))))
        return float(np.clip(misses, self.least_doubt, settings.MOST_DOUBT))

    def deciding(self, design: Array, targets: Targets) -> list[Query]:
        score, misfit, x = 0.0, 0.0, self._features(design[None])
        for output, quantity in self.quantities.items():
            stepped = self.predict(output, self.steps(design))
            if output.kind == "beta":
                precision = max(settings.BETA_PRECISION, 0.6 * self._sampling_error(output))
                slack = stepped[0] - self.targets.beta(output.name)
            else:
                precision = self.precision(output, stepped)
                slack = 0.0 if output == OBJECTIVE else stepped[0]
                if output != OBJECTIVE and output.name not in self.setup.compiled.equalities:
                    self.safety_margins[output] = self.caution * precision
            allowed = allowance(slack, precision)
            score = max(score, float(quantity.error(x)[0]) / allowed)
            misfit = max(misfit, float(quantity.misfit(x)[0]) / allowed)
        return [Query(design, score=score, misfit=misfit)]

    def _sampling_error(self, output: Output) -> float:
        """Of the sample whose β is nearest to the target."""
        if not self.is_sampled:
            return 0.0
        aim = self.targets.beta(output.name)
        nearest = min(self._observations.values(), key=lambda seen: abs(seen.values[output] - aim))
        return nearest.errors[output]

    def after(self, verification: Verification) -> list[Query]:
        """The design; and its neighbours again, if a design point was overlooked."""
        design, designs = verification.design, np.array(self.designs)
        is_incomplete = bool(self.indices) and self._tracks < len(self.targets.tracks)
        is_cheap = self.setup.compiled.model.cheap
        count = 2 * settings.CACHED_STAGES - 4 if is_cheap else 2 * self.dimension + 2
        near = designs[np.argsort(self.space.distance(designs, design))[:count]]
        return [Query(d) for d in (design, *(near if is_incomplete else ()))]

    def safe_sample(self) -> Solution | None:
        cost, *margins = self.at_means.outputs
        least = dict.fromkeys(margins, 0.0) | {o: self.targets.beta(o.name) for o in self.indices}
        safe = [
            Solution(seen.query.design, self.setup.compiled.sense * seen.values[cost], False)
            for seen in self._observations.values()
            if all(seen.values[output] >= value for output, value in least.items())
        ]
        return min(safe, key=lambda solution: solution.cost, default=None)

    def betas(self, design: Array) -> Mapping[str, float]:
        offsets = self.targets.offsets
        return {
            output.name: float(self.predict(output, design[None])[0]) + offsets.get(output.name, 0)
            for output in self.indices
        }

    def label(self, key: Any) -> str:
        return label_of(key)


def _tamed(betas: Array, errors: Array, aim: float, exact_within: float) -> tuple[Array, Array]:
    """The values and the noise to fit. Far from its aim β has kinks and caps that spoil a fit."""
    if (known := np.abs(betas - aim) < 0.999 * MAX_BETA).any():
        # An endless β says only which side a design is on, so it joins the range of the others.
        ends = min(betas[known].min(), aim - 2) - 1, max(betas[known].max(), aim + 2) + 1
        betas, errors = np.clip(betas, *ends), np.where(known, errors, 0.3)
    beyond = np.abs(betas - aim)
    noise = np.hypot(errors, 0.01 * np.maximum(beyond - beyond.min() - exact_within, 0) ** 2)
    # The nearest sample on each side is held exactly, or the fit could overlook that whole side.
    for side in (betas < aim, betas >= aim):
        noise[side & (beyond == beyond.min(where=side, initial=np.inf))] = 0
    return betas, noise


def _straighter(x: Array, betas: Array, noise: Array, plain: Array, sizes: Array) -> Array:
    """The floors of the logarithms to take: of the sizes too, unless the data speak against it.

    A resistance is nearly a power law of the sizes, and β nearly linear in its logarithm.
    """
    logged = np.where(np.isnan(plain), sizes, plain)
    if len(x) < x.shape[1] + _SPARE_POINTS:
        return logged
    weights = 1 / np.hypot(noise, _PLANE_ERROR)

    def scatter(floors: Array) -> float:
        inputs = Warp(floors).inputs(x)
        inputs = (inputs - inputs.mean(axis=0)) / np.maximum(np.ptp(inputs, axis=0), 1e-300)
        terms, y = np.column_stack([weights, inputs * weights[:, None]]), weights * betas
        return float(np.linalg.norm(y - terms @ np.linalg.lstsq(terms, y)[0]))

    return logged if scatter(logged) <= scatter(plain) else plain


def label_of(output: Output) -> str:
    return f"β {output.name}" if output.kind == "beta" else output.name or "objective"


class _OnTheFit(Part):
    """The cost, the margins and each β less its aim. What is a plain formula stays exact."""

    def __init__(self, fit: BetaFit, kappa: float) -> None:
        self._fit, self._targets, self._kappa = fit, fit.targets, kappa
        self._outputs = [*fit.at_means.outputs, *fit.indices]

    @property
    def units(self) -> Array:
        return np.array([1.0 if output.kind == "beta" else np.nan for output in self._outputs])

    @property
    def equalities(self) -> list[int]:
        return self._fit.at_means.equalities

    def values(self, designs: Array) -> Array:
        fit, simulator = self._fit, self._fit.responses
        inputs = simulator.inputs(designs, simulator.physical_at_each(designs, None))
        columns = []
        for output in self._outputs:
            sense = simulator.compiled.sense if output == OBJECTIVE else -1.0
            if output in fit.quantities:
                column = fit.predict(output, designs, -sense * self._kappa)
            else:
                column = simulator.output(output, Values(len(designs), inputs, {}))
            least = (
                self._targets.beta(output.name)
                if output.kind == "beta"
                else fit.safety_margins.get(output, 0.0)
            )
            columns.append(sense * column if output == OBJECTIVE else column - least)
        margins, at_means = np.column_stack(columns), fit.at_means
        for first in self.equalities:
            name = self._outputs[first].name
            if self._outputs[first] not in fit.quantities:
                band = at_means.tolerance(name, designs, Values(len(designs), inputs, {})) / 2
                margins[:, first : first + 2] += band[:, None]
        return margins
