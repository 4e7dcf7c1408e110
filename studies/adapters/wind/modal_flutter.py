"""The `modal-flutter` model: a user's own modes, or a section model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from flutter import Modes
from flutter.modes import DIRECTIONS
from rbdo.errors import InputError, suggest
from rbdo.models import Case, Model, ModelContext, Point, Quantity, Settings, names_in
from rbdo.settings import quantities_in
from studies.adapters.wind.files import mode_key, read_modes
from studies.adapters.wind.mode_shapes import draw_modes
from studies.adapters.wind.model import AerodynamicSettings, FlutterModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The air that the deck moves, over the modal mass: about 0.05 for a steel box.
_PLAUSIBLE_MASS_RATIOS = (5e-4, 1.0)
_DRAWN_MODES = 12


class SectionSettings(Settings):
    mass: Quantity
    inertia: Quantity
    lateral_frequency: Quantity | None = None
    vertical_frequency: Quantity | None = None
    torsion_frequency: Quantity | None = None


class ModalFlutterSettings(AerodynamicSettings):
    modes: str | None = None
    shapes: str | None = None
    frequencies: dict[str, Quantity] = Field(default_factory=dict)
    modal_masses: dict[str, Quantity] = Field(default_factory=dict)
    section: SectionSettings | None = None


class ModalFlutter(FlutterModel):
    parallel = True

    def __init__(self, settings: ModalFlutterSettings, context: ModelContext) -> None:
        formulas = {
            key: getattr(settings, key) for key in ("frequencies", "modal_masses", "section")
        }
        self._is_section = settings.section is not None
        super().__init__(
            settings, context, modal_inputs=names_in(formulas), is_section=self._is_section
        )
        for key, quantity in quantities_in(formulas, "model"):
            if not (value := quantity.value(context.start)) > 0:
                raise InputError(f"must be above zero, not {value:g}", key)
        self._notes: list[str] = []
        if settings.section is not None:
            self._use_section(settings, settings.section)
        else:
            self._use_files(settings, context)
        self._require_stations_within(self._modes.x[0], self._modes.x[-1])
        scatter = self.aerodynamics.scatter
        means = dict(zip(scatter.random, scatter.means, strict=True))
        self.system_at({**context.start, **means}, None)

    def _use_section(self, settings: ModalFlutterSettings, section: SectionSettings) -> None:
        for key in ("modes", "shapes", "frequencies", "modal_masses"):
            if getattr(settings, key):
                raise InputError("a section model has no use for this; remove one", f"model.{key}")
        if settings.damping is None:
            raise InputError("a section model needs its damping ratio; add it", "model.damping")
        given = {name: q for name in DIRECTIONS if (q := getattr(section, f"{name}_frequency"))}
        if not given:
            message = "give vertical_frequency and torsion_frequency, or at least one of them"
            raise InputError(message, "model.section")
        self._modes = Modes.section(mass=1, inertia=1, damping=0, **dict.fromkeys(given, 1.0))
        self._frequencies = dict(enumerate(given.values()))
        masses = (section.inertia if name == "torsion" else section.mass for name in given)
        self._masses = dict(enumerate(masses))

    def _use_files(self, settings: ModalFlutterSettings, context: ModelContext) -> None:
        if settings.modes is None or settings.shapes is None:
            key = "model.modes" if settings.modes is None else "model.shapes"
            raise InputError("give the files `modes` and `shapes`, or [model.section]", key)
        self._modes, self._notes = read_modes(
            context, settings.modes, settings.shapes, with_damping=settings.damping is None
        )
        self._frequencies = self._by_position(settings.frequencies, "model.frequencies")
        self._masses = self._by_position(settings.modal_masses, "model.modal_masses")

    def _by_position(self, by_mode: Mapping[str, Quantity], key: str) -> dict[int, Quantity]:
        labels = self._modes.labels
        for mode in by_mode:
            if mode_key(mode) not in labels:
                hint = suggest(mode, [label.removeprefix("mode ") for label in labels])
                raise InputError(f"the table of modes has no such mode; {hint}", f"{key}.{mode}")
        return {labels.index(mode_key(mode)): quantity for mode, quantity in by_mode.items()}

    def modes_at(self, point: Point, prepared: Any) -> Modes:
        if not (self._frequencies or self._masses):
            return self._modes
        frequencies, masses = self._modes.frequencies.copy(), self._modes.masses.copy()
        for values, formulas in ((frequencies, self._frequencies), (masses, self._masses)):
            values[list(formulas)] = [quantity.value(point) for quantity in formulas.values()]
        return self._modes.with_properties(frequencies=frequencies, masses=masses)

    def warnings(self, case: Case) -> Sequence[str]:
        system = self.system_at(case.point, None)
        modes, width = system.modes, system.width
        # A third of the width is a deck's usual radius of gyration.
        moving = np.einsum("aaii,a->i", modes.integrals(), [1, 1, (width / 3) ** 2])
        ratio = float((system.air_density * width**2 * moving / modes.masses).max())
        found = [*self._notes, *super().warnings(case)]
        if not _PLAUSIBLE_MASS_RATIOS[0] < ratio < _PLAUSIBLE_MASS_RATIOS[1]:
            found.append(
                f"The masses make ρB²/m = {ratio:.2g}, where bridges have about 0.01 to 0.1. Check "
                "that they are in kg, and that modal masses fit the shapes as scaled."
            )
        return found

    def figures(self, case: Case) -> Mapping[str, Figure]:
        figures = dict(super().figures(case))
        if not self._is_section:
            modes, width = self.modes_at(case.point, None), self.aerodynamics.settings.width
            figures["modes"] = draw_modes(modes, width, range(min(len(modes), _DRAWN_MODES)))
        return figures


def create(table: Mapping[str, Any], context: ModelContext) -> Model:
    return ModalFlutter(context.parse(ModalFlutterSettings, table), context)
