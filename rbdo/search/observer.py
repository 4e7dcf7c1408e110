"""The only part of a search that runs the true model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from rbdo.analysis.design_points import DesignPointSearch
from rbdo.analysis.limit_state import SearchError, StandardLimitState
from rbdo.analysis.responses import OBJECTIVE, Output, Values
from rbdo.arrays import Array
from rbdo.formula import Formula
from rbdo.optimization.measures import FAR, Measure, common_sampler, index_of
from rbdo.optimization.nominal import AtMeans
from rbdo.optimization.targets import ALIKE, Targets, TrackedDesignPoint
from rbdo.search import settings
from rbdo.search.state import Analysis, Observation, Query, Setup
from rbdo.variables import MAX_BETA


class Observer:
    """Answers an `Analysis` with its outcome, and a `Query` with one call's `sources`."""

    def __init__(self, setup: Setup, sources: Mapping[str, Formula] | None = None) -> None:
        self.setup, self._sources = setup, sources or {}

    def observe(self, queries: Sequence[Any]) -> list[Any]:
        if isinstance(queries[0], Analysis):
            return [query.work(self.setup.simulator) for query in queries]
        return self._observe(queries)

    def _observe(self, queries: Sequence[Query]) -> list[Observation]:
        simulator = self.setup.simulator
        x = [simulator.physical(q.design, q.u) if q.x is None else q.x for q in queries]
        designs = np.array([query.design for query in queries])
        batch = simulator.inputs(designs, np.reshape(x, (len(queries), -1)))
        evaluations = simulator.respond(batch)
        named = Values(len(queries), {**evaluations.responses, **batch}, {})
        columns = {name: named.of(source).tolist() for name, source in self._sources.items()}
        observations = []
        for row, query in enumerate(queries):
            values = {name: column[row] for name, column in columns.items()}
            if any(map(math.isnan, values.values())):
                failure = evaluations.errors.get(row, "a limit state is NaN")
                observations.append(Observation(query, failure=failure))
                continue
            gradients = {
                name: {by: float(slopes[row]) for by, slopes in by_input.items()}
                for name, by_input in evaluations.gradients.items()
            }
            observations.append(Observation(query, values, gradients))
        return observations


class BetaObserver(Observer):
    """Answers a `Query` with a reliability analysis of its design."""

    def __init__(self, setup: Setup, targets: Targets) -> None:
        super().__init__(setup)
        self._targets = targets
        self._is_deterministic = setup.options.method == "deterministic"
        self.at_means = AtMeans(
            setup.simulator, setup.options, targets, with_g=self._is_deterministic
        )
        self._measures: dict[TrackedDesignPoint, Measure] = {}
        self._sampler = common_sampler(setup.simulator, setup.options, targets.tracks)
        self._ends: dict[bytes, dict[TrackedDesignPoint, Array | None]] = {}

    def _observe(self, queries: Sequence[Query]) -> list[Observation]:
        setup, observations = self.setup, list[Observation]()
        for first in range(0, len(queries), settings.CACHED_STAGES):
            some = queries[first : first + settings.CACHED_STAGES]
            if setup.compiled.model.stage_inputs and len(some) > 1:
                # One batch, so that the workers share the costly stages.
                setup.simulator.at(OBJECTIVE, np.array([query.design for query in some]), None)
            for query in some:
                if len(queries) > 2 * (setup.options.batch or 1):
                    setup.announce("sampling designs", len(observations) / len(queries))
                observations.append(self._analyse(query))
        return observations

    def _analyse(self, query: Query) -> Observation:
        setup, design = self.setup, query.design
        row = self.at_means.values(design[None])[0]
        if np.isnan(row).any():
            return Observation(query, failure="the model fails at the means")
        row[0] *= setup.compiled.sense
        values, errors = dict(zip(self.at_means.outputs, row.tolist(), strict=True)), {}
        if self._is_deterministic:
            return Observation(query, values)
        if self._ends:
            self.resume_from(design)
        elif setup.options.reliability not in ("fosm", "subset"):
            self._find_failure_modes(design)
        for track in self._targets.tracks:
            if track not in self._measures:
                aim = self._targets.beta(track.name)
                self._measures[track] = index_of(
                    setup.simulator, setup.options, track, aim, self._sampler
                )
            measure, output = self._measures[track], Output("beta", track.name)
            reading = measure.read_without_slope(design)
            if np.isnan(reading.value):
                return Observation(query, failure=f"{track.name} has no β")
            if reading.value + measure.aim < values.get(output, np.inf):
                values[output], errors[output] = reading.value + measure.aim, reading.error
        self._ends[design.tobytes()] = {track: track.u for track in self._targets.tracks}
        return Observation(query, values, errors=errors)

    def _find_failure_modes(self, design: Array) -> None:
        """One that only verification finds would spoil every sample taken until then."""
        for name in self._targets.required:
            search = DesignPointSearch(
                StandardLimitState(self.setup.simulator, design, name),
                reach=min(self._targets.beta(name) + FAR, MAX_BETA),
            )
            with suppress(SearchError):
                search.begin()
                first = search.points[0]
                search.look_further()
                for point in (first, *search.points):
                    if 0 < point.beta < search.points[0].beta + settings.RIVALS_WITHIN:
                        self._targets.follow(name, point.u, ALIKE)

    def resume_from(self, design: Array) -> None:
        """Start each search for a design point where it ended at the nearest design."""
        if self._ends:
            designs = np.array([np.frombuffer(key) for key in self._ends])
            nearest = designs[np.argmin(self.setup.compiled.space.distance(designs, design))]
            for track in self._targets.tracks:
                track.u = self._ends[nearest.tobytes()].get(track, track.u)
