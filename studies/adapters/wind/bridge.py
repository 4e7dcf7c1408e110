"""The `suspension-bridge` model: finite elements for each design, then flutter of its modes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from flutter.suspension import analyse
from flutter.suspension.form import find_form
from rbdo.errors import InputError
from rbdo.models import Case, Model, ModelContext, Point, Table, names_in
from studies.adapters.wind import bridge_report as report
from studies.adapters.wind.bridge_settings import SuspensionBridgeSettings
from studies.adapters.wind.model import FlutterModel, Structure
from studies.adapters.wind.plates import PlateChecks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNITS = {
    "deflection": "m",
    "cable_stress": "Pa",
    "cable_area": "m²",
    "girder_volume": "m³",
    "cable_volume": "m³",
    "deck_mass": "kg/m",
}


class SuspensionBridge(FlutterModel):
    parallel = True

    def __init__(self, settings: SuspensionBridgeSettings, context: ModelContext) -> None:
        self.settings = settings
        boxes = settings.deck.boxes
        for name in boxes:
            if not name.isidentifier():
                message = "a box's name takes only letters, digits and _, since formulas use it"
                raise InputError(message, f"model.deck.boxes.{name}")
        self._box_volumes = {f"volume_{name}": name for name in boxes if len(boxes) > 1}
        structural = names_in(settings.parts)
        plates = PlateChecks(settings, context)
        super().__init__(
            settings,
            context,
            stage_inputs=structural,
            structural_units=_UNITS | dict.fromkeys(self._box_volumes, "m³"),
            checks=[plates] if plates.units else [],
        )
        self.constraints = plates.constraints
        # With a random structure, every sample is a finite-element analysis.
        self.cheap = context.random.keys().isdisjoint(structural)
        bridge = settings.bridge_at(context.start)
        find_form(bridge, bridge.cables.area)
        self._require_stations_within(0.0, bridge.length)

    def prepare(self, point: Point) -> Structure:
        try:
            bridge = self.settings.bridge_at(point)
        except InputError as error:
            # The study is sound at its start; a search may step back from this point.
            raise ValueError(str(error)) from None
        analysis = analyse(bridge, self.settings.mode_range)
        responses = {name: getattr(analysis, name) for name in _UNITS}
        responses |= {name: analysis.box_volumes[box] for name, box in self._box_volumes.items()}
        return Structure(analysis.modes, responses, analysis, analysis.cable_drag)

    def warnings(self, case: Case) -> Sequence[str]:
        return [
            *report.warnings(case.prepared.detail, self.settings.width),
            *self._of_drag(),
            *super().warnings(case),
        ]

    def _of_drag(self) -> list[str]:
        if self.settings.turbulence and self.settings.cables.drag is None:
            return ["The wind's drag on the cables is left out; set model.cables.drag."]
        return []

    def tables(self, case: Case) -> Sequence[Table]:
        return [*super().tables(case), *report.tables(case.prepared.detail)]

    def figures(self, case: Case) -> Mapping[str, Figure]:
        return {
            **report.figures(case.prepared.detail, self.settings.width),
            **super().figures(case),
        }


def create(table: Mapping[str, Any], context: ModelContext) -> Model:
    return SuspensionBridge(context.parse(SuspensionBridgeSettings, table), context)
