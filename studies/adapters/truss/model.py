"""The `truss` model: a plane or space truss, linear elastic, in any consistent units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rbdo.errors import InputError
from rbdo.models import Batch, Case, Model, ModelContext, Point, Quantity, Table, names_in
from structures import Loads, StabilityError, Structure, solve_linear
from structures.elements import Floats
from studies.adapters.truss.figure import draw_truss
from studies.adapters.truss.settings import TrussSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BARS_AT_ONCE = 10_000
_LARGE_DISPLACEMENT = 0.05
"""As a share of the truss's size."""


class Truss(Model):
    """The rows of a batch are solved together, as unconnected copies in one structure."""

    vectorized = True
    parallel = True

    def __init__(self, settings: TrussSettings, context: ModelContext) -> None:
        settings.check()
        self.settings, self.inputs = settings, names_in(settings)
        self.cheap = len(settings.bars) <= _BARS_AT_ONCE // 10
        self._axes = settings.axes
        place = {name: i for i, name in enumerate(settings.nodes)}
        self._ends = np.array([[place[end] for end in bar.nodes] for bar in settings.bars.values()])
        self._held = {place[name]: " ".join(axes) for name, axes in settings.supports.items()}
        self._loaded = [place[name] for name in settings.loads]
        self._motions = [f"u{axis}_{node}" for node in settings.nodes for axis in self._axes]
        self.responses = (
            *("volume", "max_stress", "max_displacement"),
            *self._motions,
            *(f"{kind}_{bar}" for kind in ("force", "stress") for bar in settings.bars),
        )
        _, areas, moduli, _, lengths = self._properties(context.start, 1)
        for what, values in (("area", areas), ("modulus", moduli), ("length", lengths)):
            for bar, value in zip(settings.bars, values[0], strict=True):
                if not 0 < value < np.inf:
                    message = f"its {what} must be above zero, not {value:g}"
                    raise InputError(message, f"model.bars.{bar}")

    def evaluate(self, batch: Batch, prepared: Any) -> Batch:
        count = max((len(values) for values in batch.values()), default=1)
        properties = self._properties(batch, count)
        _, areas, moduli, forces, lengths = properties
        sizes = np.hstack([areas, moduli, lengths])
        sound = ((sizes > 0) & (sizes < np.inf)).all(axis=1) & np.isfinite(forces).all(axis=(1, 2))
        assert self.responses is not None
        found = np.full((count, len(self.responses)), np.nan)
        rows, stride = np.flatnonzero(sound), max(_BARS_AT_ONCE // len(self._ends), 1)
        pending = [rows[first : first + stride] for first in range(0, len(rows), stride)]
        failure = ValueError("a bar's area, modulus or length is not above zero")
        while pending:
            rows = pending.pop()
            try:
                found[rows] = self._solve(*(values[rows] for values in properties))
            except StabilityError as error:
                failure = error
                pending += np.array_split(rows, 2) if len(rows) > 1 else []
        if np.isnan(found).all():
            raise failure
        return dict(zip(self.responses, found.T, strict=True))

    def _properties(self, values: Point, count: int) -> tuple[Floats, ...]:
        """Coordinates, areas, moduli, loads and lengths, each with a row for each point."""

        def columns(quantities: Sequence[Quantity]) -> Floats:
            filled = [np.broadcast_to(quantity.values(values), count) for quantity in quantities]
            return np.array(filled, dtype=float).reshape(-1, count).T

        def vectors(table: Mapping[str, Sequence[Quantity]]) -> Floats:
            given = columns([part for vector in table.values() for part in vector])
            given = given.reshape(count, len(table), len(self._axes))
            return np.pad(given, [(0, 0), (0, 0), (0, 3 - len(self._axes))])

        settings, points = self.settings, vectors(self.settings.nodes)
        areas = columns([bar.area for bar in settings.bars.values()])
        moduli = columns([bar.modulus or settings.modulus for bar in settings.bars.values()])
        lengths = np.linalg.norm(points[:, self._ends[:, 1]] - points[:, self._ends[:, 0]], axis=2)
        return points, areas, moduli, vectors(settings.loads), lengths

    def _solve(
        self, points: Floats, areas: Floats, moduli: Floats, forces: Floats, lengths: Floats
    ) -> Floats:
        structure = Structure()
        nodes = structure.add_nodes(points)
        structure.add_bars(nodes[:, self._ends], areas.ravel(), moduli.ravel())
        if "z" not in self._axes:
            structure.fix(nodes, "z")
        for node, axes in self._held.items():
            structure.fix(nodes[:, node], axes)
        loads = Loads(structure).at_nodes(nodes[:, self._loaded], forces.reshape(-1, 3))
        state = solve_linear(structure, loads)
        motions = state.displacements[nodes, : len(self._axes)]
        tensions = state.axial_forces().reshape(areas.shape)
        overall = (
            (areas * lengths).sum(axis=1),
            np.abs(tensions / areas).max(axis=1),
            np.linalg.norm(motions, axis=2).max(axis=1),
        )
        flat = motions.reshape(len(areas), -1)
        return np.column_stack([*overall, flat, tensions, tensions / areas])

    def _outcome(self, point: Point) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """Coordinates, their displacements, loads, areas and stresses at one point."""
        properties = self._properties(point, 1)
        points, areas, _, forces, _ = (values[0] for values in properties)
        row, plane = self._solve(*properties)[0], slice(len(self._axes))
        motions = row[3 : 3 + len(self._motions)].reshape(len(points), -1)
        loads = np.zeros_like(points)
        loads[self._loaded] = forces
        return points[:, plane], motions, loads[:, plane], areas, row[-len(areas) :]

    def warnings(self, case: Case) -> Sequence[str]:
        points, motions, *_ = self._outcome(case.point)
        share = np.linalg.norm(motions, axis=1).max() / np.ptp(points, axis=0).max()
        if share <= _LARGE_DISPLACEMENT:
            return []
        return [f"The truss moves by {share:.0%} of its size, too far for a linear analysis."]

    def tables(self, case: Case) -> Sequence[Table]:
        *_, areas, stresses = self._outcome(case.point)
        rows = [
            (name, " to ".join(bar.nodes), float(area), float(area * stress), float(stress))
            for (name, bar), area, stress in zip(
                self.settings.bars.items(), areas, stresses, strict=True
            )
        ]
        return [Table("Bars", ("bar", "nodes", "area", "force", "stress"), rows)]

    def figures(self, case: Case) -> Mapping[str, Figure]:
        return {"truss": draw_truss(self.settings, self._ends, *self._outcome(case.point))}


def create(table: Mapping[str, Any], context: ModelContext) -> Model:
    return Truss(context.parse(TrussSettings, table), context)
