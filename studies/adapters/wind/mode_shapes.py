"""A figure of modes along a deck."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from flutter import Modes
from studies.adapters.wind.figures import small_multiples

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_modes(modes: Modes, width: float, shown: Sequence[int]) -> Figure:
    rows = -(-len(shown) // 3)
    figure, grid = small_multiples(len(shown), 3, sharey=True, figsize=(11, 1 + 1.4 * rows))
    for i, panel in zip(shown, grid, strict=True):
        shapes = np.array([modes.lateral[i], modes.vertical[i], width / 2 * modes.torsion[i]])
        lines = panel.plot(modes.x, shapes.T / (np.abs(shapes).max() or 1.0))
        title = f"{modes.labels[i]}, {modes.frequencies[i]:#.3g} Hz"
        panel.set_title(title, fontsize="medium", y=1)
        panel.locator_params(axis="x", nbins=5)
    grid[0].set_yticks((-1, 0, 1))
    names = ("lateral", "vertical", "torsion × B/2")
    figure.legend(lines, names, loc="outside upper center", ncols=3, frameon=False)
    figure.supxlabel("x (m)", size="medium")
    figure.supylabel("Shape, scaled to 1", size="medium")
    figure.set_label("Modes of the deck in still air.")
    return figure
