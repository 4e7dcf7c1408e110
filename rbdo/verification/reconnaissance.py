"""Learning at one design, until the fit knows every region of failure well enough to be checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from scipy.special import ndtr

from rbdo.analysis.limit_state import StandardLimitState
from rbdo.analysis.margin import Margin
from rbdo.arrays import Array
from rbdo.search import settings as search_settings
from rbdo.search.response_fit import ResponseFit
from rbdo.search.state import Observation, Query
from rbdo.steps import Steps, together, translated
from rbdo.verification import settings
from rbdo.verification.forecast import Forecast
from rbdo.verification.hidden_modes import HiddenModes, Surprise
from rbdo.verification.survey import Suspect, nearest_failure, probes

_CANDIDATES = 60
_MOST_SURPRISES = 3  # that are traced back in one round


class Reconnaissance:
    """It keeps the calls of one design for the next, where that is near."""

    def __init__(self, fit: ResponseFit, names: Sequence[str], rng: np.random.Generator) -> None:
        self.fit, self._names, self._rng = fit, names, rng
        self.calls: list[Observation] = []
        self.forecasts: dict[str, Forecast] = {}
        self.is_surveyed = False
        may_kink = fit.dimension <= search_settings.MOST_TREND_INPUTS
        self.hidden = HiddenModes(
            search_settings.MOST_PLANES if may_kink else settings.HIDDEN_A_LOOK
        )
        self._starts: dict[str, Sequence[Array]] = {}
        self._probes: list[Array] = []
        """The design of each."""

    def begin(self, design: Array, starts: Mapping[str, Sequence[Array]]) -> None:
        self.design, self._starts = design, dict(starts)
        self.forecasts, self.is_surveyed = {}, False

    def learn(self, queries: Sequence[Query]) -> Steps:
        observations = yield from self.fit.learn(queries)
        self.calls += observations
        return observations

    def forecast(self, names: Sequence[str] | None = None) -> None:
        """Refit, and renew the forecasts of these; or of all."""
        fit = self.fit
        fit.refit_all() if names is None else fit.refit()
        for name in self._names if names is None else names:
            forecast = Forecast(fit, self.design, name, self._starts, self._rng)
            if forecast.slack < 2 * settings.NEAR and fit.promote(forecast.outputs):
                forecast = Forecast(fit, self.design, name, self._starts, self._rng)
            self.forecasts[name] = forecast
            self._starts |= {
                key: [p.u for k, p in forecast.modes if k == key] for key, _ in forecast.modes
            }
            self._starts[name] = forecast.points

    def survey(
        self, betas: Mapping[str, float], also: Sequence[Query] = (), anew: bool = False
    ) -> Steps:
        """Probe for hidden regions within each β, and trace back those that are found.

        Earlier probes near this design count, unless it looks `anew`. Returns whether it made any.
        """
        fit, simulator, before = self.fit, self.fit.setup.simulator, len(self._probes)
        columns = np.unique(
            [c for name in betas for c in StandardLimitState(simulator, self.design, name).columns]
        ).astype(int)
        for allowed in (0.5,) if anew else (1.0, 1.5):
            fit.refit_all()
            margins = [Margin(fit.responses, self.design, name) for name in betas]
            made = 0 if anew else sum(map(self._is_near, self._probes))
            most = int(allowed * settings.most_probes(len(columns))) - made
            points = probes(*self._suspects(margins, betas), columns, most, self._rng)
            if not len(points) and not also:
                self.hidden.is_finding &= not anew  # no direction is left open
                break
            with simulator.evaluator.probing():
                observations = yield from self.learn(
                    [*(Query(self.design, u) for u in points), *also]
                )
            self._probes += [self.design] * len(points)
            surprises, also = self._surprises(margins, betas, observations[: len(points)]), ()
            ask = partial(translated, query_of=partial(Query, self.design), ask=self.learn)
            sure = list(filter(_was_sure, surprises))[:_MOST_SURPRISES]
            if len(points) and len(columns) > settings.MANY_VARIABLES:
                yield from ask(self.hidden.follow_up(surprises))
            if not sure or self.hidden.is_finding:
                break
            yield from ask(together([nearest_failure(s.u, s.fails, s.beta) for s in sure]))
        self.is_surveyed = not self.hidden.is_finding
        return len(self._probes) > before

    def _is_near(self, design: Array) -> bool:
        return bool(self.fit.space.distance(design, self.design) <= settings.SAME_SURVEY)

    def _suspects(
        self, margins: Sequence[Margin], betas: Mapping[str, float]
    ) -> tuple[list[Suspect], Array]:
        near = [s for s in self.calls if s.query.u is not None and self._is_near(s.query.design)]
        calls = np.reshape([seen.query.u for seen in near], (-1, self.fit.responses.dimension))
        values = self.fit.true_values(near) if near else None
        suspects = [
            Suspect(m, betas[m.name], m.of(values) > 0 if values else np.zeros(0, bool))
            for m in margins
        ]
        return suspects, calls

    def _surprises(
        self, margins: Sequence[Margin], betas: Mapping[str, float], seen: Sequence[Observation]
    ) -> list[Surprise]:
        """The probes that failed far short of the fit's g, or that did not run."""
        if not seen:
            return []
        fit, found = self.fit, dict[int, Surprise]()
        values, u = fit.true_values(seen), np.array([probe.query.u for probe in seen])
        for margin in margins:
            at_medians, expected, true = margin(0 * u[:1])[0], margin(u), margin.of(values)

            def fails(seen: Observation, margin: Margin = margin) -> bool:
                return not margin.of(fit.true_values([seen]))[0] > 0

            is_close = expected - true <= settings.SURPRISE * at_medians
            for row in np.flatnonzero((expected > 0) & ~(true > 0) & ~is_close).tolist():
                if row not in found or not _was_sure(found[row]):
                    beta, has_run = betas[margin.name], not seen[row].failure
                    found[row] = Surprise(margin.name, u[row], fails, margin, beta, has_run)
        return list(found.values())

    def refine(self, most: int) -> Steps:
        """Call the model where a wrong sign would move pf most: the U function of AK-MCS."""
        fit, spent = self.fit, 0
        self.forecast()
        while spent < most:
            doubtful = [name for name, f in self.forecasts.items() if self._doubt(f) > 1]
            if not doubtful:
                break
            doubtful.sort(key=lambda name: -self._doubt(self.forecasts[name]))
            if not fit.promote(o for name in doubtful[:8] for o in self.forecasts[name].outputs):
                count = max(fit.setup.options.batch or 1, fit.round_size)
                points = self._least_certain(doubtful[:count], count)
                fit.setup.announce(f"verifying: placing the boundary of {doubtful[0]}", 0.3)
                yield from self.learn([Query(self.design, u, is_sampled=True) for u in points])
                spent += len(points)
            self.forecast(doubtful)
        if spent:
            self.forecast()

    def _doubt(self, forecast: Forecast) -> float:
        """The probability of a wrong sign, over what the verdict can bear."""
        fit, samples, pf = self.fit, forecast.samples, forecast.samples.pf
        allowed = pf if forecast.target is None else float(ndtr(-forecast.target))
        relaxation = search_settings.relaxation(fit.boundary_calls, fit.dimension)
        bearable = settings.DOUBT * relaxation * allowed + abs(pf - allowed) / 3
        remote = float(samples.weights @ (forecast.wrong_sign * forecast.remote))
        bearable_remote = settings.REMOTE_DOUBT * allowed + abs(pf - allowed) / 3
        return max(forecast.doubt / max(bearable, 1e-15), remote / max(bearable_remote, 1e-15))

    def _least_certain(self, names: Sequence[str], count: int) -> list[Array]:
        chosen = []
        for number, name in enumerate(names):
            forecast = self.forecasts[name]
            rows = forecast.samples.resampled(_CANDIDATES, forecast.wrong_sign, self._rng)
            u = forecast.samples.u[rows]
            scores = forecast.wrong_sign[rows] * forecast.std(u)
            for _ in range(len(range(number, count, len(names)))):
                chosen.append(u[np.argmax(scores)])
                scores = scores * np.minimum(np.linalg.norm(u - chosen[-1], axis=1), 1.0)
        return chosen


def _was_sure(surprise: Surprise) -> bool:
    """Whether the fit had the probe well on the safe side, and not just beside its boundary."""
    at_medians, expected = surprise.believed(np.array([0 * surprise.u, surprise.u]))
    return bool(expected > settings.SURPRISE * at_medians)
