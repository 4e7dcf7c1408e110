"""Frequency and damping of each branch against wind speed.

Away from a neutral point the derivatives are taken at the branch's own damped frequency, which
is the usual p-k approximation. The curves are for reading; `solve` does not depend on them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flutter.derivatives import Array, ComplexArray
from flutter.system import AeroelasticSystem

_LONGEST_STEP = 0.5
"""In U/(fB) of the median mode."""
_HALVINGS = 5
_NEWTON_STEPS = 8
_SAME_SHAPE = 0.9
_HEAVIEST_DAMPING = 0.98
_LOST = complex(np.nan, np.nan)


@dataclass(frozen=True)
class Branches:
    """A row for each speed and a column for each mode; NaN once a branch stops oscillating.

    Attributes:
        speeds: In m/s.
        frequency: The damped frequency in Hz.
        damping: As a ratio of critical, negative where the branch grows.
    """

    speeds: Array
    frequency: Array
    damping: Array


def branch_curves(system: AeroelasticSystem, speeds: ArrayLike) -> Branches:
    """Follow each still-air mode through rising wind speeds.

    Args:
        system: The bridge in the wind.
        speeds: In m/s, rising from zero or above.
    """
    speeds = np.asarray(speeds, dtype=float)
    if speeds.ndim != 1 or not np.isfinite(speeds).all() or (np.diff(speeds, prepend=0) < 0).any():
        raise ValueError("speeds must be a finite list that rises from zero or above")
    stride = _LONGEST_STEP * system.width * np.median(system.omega) / (2 * np.pi)
    # A mode that feels no wind is in no group, and keeps its root.
    still = system.omega * (1j * np.sqrt(1 - system.damping**2) - system.damping)
    history = np.tile(still, (len(speeds), 1))
    velocities = np.union1d(np.geomspace(1e-2, 1e3, 30), system.knots[system.knots > 0])
    acting = np.asarray(system.coefficients(velocities)[0].any(axis=0))
    for group in system.independent_groups(acting):
        history[:, group] = _follow(system.subset(group), speeds, stride)
    frequency, damping = history.imag / (2 * np.pi), -history.real / np.abs(history)
    return Branches(speeds, frequency, damping)


def _follow(system: AeroelasticSystem, speeds: Array, stride: float) -> ComplexArray:
    """The roots (speeds, modes), in steps of at most `stride`."""
    roots, shapes = _still_air(system)
    history, reached = np.empty((len(speeds), len(system)), dtype=complex), 0.0
    for row, speed in enumerate(speeds):
        for target in np.linspace(reached, speed, int(np.ceil((speed - reached) / stride)) + 1)[1:]:
            alive = np.flatnonzero(np.isfinite(roots))
            last = roots.copy()
            roots[alive], shapes[alive] = _advance(
                system, roots[alive], shapes[alive], reached, target, _HALVINGS
            )
            for lost in alive[np.isnan(roots[alive])]:
                roots[lost], shapes[lost] = _jump(system, last[lost], roots, target)
            reached = target
        history[row] = roots
    return history


def _forces(system: AeroelasticSystem, omega: Array, speed: float) -> tuple[ComplexArray, ...]:
    """Q on the mass-normalised modes at each frequency, and ω dQ/dω."""
    velocity = np.maximum(2 * np.pi * speed / (omega * system.width), 1e-9)
    values, slopes = system.coefficients(velocity)
    scale = np.outer(system.omega, system.omega)
    return system.project(values) * scale, system.project(-velocity[:, None] * slopes) * scale


def _still_air(system: AeroelasticSystem) -> tuple[ComplexArray, ComplexArray]:
    """The roots with the air's added mass, each in the place of the mode that it resembles."""
    inertia = np.eye(len(system)) + _forces(system, system.omega[:1], 0.0)[0][0].real
    squares, vectors = np.linalg.eig(np.linalg.solve(inertia, np.diag(system.omega**2)))
    likeness, order = np.abs(vectors), np.empty(len(system), dtype=int)
    for _ in range(len(system)):
        mode, root = divmod(int(likeness.argmax()), len(system))
        order[mode] = root
        likeness[mode, :] = likeness[:, root] = -1
    guess = np.sqrt(squares[order].astype(complex)) * (1j - system.damping)
    roots, shapes, _ = _converge(system, guess, vectors.T[order].astype(complex), 0.0)
    return roots, shapes


