"""What every flutter model shares: the responses, their gradients and the report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from flutter import AeroelasticSystem, Modes, Stability, solve
from flutter.derivatives import Array, as_vector
from flutter.instability import onset_shifts
from rbdo.models import Batch, Case, Gradients, Model, ModelContext, Point, Table
from studies.adapters.wind import figures as flutter_figures
from studies.adapters.wind import report as flutter_report
from studies.adapters.wind.aerodynamics import Aerodynamics
from studies.adapters.wind.checks import Check, Expansion, State
from studies.adapters.wind.gusts import Gusts
from studies.adapters.wind.humps import Hump, HumpSearch
from studies.adapters.wind.settings import AerodynamicSettings
from studies.adapters.wind.shedding import Shedding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["AerodynamicSettings", "FlutterModel", "Structure"]

_ONSETS = ("flutter_speed", "flutter_speed_2", "flutter_speed_3")
_UNITS = {
    "critical_speed": "m/s",
    "flutter_speed": "m/s",
    "flutter_frequency": "Hz",
    "divergence_speed": "m/s",
} | dict.fromkeys(_ONSETS, "m/s")
_STEP = 1e-5
_ONE_SIDED_STEP = 1e-7


@dataclass(frozen=True)
class Structure:
    """The outcome of a model's first stage.

    Attributes:
        modes: In still air.
        responses: Those that the first stage already knows.
        detail: Whatever else the model needs for its own tables and figures.
        drag: The wind's drag on cables, as `flutter.WindLoad.cable_drag`.
    """

    modes: Modes
    responses: Mapping[str, float] = field(default_factory=dict)
    detail: Any = None
    drag: Array | None = None


class FlutterModel(Model):
    """Flutter and divergence of some modes; static wind, buffeting and vortex shedding if asked.

    A model with a costly structure names its `stage_inputs` and returns a `Structure` from
    `prepare`. One whose modes cost nothing names its `modal_inputs` and overrides `modes_at`.

    Args:
        settings: The aerodynamic keys of `[model]`.
        context: The study around the model.
        stage_inputs: The names that `prepare` reads.
        structural_units: The unit of each of `Structure.responses`.
        modal_inputs: The names that `modes_at` reads.
        checks: The model's own further responses.
        is_section: Whether the modes are those of a rigid section, on which gusts act as one.
    """

    cheap = True

    def __init__(
        self,
        settings: AerodynamicSettings,
        context: ModelContext,
        *,
        stage_inputs: Iterable[str] | None = None,
        structural_units: Mapping[str, str] | None = None,
        modal_inputs: Iterable[str] = (),
        checks: Iterable[Check] = (),
        is_section: bool = False,
    ) -> None:
        aerodynamics = self.aerodynamics = Aerodynamics(settings, context)
        gusts = settings.turbulence and Gusts(
            settings.turbulence, aerodynamics, context, is_section
        )
        shedding = settings.vortex and Shedding(settings.vortex, aerodynamics, context)
        self._gusts = gusts
        self._checks = [check for check in (gusts, shedding, *checks) if check]
        scatter, own_random = aerodynamics.scatter, gusts.random if gusts else {}
        self.random, self.groups = {**scatter.random, **own_random}, scatter.groups
        self.correlation = scatter.correlation
        self.stage_inputs = None if stage_inputs is None else tuple(stage_inputs)
        staged = self.stage_inputs or ()
        self._flutter_inputs = {*aerodynamics.formula_names, *modal_inputs, *staged}
        names = sorted(self._flutter_inputs.union(*(c.inputs for c in self._checks)) - set(staged))
        self.inputs = (*staged, *names, *scatter.random)
        self._loads = {n: v for n, v in context.random.items() if n not in self._flutter_inputs}
        self._typical = {
            name: _typical_size(name, context)
            for name in names
            if name in context.design or name in context.random
        } | dict.fromkeys(own_random, 1.0)
        self.gradient_inputs = (*self._typical, *scatter.random)
        self.units = {**_UNITS, **(structural_units or {})}
        self.units |= {name: unit for check in self._checks for name, unit in check.units.items()}
        self.responses = tuple(self.units)
        self.branches = {
            "critical_speed": (*_ONSETS, "divergence_speed"),
            "flutter_speed": _ONSETS[1:],
        }
        self.assumptions = flutter_report.assumptions(aerodynamics, context.start)

    def modes_at(self, point: Point, prepared: Any) -> Modes:
        """The modes in still air.

        Args:
            point: A value for each of the model's inputs.
            prepared: What `prepare` gave for that point.
        """
        return prepared.modes

    def system_at(self, point: Point, prepared: Any) -> AeroelasticSystem:
        """The bridge in the wind, at a `point` with its `prepared` first stage."""
        return self.aerodynamics.system(self.modes_at(point, prepared), point)

    def stability_at(self, point: Point, prepared: Any) -> Stability:
        """The lowest instabilities, at a `point` with its `prepared` first stage."""
        return self._state_at(point, prepared).stability

    def _state_at(self, point: Point, prepared: Any) -> State:
        system, highest = self.system_at(point, prepared), self.aerodynamics.settings.highest_speed
        return State(point, prepared, system, solve(system, highest, onsets=len(_ONSETS)))

    def _require_stations_within(self, first: float, last: float) -> None:
        if self._gusts:
            self._gusts.require_on_deck(first, last)

    def evaluate(self, batch: Batch, prepared: Any) -> Batch:
        count = max((len(values) for values in batch.values()), default=1)
        rows = []
        for index in range(count):
            state = self._state_at({name: v[index] for name, v in batch.items()}, prepared)
            rows.append(_responses(state.stability, prepared))
            for check in self._checks:
                rows[-1] |= check.responses(state)
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def differentiate(self, point: Point, prepared: Any) -> tuple[Mapping[str, float], Gradients]:
        state = self._state_at(point, prepared)
        stability = state.stability
        gradients = self._by_table_points(stability, point)
        for name in (name for name in self._typical if name in self._flutter_inputs):
            for response, slope in self._by_variable(stability, name, point, prepared).items():
                gradients.setdefault(response, {})[name] = slope
        flutter_governs = stability.flutter_speed <= stability.divergence_speed
        governing = "flutter_speed" if flutter_governs else "divergence_speed"
        gradients["critical_speed"] = gradients.get(governing, {})
        responses = _responses(stability, prepared)
        for check in self._checks:
            expansion = check.expand(state)
            responses |= expansion.responses
            gradients |= self._of_check(check, expansion, state)
        return responses, gradients

    def _of_check(
        self, check: Check, known: Expansion, state: State
    ) -> dict[str, dict[str, float]]:
        gradients = {
            response: dict(known.by_table_points.get(response, {}))
            for response, value in known.responses.items()
            if np.isfinite(value)
        }
        read = check.inputs | (self._flutter_inputs if check.follows_flutter_inputs else set())
        for name in (name for name in self._typical if name in read and gradients):
            step = _ONE_SIDED_STEP * max(abs(state.point[name]), self._typical[name])
            try:
                moved = known.nearby(self._moved(state, name, step))
            except ValueError:  # just past a limit, such as the end of a table of shapes
                step = -step
                moved = known.nearby(self._moved(state, name, step))
            for response, slopes in gradients.items():
                slopes[name] = (moved[response] - known.responses[response]) / step
        return gradients

    def _moved(self, state: State, name: str, step: float) -> State:
        """A state so near that its instabilities need not be found again."""
        point = {**state.point, name: state.point[name] + step}
        if name not in self._flutter_inputs:
            return state._replace(point=point)
        return state._replace(point=point, system=self.system_at(point, state.prepared))

    def _by_table_points(self, stability: Stability, point: Point) -> dict[str, dict[str, float]]:
        table, positions = self.aerodynamics.table, self.aerodynamics.scatter.positions
        if table is None or not positions:
            return {}
        found = {}
        for name, onset in zip(_ONSETS, stability.onsets, strict=False):
            of_speed, of_frequency = onset.sensitivities()
            found[name] = onset.reduced_velocity, of_speed
            found.setdefault("flutter_frequency", (onset.reduced_velocity, of_frequency))
        if stability.divergence:
            found["divergence_speed"] = inf, stability.divergence.sensitivity()
        scale, gradients = as_vector(self.aerodynamics.scale(point), default=1.0), {}
        for response, (velocity, sensitivity) in found.items():
            by_point = table.gradient(velocity, scale * sensitivity.derivatives).tolist()
            gradients[response] = {name: by_point[at] for name, at in positions.items()}
        return gradients

    def _by_variable(
        self, stability: Stability, name: str, point: Point, prepared: Any
    ) -> dict[str, float]:
        """Slopes by a variable in a formula. Only the matrices are differenced, not the solve."""
        step = _STEP * max(abs(point[name]), self._typical[name])
        sides = []
        for offset in (-step, step):
            try:
                system = self.system_at({**point, name: point[name] + offset}, prepared)
            except ValueError:  # just past a limit, such as a flap of no width
                offset, system = 0.0, self.system_at(point, prepared)
            sides.append((offset, _shifts(stability, system)))
        (low, below), (high, above) = sides
        return {response: (above[response] - below[response]) / (high - low) for response in above}

    def warnings(self, case: Case) -> Sequence[str]:
        state = self._state_at(case.point, case.prepared)
        at_design_points = self._at_flutter_points(case)
        return [
            *flutter_report.warnings(self.aerodynamics, state.stability, at_design_points),
            *(hump.warning for hump in self._humps(case, at_design_points)),
            *(warning for check in self._checks for warning in check.warnings(state)),
        ]

    def suspected_failures(self, case: Case) -> Sequence[Point]:
        return [hump.point for hump in self._humps(case, self._at_flutter_points(case))]

    def _at_flutter_points(self, case: Case) -> dict[str, Stability]:
        points = {name: {**case.point, **point} for name, point in case.design_points.items()}
        found = {name: self.stability_at(point, case.prepared) for name, point in points.items()}
        # The design points of other limit states say nothing of flutter.
        return {
            name: stability
            for name, stability in found.items()
            if not self._checks or self._is_at_onset(stability, points[name])
        }

    def _humps(self, case: Case, names: Iterable[str]) -> list[Hump]:
        solver = partial(self.stability_at, prepared=case.prepared)
        search = HumpSearch(self.aerodynamics, self._loads, case.point, solver)
        system = self._state_at(case.point, case.prepared).system
        return search.nearer_failures(system, [case.design_points[name] for name in names])

    def _is_at_onset(self, stability: Stability, point: Point) -> bool:
        speeds = np.array([stability.flutter_speed, stability.divergence_speed])
        winds = [point[name] for name, variable in self._loads.items() if not variable.size]
        return not winds or any(np.isclose(wind, speeds, rtol=0.01).any() for wind in winds)

    def tables(self, case: Case) -> Sequence[Table]:
        state = self._state_at(case.point, case.prepared)
        return [
            *flutter_report.tables(state.system, state.stability),
            *(table for check in self._checks for table in check.tables(state, case)),
        ]

    def figures(self, case: Case) -> Mapping[str, Figure]:
        state = self._state_at(case.point, case.prepared)
        system, stability = state.system, state.stability
        figures = {
            "branches": flutter_figures.branches(system, stability),
            "derivatives": flutter_figures.derivatives(system, stability, self.aerodynamics, case),
        }
        if any(flap.chord for flap in system.flaps):
            figures["flaps"] = flutter_figures.flap_map(system, stability.highest_speed)
        for check in self._checks:
            figures |= check.figures(state)
        return figures


def _typical_size(name: str, context: ModelContext) -> float:
    sizes = context.design[name].bounds if name in context.design else context.start[name]
    return float(np.abs(sizes).max()) or 1.0


def _responses(stability: Stability, prepared: Any) -> dict[str, float]:
    speeds = {name: onset.speed for name, onset in zip(_ONSETS, stability.onsets, strict=False)}
    return {
        "critical_speed": stability.critical_speed,
        "flutter_frequency": stability.flutter_frequency,
        "divergence_speed": stability.divergence_speed,
        **dict.fromkeys(_ONSETS, inf),
        **speeds,
        **(prepared.responses if isinstance(prepared, Structure) else {}),
    }


def _shifts(stability: Stability, other: AeroelasticSystem) -> dict[str, float]:
    shifts = {}
    moves = onset_shifts(stability.onsets, other).tolist()
    for name, (speed, frequency) in zip(_ONSETS, moves, strict=False):
        shifts[name] = speed
        shifts.setdefault("flutter_frequency", frequency)
    if stability.divergence:
        shifts["divergence_speed"] = float(stability.divergence.shift(other))
    return shifts
