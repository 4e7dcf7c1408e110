"""The bridge under traffic, and the cables that are just strong enough for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flutter.sections import Array
from flutter.suspension.bridge import Bridge, Traffic
from flutter.suspension.form import find_form
from flutter.suspension.mesh import Mesh
from structures import State, solve_nonlinear

_SIZING_STEPS = 30
_SIZING_TOLERANCE = 1e-7
# The error that Newton's last step leaves is of the order of this squared.
_LAST_STEP = 1e-4
_ROUGH_LAST_STEP = 1e-2
"""For the first trial of a cable's size, which is never the last."""


class _Trial(NamedTuple):
    assumed: float
    miss: float
    displacements: Array


def carry_traffic(
    bridge: Bridge, cases: Mapping[str, Sequence[Traffic]]
) -> tuple[Mesh, dict[str, State]]:
    """The model with its cables sized, and its equilibrium under each traffic case."""
    if bridge.cables.area is not None or not cases:
        mesh = Mesh(bridge, find_form(bridge, bridge.cables.area))
        return mesh, {name: _solve(mesh, traffic) for name, traffic in cases.items()}
    # The heaviest case nearly always governs, which spares the others the iteration.
    governing = max(cases, key=lambda name: _total_load(cases[name], 0.0, bridge.length))
    for _ in cases:
        mesh, sized = _size_cables(bridge, cases[governing])
        states = {name: sized if name == governing else _solve(mesh, cases[name]) for name in cases}
        governing = max(cases, key=lambda name: cable_tension(mesh, states[name]))
        if states[governing] is sized:
            break
    return mesh, states


def cable_tension(mesh: Mesh, state: State) -> float:
    """The highest in either cable."""
    return float(state.axial_forces(mesh.cable_bars).max())


def parabolic_tension(bridge: Bridge, traffic: Sequence[Traffic]) -> float:
    """Roughly what the traffic adds to each cable."""
    first, main, _ = bridge.spans
    return max(_total_load(traffic, first, first + main), 0.0) * main / (16 * bridge.cables.sag)


def _size_cables(bridge: Bridge, traffic: Sequence[Traffic]) -> tuple[Mesh, State]:
    """The secant method on the tension that traffic adds, which hardly depends on the area."""
    assumed, previous, start = parabolic_tension(bridge, traffic), None, None
    for step in range(_SIZING_STEPS):
        mesh = Mesh(bridge, find_form(bridge, None, assumed))
        state = _solve(mesh, traffic, start, _LAST_STEP if step else _ROUGH_LAST_STEP)
        dead = mesh.form.tensions.max()
        miss = max(cable_tension(mesh, state) - dead, 0.0) - assumed
        is_sized, start = abs(miss) <= _SIZING_TOLERANCE * dead, state
        if is_sized and step:
            return mesh, state
        if is_sized:
            continue
        change = miss
        if previous is not None:
            # The displacements follow the same secant, which saves Newton's method a step.
            share = miss / (previous.miss - miss)
            change = share * (assumed - previous.assumed)
            moved = share * (state.displacements - previous.displacements)
            start = replace(state, displacements=state.displacements + moved)
        assumed, previous = assumed + change, _Trial(assumed, miss, state.displacements)
    raise ValueError("the cables could not be sized for their stress_limit; give them an area")


def _solve(
    mesh: Mesh,
    traffic: Sequence[Traffic],
    start: State | None = None,
    tolerance: float = _LAST_STEP,
) -> State:
    return solve_nonlinear(mesh.structure, mesh.loads(traffic), start=start, tolerance=tolerance)


def _total_load(traffic: Sequence[Traffic], start: float, end: float) -> float:
    return float(sum(p.load * np.ptp(np.clip((start, end), p.start, p.end)) for p in traffic))
