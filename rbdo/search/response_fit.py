"""The responses, fitted over design and random variables together."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from rbdo.analysis.responses import OBJECTIVE, Output, Values
from rbdo.analysis.verification import Verification
from rbdo.arrays import Array, Mask
from rbdo.formula import Formula
from rbdo.optimization.measures import Performance, index_of
from rbdo.optimization.nominal import AtMeans
from rbdo.optimization.quantile import Joined, Quantile
from rbdo.optimization.solve import Solver
from rbdo.optimization.targets import Targets, TrackedDesignPoint
from rbdo.search import settings
from rbdo.search.features import MOST_SLOPED_INPUTS
from rbdo.search.first_queries import first_queries
from rbdo.search.fit import Fit, allowance
from rbdo.search.noise import Noise, measure_noise
from rbdo.search.observer import Observer
from rbdo.search.quantity import Quantity
from rbdo.search.requirements import Requirements
from rbdo.search.response_data import FittedResponse, ResponseData
from rbdo.search.state import Observation, Query, Setup
from rbdo.search.surrogate_responses import SAMPLED, SurrogateResponses
from rbdo.steps import Steps


class ResponseFit(Fit):
    """With `at`, over the random variables alone, at that design."""

    kind = "response"
    responses: SurrogateResponses

    def __init__(self, setup: Setup, requirements: Requirements, at: Array | None = None) -> None:
        super().__init__(setup, requirements)
        compiled, simulator, self.at = setup.compiled, setup.simulator, at
        has_targets = bool(setup.targets) and setup.options.method != "deterministic"
        self.scatters = has_targets or at is not None
        self.may_be_thin = bool(self.space.discrete.any())  # the next optimum lies far away
        formulas = dict(simulator.formulas)
        self.sources = {name: Formula(name) for name in sorted(compiled.responses)}
        self._labels = {name: name for name in self.sources}
        for number, (output, g) in enumerate(simulator.formulas.items()):
            if output.kind == "g" and not compiled.has_model:
                key = f"fitted_limit_state_{number}"
                formulas[output], self.sources[key], self._labels[key] = (
                    Formula(key),
                    g,
                    output.name,
                )
        self.observer = Observer(setup, self.sources)
        self.data = ResponseData(simulator, self.sources)
        # Among hundreds of responses, a plane serves each until it proves to matter.
        self._is_many = len(self.sources) > settings.WORKING_MODES
        self.minor = set(self.sources if self._is_many else ())
        self._fitted: dict[str, FittedResponse] = {}
        self._fitted = {name: self._new_fit(name, self._is_many) for name in self.sources}
        self.responses = SurrogateResponses(simulator, formulas, self._predict, self.safety_margins)
        self.noise: dict[str, Noise] | None = None
        """Of each response that has any; None until it has been measured."""
        self.latest: Observation | None = None
        self.boundary_calls = 0
        """Those made to place a sampled boundary."""

    def _new_fit(self, name: str, is_minor: bool) -> FittedResponse:
        options = self.setup.options
        family = None if is_minor else options.surrogate
        tuned = (f.quantity for n, f in self._fitted.items() if n not in self.minor and f.tuned_at)
        self.quantities[name] = Quantity(
            family, options.seed, like=next(tuned, None) if family and self._is_many else None
        )
        return FittedResponse(name, self.quantities[name], self.columns(name))

    def promote(self, outputs: Iterable[Output]) -> bool:
        """Give the responses behind these the family asked for. True if any lacked it."""
        names = {name for output in outputs for name in self.responses.reads(output)} & self.minor
        for name in sorted(names):
            self._fitted[name] = self._new_fit(name, is_minor=False)
            self.minor.remove(name)
            self.refit()
        return bool(names)

    @property
    def dimension(self) -> int:
        columns = np.any([fitted.columns for fitted in self._fitted.values()], axis=0)
        if self.scatters:
            columns &= ~np.isin(self.data.names, list(self.setup.compiled.followed))
        sloped = columns & np.isin(self.data.names, list(self.setup.simulator.gradient_inputs))
        return int(columns.sum() - (sloped.sum() - 1) * (sloped.sum() > MOST_SLOPED_INPUTS))

    def columns(self, name: str) -> Mask:
        """The inputs that a response may depend on, and that vary."""
        compiled, data, space = self.setup.compiled, self.data, self.space
        inputs = compiled.model.inputs if compiled.has_model else self.sources[name].all_names
        read = (
            compiled.inputs if inputs is None else (*inputs, *(compiled.model.stage_inputs or ()))
        )
        names = {name.partition(".")[0] for name in read} | set(read)
        if not self.scatters:
            names |= compiled.followed
        free = np.isin(data.names, np.array(space.names, str)[space.free]) & (self.at is None)
        columns = np.where(data.is_random, self.scatters, free) & np.isin(data.names, list(names))
        return columns if columns.any() else data.is_random == (self.at is not None)

    def first_queries(self, start: Array, earlier: Any) -> Steps:
        return first_queries(self, self.data, self.sources, start, earlier)

    def samples(self) -> Any:
        """The first and the latest."""
        data, size = self.data, self.dimension
        rows = np.arange(len(data))
        kept = (rows < size + 6) | (rows >= len(rows) - 3 * size - 6)
        kept &= ~np.isnan(data.points).any(axis=1)
        x = data.points[kept][:, data.is_random]
        return {"names": data.names.tolist(), "designs": data.designs[kept], "x": x}

    def tell(self, observations: Sequence[Observation]) -> None:
        self.data.add(observations, [self.x_of(seen.query) for seen in observations])
        self.designs = list(np.where(np.isnan(d := self.data.designs), self.space.start, d))
        self.boundary_calls += sum(seen.query.is_sampled for seen in observations)
        self.latest = next((seen for seen in observations if not seen.failure), self.latest)

    def true_values(self, observations: Sequence[Observation]) -> Values:
        """For the outputs of `responses`; NaN where the model failed."""
        designs = np.array([seen.query.design for seen in observations])
        x = np.reshape([self.x_of(seen.query) for seen in observations], (len(designs), -1))
        known = {
            name: np.array([seen.values.get(name, np.nan) for seen in observations])
            for name in self.sources
        }
        return Values(len(x), {**known, **self.responses.inputs(designs, x)}, {})

    def refit(self) -> None:
        self.require_data()
        reads = [(query, self.responses.reads(query.output)) for query in self.focus]
        for name, fitted in self._fitted.items():
            is_due = len(self.data) >= settings.RETUNE_INACTIVE * fitted.fitted_at
            if (
                fitted.fitted_at == len(self.data)
                and not self.is_local
                and not fitted.quantity.bends
            ):
                continue
            if name in self.minor and not is_due:
                continue
            queries = [query for query, names in reads if name in names]
            matters = any(query.matters for query in queries)
            focus = [
                self.data.point(q.design, self.x_of(q)) for q in queries if q.matters or not matters
            ]
            fitted.refit(
                self.data, self.setup.simulator, np.reshape(focus, (-1, len(self.data.names))),
                matters=matters and not self._is_many,
                local=self.is_local, noisy=name in (self.noise or ()),
            )  # fmt: skip

    def refit_all(self) -> None:
        """With the responses that the search keeps only roughly up to date."""
        for name in self.minor:
            if self._fitted[name].fitted_at < len(self.data):
                self._fitted[name].fitted_at = 0
        self.refit()

    @property
    def round_size(self) -> int:
        return 1 + 2 * self._is_many + len(self.data) // settings.POINTS_A_ROUND

    def measure_noise(self, design: Array) -> Steps:
        if self.noise is not None or self.latest is None or not self.setup.compiled.has_model:
            return
        self.refit()
        responses, self.noise = self.responses, {}
        designs = np.array([self.beside(Query(design), settings.NEARBY).design for _ in range(32)])
        u = np.random.default_rng(0).standard_normal((len(designs), responses.dimension))
        # A response that nothing scatters, such as a weight, is measured by what the design does.
        nearby = responses.values(designs, responses.physical_at_each(designs, None)).by_name
        scattered = responses.values(design, responses.physical(design, u * self.scatters)).by_name
        with np.errstate(invalid="ignore"):  # an infinite response has no spread, and no noise
            spreads = {n: max(scattered[n].std(), nearby[n].std() / 3) for n in self.sources}
        twins, self.noise = yield from measure_noise(self.setup, self.latest, self.data.y, spreads)
        if self.noise:
            self.tell(twins)
            for name in self.noise:
                self._fitted[name].fitted_at = self._fitted[name].tuned_at = 0

    def solver(self, targets: Targets, kappa: float = 0.0) -> Solver:
        options = self.setup.options
        changes = {"reliability": "fosm" if options.reliability == "fosm" else "form"}
        if kappa and options.method == "ria":
            changes["method"] = "sora"
        responses = self.responses.optimistic(kappa * self.least_doubt) if kappa else self.responses
        if self.requirements.quantiles.parts:
            responses = copy(responses)
            responses.differences = SAMPLED
        solver = Solver(responses, options.updated(changes), targets)
        if quantiles := self.requirements.quantiles.parts:
            parts = (
                quantile.on(responses, is_rough=bool(kappa)) for quantile in quantiles.values()
            )
            solver.at_means = Joined(solver.at_means, *parts)
        return solver

    def deciding(self, design: Array, targets: Targets) -> list[Query]:
        responses, options, queries = self.responses, self.setup.options, []
        for output in AtMeans(responses, options, targets, with_g=not self.scatters).outputs:
            if responses.reads(output):
                stepped = responses.at(output, self.steps(design), None)
                precision = self.precision(output, stepped)
                slack = 0.0 if output == OBJECTIVE else float(stepped[0])
                queries.append(self._judged(Query(design, None, output), slack, precision))
                if output != OBJECTIVE and output.name not in self.setup.compiled.equalities:
                    self.safety_margins[output] = self.caution * precision
        for track in targets.tracks if self.scatters else ():
            output, aim = Output("g", track.name), targets.beta(track.name)
            slack = Performance(responses, options, track, aim).read(design).value
            if responses.reads(output) and track.u is not None:
                query = Query(design, track.u, output)
                queries.append(self._judged(query, slack, settings.BETA_PRECISION * track.slope))
        quantiles = self.requirements.quantiles.parts.values()
        return queries + [query for q in quantiles for query in self._on_boundary(design, q)]

    def _judged(self, query: Query, slack: float, precision: float) -> Query:
        values = self.responses.values(query.design, self.x_of(query)[None])
        error, misfit, noise = (
            float(self.responses.effect(query.output, values, size)[0])
            for size in (self.error, self._misfit, self.noise_at)
        )
        return _scored(query, slack, max(precision, 2 * noise), error, misfit)

    def _on_boundary(self, design: Array, quantile: Quantile) -> list[Query]:
        """Where a sampled boundary is least certain, scored by the mean error along it."""
        margin = quantile.margin.on(self.responses, design)
        values = margin.values(quantile.anchors)
        errors, noise = (
            np.nan_to_num(self.responses.effect_on(margin, values, size))
            for size in (self.error, self.noise_at)
        )
        relaxation = settings.relaxation(self.boundary_calls, self.dimension)
        precision = settings.BOUNDARY_PRECISION * relaxation * quantile.slope
        precision = max(precision, 2 * float(noise.mean()))
        slack = float(quantile.on(self.responses).values(design[None])[0, 0])
        keys, anchors, queries = margin.tree.keys, quantile.anchors, list[Query]()
        modes = np.abs([margin.mode(key, values) - margin.of(values) for key in keys]).argmin(
            axis=0
        )
        weights = errors.copy()
        for _ in range(min(max(self.round_size, self.setup.options.batch or 1), len(anchors) // 2)):
            row = int(np.argmax(weights))
            weights *= np.minimum(np.linalg.norm(anchors - anchors[row], axis=1), 1.0)
            query = Query(design, anchors[row], Output("g", keys[modes[row]]), is_sampled=True)
            query = _scored(query, slack, precision, float(errors.mean()), 0.0)
            queries.append(replace(query, is_active=slack < 0.02 * quantile.slope))
        return queries

    def beside(self, query: Query, radius: float) -> Query:
        query = super().beside(query, radius)
        if query.u is None or not query.u.any():
            return query
        aside, length = self.rng.standard_normal(len(query.u)), np.linalg.norm(query.u)
        turned = query.u / length + min(6 * radius, 0.6) * aside / np.linalg.norm(aside)
        return replace(query, u=turned * length / np.linalg.norm(turned))

    def after(self, verification: Verification) -> list[Query]:
        points = [lowest.u for lowest in verification.lowest.values()]
        return [Query(verification.design, u) for u in (None, *points)]

    def betas(self, design: Array) -> Mapping[str, float]:
        form, betas = self.requirements.form, dict[str, float]()
        options = self.solver(form).options
        for track in form.tracks if self.scatters else ():
            aim, name = form.beta(track.name), self.requirements.owner[track.name]
            index = index_of(self.responses, options, TrackedDesignPoint(track.name, track.u), aim)
            reading = index.read(design)
            if not reading.error and np.isfinite(reading.value):
                beta = reading.value + aim + form.offsets.get(track.name, 0.0)
                betas[name] = min(beta, betas.get(name, np.inf))
        return betas

    def jumps(self, output: Output) -> bool:
        return any(self.quantities[name].jumps for name in self.responses.reads(output))

    def warnings(self) -> list[str]:
        return [
            f"The response {name} is {noise.cause} by about {noise.std:.2g}, which is "
            f"{noise.share:.1%} of its standard deviation. The fit smooths that, and the error of "
            "the sampled β includes it."
            for name, noise in list((self.noise or {}).items())[:3]
        ]

    def label(self, key: Any) -> str:
        return self._labels[key]

    def x_of(self, query: Query) -> Array:
        return self.setup.simulator.physical(query.design, query.u) if query.x is None else query.x

    def _predict(self, name: str, points: Array, errors: float) -> Array:
        fitted = self._fitted[name]
        return fitted.quantity.predict(fitted.features(points), errors)

    def error(self, name: str, points: Array) -> Array:
        fitted = self._fitted[name]
        return fitted.quantity.error(fitted.features(points))

    def std(self, name: str, points: Array) -> Array:
        fitted = self._fitted[name]
        return fitted.quantity.std(fitted.features(points))

    def _misfit(self, name: str, points: Array) -> Array:
        fitted = self._fitted[name]
        return fitted.quantity.misfit(fitted.features(points))

    def noise_at(self, name: str, points: Array) -> Array:
        noise = (self.noise or {}).get(name)
        return np.full(len(points), noise.std if noise else 0.0)


def _scored(query: Query, slack: float, precision: float, error: float, misfit: float) -> Query:
    allowed = allowance(slack, precision)
    score = error / allowed if np.isfinite(slack) else 2.0 * np.isnan(slack)
    matters = not slack > settings.INACTIVE_BEYOND * precision or score > 1
    is_active = query.output != OBJECTIVE and slack < 2 * precision
    return replace(
        query,
        score=score,
        misfit=misfit / allowed,
        matters=matters,
        is_active=is_active,
    )
