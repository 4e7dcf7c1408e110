"""The `river-pier` model: a pier on a capped pile group, under flood and scour."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from rbdo.errors import InputError
from rbdo.models import Batch, Case, Model, ModelContext, Point, Table, names_in
from studies.adapters.river_pier.report import DEMANDS, PierReport
from studies.adapters.river_pier.settings import RiverPierSettings
from studies.adapters.river_pier.site import Site

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNITS = {
    "volume": "m³",
    "head_displacement": "m",
    "pile_shear_stress": "Pa",
    "pile_axial_stress": "Pa",
    "greatest_pile_load": "N",
    "least_pile_load": "N",
    "embedment": "m",
    "pier_stress": "Pa",
    "top_displacement": "m",
}
_FLOOD_UNITS = {"water_level": "m", "velocity": "m/s", "scour_depth": "m"}
_SOURCES = {"water_level": "channel", "velocity": "channel", "scour_depth": "scour"}
_MOST_CORNERS = 512
# Piles times elements up to which an analysis takes milliseconds.
_CHEAP_SIZE = 2500


class RiverPierModel(Model):
    parallel = True

    def __init__(self, settings: RiverPierSettings, context: ModelContext) -> None:
        _require_one_source(settings)
        layout = settings.piles.layout
        self.inputs = (
            *names_in(settings),
            *([layout] if layout and layout in context.start else []),
        )
        most_piles = _check_designs(Site(settings), context, self.inputs)
        self.site = Site(settings, context.start)
        self._derived = [name for name, table in _SOURCES.items() if getattr(settings, table)]
        self.units = {**_UNITS, **{name: _FLOOD_UNITS[name] for name in self._derived}}
        checks = (f"{name}_{kind}" for kind in ("margin", "utilisation") for name in DEMANDS)
        self.responses = (*checks, *self.units)
        self.cheap = most_piles * settings.elements <= _CHEAP_SIZE

    def evaluate(self, batch: Batch, prepared: Any) -> Batch:
        rows = zip(*batch.values(), strict=True) if batch else [()]
        outcomes = [self._respond(dict(zip(batch, row, strict=True))) for row in rows]
        return {name: np.array([outcome[name] for outcome in outcomes]) for name in outcomes[0]}

    def _respond(self, point: Point) -> dict[str, float]:
        analysis = self.site.analyse(point)
        checks, state = analysis.checks, analysis.state
        return {
            **{f"{name}_margin": check.margin for name, check in checks.items()},
            **{f"{name}_utilisation": check.utilisation for name, check in checks.items()},
            "volume": sum(analysis.structure.volumes.values()),
            "head_displacement": checks["displacement"].demand,
            "pile_shear_stress": checks["shear"].demand,
            "pile_axial_stress": checks["axial"].demand,
            "greatest_pile_load": state.pile_loads.max(),
            "least_pile_load": state.pile_loads.min(),
            "embedment": state.embedment,
            "pier_stress": state.pier_stress,
            "top_displacement": state.top_displacement,
            **{name: getattr(analysis.flood, name) for name in self._derived},
        }

    def warnings(self, case: Case) -> Sequence[str]:
        return PierReport(self.site, case).warnings()

    def tables(self, case: Case) -> Sequence[Table]:
        return PierReport(self.site, case).tables()

    def figures(self, case: Case) -> Mapping[str, Figure]:
        from studies.adapters.river_pier.figures import draw_all

        return draw_all(PierReport(self.site, case))


def _require_one_source(settings: RiverPierSettings) -> None:
    for name, table in _SOURCES.items():
        given, derived = getattr(settings.flood, name), getattr(settings, table)
        if given and derived:
            message = f"[model.{table}] derives this; remove one or the other"
            raise InputError(message, f"model.flood.{name}")
        if not (given or derived):
            raise InputError(f"give this, or derive it with [model.{table}]", f"model.flood.{name}")
    piles = settings.piles
    if not bool(piles.rows) == bool(piles.columns) == (piles.layout is None):
        message = 'give either this, as "4x3", or both rows and columns'
        raise InputError(message, "model.piles.layout")


def _check_designs(site: Site, context: ModelContext, inputs: Sequence[str]) -> int:
    """Refuse now what a search would run into later. Returns the most piles in any design."""
    most_piles = 0
    for corner in ({}, *_corners(context, inputs)):
        point = {**context.start, **corner}
        try:
            most_piles = max(most_piles, site.structure(point).piles.count)
            site.allowables(point)
            site.flood(point)
        except InputError as error:
            moved = ", ".join(f"{n} = {v}" for n, v in corner.items() if v != context.start[n])
            where = f" (at {moved}, which the design's bounds allow)" if moved else ""
            raise InputError(error.message + where, error.key) from None
    return most_piles


def _corners(context: ModelContext, inputs: Sequence[str]) -> Iterator[dict[str, Any]]:
    """Each variable's extremes alone, which makes the plainest message, and then together."""
    extremes: dict[str, Sequence[Any]] = {
        name: variable.choices or variable.bounds
        for name, variable in context.design.items()
        if name in inputs
    }
    yield from ({name: value} for name, values in extremes.items() for value in values)
    if math.prod(map(len, extremes.values())) <= _MOST_CORNERS:
        for values in product(*extremes.values()):
            yield dict(zip(extremes, values, strict=True))


def create(table: Mapping[str, Any], context: ModelContext) -> Model:
    return RiverPierModel(context.parse(RiverPierSettings, table), context)
