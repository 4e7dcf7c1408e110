"""The modes that go into the flutter analysis.

Modes change places as the design changes, so they are chosen by frequency and by how much they
move the deck. Near either limit a mode fades out of the wind's reach instead of vanishing, which
keeps the flutter speed a continuous function of the design.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from flutter.modes import DIRECTIONS, MAX_MODES, Modes
from flutter.sections import Array
from flutter.suspension.mesh import Mesh
from structures import Assembly
from structures.factorization import factorize
from structures.modes import count_below, eigenpairs_below

MODE_RANGE = 2.2
"""The highest frequency kept, as a multiple of the main span's symmetric torsion frequency.

It takes in the second symmetric torsion mode, which still moves the flutter speed.
"""
_FULL_BELOW = 0.9
_DECK_SHARES = (1e-3, 1e-2)
"""Modes with less of their kinetic energy in the deck than the first are dropped."""
_MOSTLY_CABLES = 0.1


def deck_modes(mesh: Mesh, mode_range: float = MODE_RANGE) -> tuple[Modes, Array | None]:
    """Modes about the dead-load state, without damping, and the cables' drag on them if any."""
    assembly = Assembly(mesh.structure)
    stiffness, mass, expansion = assembly.stiffness(), assembly.mass(), assembly.expansion()
    torque = expansion.T @ _torque(mesh).ravel()
    solve = factorize(stiffness, assembly.describe)
    twisted = solve(torque)
    # Rayleigh's quotient gives the torsion frequency without having to tell which mode it is.
    limit = mode_range**2 * (twisted @ torque) / (twisted @ (mass @ twisted))
    count = count_below(stiffness, mass, limit)
    if count > MAX_MODES:
        raise ValueError(f"{count} modes lie within mode_range; lower it to keep {MAX_MODES}")
    squares, vectors = eigenpairs_below(stiffness, mass, limit, count, solve)
    shapes = (expansion @ vectors).T.reshape(count, -1, 6)
    motion = np.array(mesh.deck_motion(shapes))

    energies = _deck_inertia(mesh)[:, None] * np.trapezoid(motion**2, mesh.x)
    reach = _fade(np.sqrt(squares / limit), 1.0, _FULL_BELOW)
    reach *= _fade(energies.sum(axis=0), *_DECK_SHARES)
    kept = reach > 0
    lateral, vertical, torsion = (motion * reach[:, None])[:, kept]
    modes = Modes(
        np.sqrt(squares[kept]) / (2 * np.pi),
        np.zeros(kept.sum()),
        np.ones(kept.sum()),
        mesh.x,
        lateral,
        vertical,
        torsion,
        labels=_labels(mesh, motion[:, kept], energies[:, kept]),
    )
    if not (mesh.bridge.cables.drag or mesh.bridge.hangers.drag):
        return modes, None
    return modes, _cable_drag(mesh, shapes[kept] * reach[kept, None, None], lateral)


def _cable_drag(mesh: Mesh, shapes: Array, deck: Array) -> Array:
    """As `WindLoad.cable_drag`. Backstays beyond the deck are left out: they hardly move it."""
    form, bridge = mesh.form, mesh.bridge
    cable = 2 * bridge.cables.drag * np.sqrt(4 * form.area / np.pi)
    hanger = 2 * bridge.hangers.drag * np.sqrt(4 * bridge.hangers.area / np.pi)
    sway, hung = shapes[:, mesh.cable_nodes, 1].mean(axis=1), form.stations[form.hung]
    heights = form.z[form.clamps] - bridge.deck_level(hung)
    of_cables = cable * np.interp(mesh.x, form.x, np.hypot(1, np.gradient(form.z, form.x)))
    of_hangers = hanger * np.interp(mesh.x, hung, heights / np.gradient(form.stations)[form.hung])
    above = np.array([np.interp(mesh.x, form.x, shape) for shape in sway])
    return of_cables * above + of_hangers * (above + deck) / 2


def _torque(mesh: Mesh) -> Array:
    """Opposed forces on the two cables, as half a sine wave over the main span."""
    first, main, _ = mesh.bridge.spans
    wave = np.sin(np.pi * np.clip((mesh.form.x - first) / main, 0, 1))
    forces = np.zeros((len(mesh.structure.coordinates), 6))
    forces[mesh.cable_nodes, 2] = np.outer((-1, 1), wave)
    return forces


def _deck_inertia(mesh: Mesh) -> Array:
    """Per length, in each of `DIRECTIONS`, with the cables where they must move with the deck."""
    deck, cables = mesh.bridge.deck, mesh.bridge.cables
    hung = 2 * cables.density * mesh.form.area
    mass = sum(deck.mass(box) for _, box in deck.girders)
    rotary = sum(deck.rotary_mass(box) + deck.mass(box) * y**2 for y, box in deck.girders)
    return np.array([mass, mass + hung, rotary + hung * cables.spacing**2 / 4])


def _fade(value: Array, none_at: float, full_at: float) -> Array:
    share = np.clip((value - none_at) / (full_at - none_at), 0, 1)
    return share**2 * (3 - 2 * share)


def _labels(mesh: Mesh, motion: Array, energies: Array) -> tuple[str, ...]:
    """Such as "vertical sym. 2", by the main direction and the likeness to the mirror image."""
    seen: Counter[str] = Counter()
    labels = []
    for mode, direction in enumerate(energies.argmax(axis=0)):
        shape = motion[direction, mode]
        mirror = np.interp(2 * mesh.bridge.midspan - mesh.x, mesh.x, shape, left=0, right=0)
        kind = f"{DIRECTIONS[direction]} {'sym.' if shape @ mirror > 0 else 'anti.'}"
        if energies[:, mode].sum() < _MOSTLY_CABLES:
            kind = "cables or pylons"
        seen[kind] += 1
        labels.append(f"{kind} {seen[kind]}")
    return tuple(labels)