def _advance(
    system: AeroelasticSystem,
    roots: ComplexArray,
    shapes: ComplexArray,
    start: float,
    end: float,
    halvings: int,
) -> tuple[ComplexArray, ComplexArray]:
    """Step from one speed to the next, in smaller steps for shapes that change quickly."""
    if not len(roots):
        return roots, shapes
    new_roots, new_shapes, converged = _converge(system, roots, shapes, end)
    again = ~converged | (np.abs((shapes.conj() * new_shapes).sum(axis=1)) < _SAME_SHAPE)
    again &= np.isfinite(roots)
    new_roots[~converged] = _LOST
    if halvings and again.any():
        middle = (start + end) / 2
        halfway = _advance(system, roots[again], shapes[again], start, middle, halvings - 1)
        new_roots[again], new_shapes[again] = _advance(system, *halfway, middle, end, halvings - 1)
    else:
        new_roots[again] = _LOST
    return new_roots, new_shapes


def _converge(
    system: AeroelasticSystem, roots: ComplexArray, shapes: ComplexArray, speed: float
) -> tuple[ComplexArray, ComplexArray, NDArray[np.bool_]]:
    """Newton's method on (λ² + λ(2ζΩ − ω Im Q) + Ω² − ω² Re Q) x = 0 with ω = Im λ."""
    roots, shapes, identity = roots.copy(), shapes.copy(), np.eye(len(system))
    active, converged = np.flatnonzero(np.isfinite(roots)), np.zeros(len(roots), dtype=bool)
    for _ in range(_NEWTON_STEPS):
        if not active.size:
            break
        root, right = roots[active, None, None], shapes[active, :, None]
        omega = root.imag
        forces, change = _forces(system, omega.ravel(), speed)
        damping = np.diag(2 * system.damping * system.omega) - omega * forces.imag
        stiffness = np.diag(system.omega**2) - omega**2 * forces.real
        matrix = root**2 * identity + root * damping + stiffness
        by_root = 2 * root * identity + damping
        by_omega = 1j * by_root - root * (forces + change).imag - omega * (2 * forces + change).real
        inverse = np.linalg.inv(matrix + 1e-13 * root**2 * identity)
        left, right = right.conj().mT @ inverse, inverse @ right
        residual, real, imaginary = (
            (left @ m @ right).ravel() for m in (matrix, by_root, by_omega)
        )
        step = (residual.conj() * imaginary).imag + 1j * (real.conj() * residual).imag
        step /= -(real.conj() * imaginary).imag
        roots[active] += step
        shapes[active] = right[:, :, 0] / np.linalg.norm(right, axis=1)
        size = np.abs(roots[active])
        swinging = roots[active].imag > size * np.sqrt(1 - _HEAVIEST_DAMPING**2)
        converged[active] = swinging & (np.abs(step) < 1e-6 * size)
        active = active[swinging & ~converged[active]]
    return roots, shapes, converged


def _jump(
    system: AeroelasticSystem, last: complex, taken: ComplexArray, speed: float
) -> tuple[complex, ComplexArray]:
    """Where a branch folds back, the nearest root that no other branch holds."""
    size, omega = len(system), last.imag
    forces = _forces(system, np.array([omega]), speed)[0][0]
    damping = np.diag(2 * system.damping * system.omega) - omega * forces.imag
    stiffness = np.diag(system.omega**2) - omega**2 * forces.real
    state = np.block([[np.zeros((size, size)), np.eye(size)], [-stiffness, -damping]])
    guesses, vectors = np.linalg.eig(state)
    near = [i for i in np.argsort(np.abs(guesses - last))[:6] if guesses[i].imag > 0]
    starts = guesses[near].astype(complex), vectors.T[near, :size].astype(complex)
    for root, shape, converged in zip(*_converge(system, *starts, speed), strict=True):
        if converged and not (np.abs(taken - root) < 1e-5 * abs(root)).any():
            return root, shape
    return _LOST, np.ones(size, dtype=complex)
