"""Flutter and divergence at one speed, with their sensitivities.

Each is a singular matrix T with left and right null vectors y and x. Any small change δT then
moves the speed in proportion to yᵀ δT x, at no further solve.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from flutter.derivatives import Array, ComplexArray
from flutter.system import AeroelasticSystem

_NEWTON_STEPS = 12
# Newton's method doubles the digits, so the point after a step this small is exact.
_LAST_STEP = 1e-7


@dataclass(frozen=True)
class Sensitivity:
    """The gradient of a speed or a frequency.

    Attributes:
        derivatives: By the deck's 18 derivatives there; `DerivativeTable.gradient` spreads it on
            the points.
        damping: By each mode's damping ratio.
    """

    derivatives: Array
    damping: Array


@dataclass(frozen=True, eq=False)
class Flutter:
    """A neutral oscillation.

    Attributes:
        speed: In m/s.
        frequency: Hz.
        reduced_velocity: U/(fB).
        onset: Whether the branch loses its damping here, rather than regains it.
        system: The system that oscillates.
        left: The left null vector y.
        right: The right null vector x.
        response: Speed and frequency change by the real part of this times yᵀ δT x.
    """

    speed: float
    frequency: float
    reduced_velocity: float
    onset: bool
    system: AeroelasticSystem = field(repr=False)
    left: ComplexArray = field(repr=False)
    right: ComplexArray = field(repr=False)
    response: ComplexArray = field(repr=False)

    @property
    def participation(self) -> Array:
        """Each mode's share in causing it; a mode that only follows the others has none."""
        return _shares(self.left * self.right)

    def sensitivities(self) -> tuple[Sensitivity, Sensitivity]:
        """The gradients of the speed and of the frequency."""
        by_coefficient = -(self.system.influence[:9] @ self.right) @ self.left
        by_damping = 1j * self.left * self.right / (np.pi * self.frequency * self.system.omega)
        speed, frequency = (
            Sensitivity((factor * by_coefficient).conj().view(float), (factor * by_damping).real)
            for factor in self.response
        )
        return speed, frequency

    def shift(self, other: AeroelasticSystem) -> Array:
        """To first order, how speed and frequency differ in a slightly different system.

        Args:
            other: A system with the same modes.
        """
        return onset_shifts([self], other)[0]


def onset_shifts(onsets: Sequence[Flutter], other: AeroelasticSystem) -> Array:
    """A row of `Flutter.shift` for each, from one reading of the derivatives."""
    if not onsets:
        return np.empty((0, 2))
    velocities = np.array([o.reduced_velocity * (o.system.width / other.width) for o in onsets])
    periods = 1 / (2 * np.pi * np.array([[o.frequency] for o in onsets]))
    left, right = np.array([(o.left, o.right) for o in onsets]).transpose(1, 0, 2)
    # yᵀTx, with T as in `AeroelasticSystem.dynamic`
    forces = other.project(other.coefficients(velocities)[0]) @ right[:, :, None]
    structure = periods**2 + 2j * other.damping * periods / other.omega - other.omega**-2
    residuals = (left * (structure * right - forces[:, :, 0])).sum(axis=1, keepdims=True)
    return (np.array([o.response for o in onsets]) * residuals).real


@dataclass(frozen=True, eq=False)
class Divergence:
    """The speed at which the wind cancels the static stiffness.

    Attributes:
        speed: In m/s.
        system: The system that diverges.
        left: The left null vector.
        right: The right one, scaled so that left · right = 1.
    """

    speed: float
    system: AeroelasticSystem = field(repr=False)
    left: Array = field(repr=False)
    right: Array = field(repr=False)

    @property
    def participation(self) -> Array:
        """Each mode's share in causing it; a mode that only follows the others has none."""
        return _shares(self.left * self.right)

    def sensitivity(self) -> Sensitivity:
        """The gradient of the speed; `derivatives` is by their static values."""
        by_static = np.zeros(18)
        by_static[::2] = (self.system.influence[:9] @ self.right) @ self.left
        factor = -(self.speed**3) / (2 * self.system.width**2)
        return Sensitivity(factor * by_static, np.zeros(len(self.system)))

    def shift(self, other: AeroelasticSystem) -> float:
        """To first order, how the speed differs in a slightly different system.

        Args:
            other: A system with the same modes.
        """
        return (
            self.speed / 2 * (1 - self.speed**2 * (self.left @ other.static() @ self.right).item())
        )


def _shares(participation_factors: Array | ComplexArray) -> Array:
    sizes = np.abs(participation_factors)
    return sizes / sizes.sum()


def find_divergence(system: AeroelasticSystem, highest_speed: float) -> Divergence | None:
    stiffness = system.static()
    roots, vectors = np.linalg.eig(stiffness)
    real = np.where(np.abs(roots.imag) <= 1e-9 * np.abs(roots), roots.real, 0.0)
    largest = real.max()
    if largest * highest_speed**2 < 1:
        return None
    right = vectors[:, real.argmax()].real
    shifted = stiffness.T - largest * (1 + 1e-12) * np.eye(len(system))
    left = np.linalg.solve(shifted, right)
    return Divergence(float(largest**-0.5), system, left / (left @ right), right)


def polish(system: AeroelasticSystem, velocity: float, period: float) -> Flutter | None:
    """Newton's method on the exact equation, from a reduced velocity and s = 1/ω near a root."""
    for _ in range(_NEWTON_STEPS):
        point, residual = linearize(system, velocity, period)
        speed_step, frequency_step = (point.response * residual).real
        speed, frequency = point.speed + float(speed_step), point.frequency + float(frequency_step)
        if not (speed > 0 and frequency > 0):
            return None
        velocity, period = speed / (frequency * system.width), 1 / (2 * np.pi * frequency)
        if max(abs(speed_step) / speed, abs(frequency_step) / frequency) < _LAST_STEP:
            return replace(point, speed=speed, frequency=frequency, reduced_velocity=velocity)
    return None


def linearize(system: AeroelasticSystem, velocity: float, period: float) -> tuple[Flutter, complex]:
    """The oscillation nearest to being neutral at this point, and its residual yᵀTx."""
    matrix, slope = system.dynamic(period, velocity)
    inverse = np.linalg.inv(matrix + 1e-14j * period**2 * np.eye(len(system)))
    for _ in range(2):
        inverse /= np.abs(inverse).max()
        inverse = inverse @ inverse
    # Powers of a nearly singular matrix's inverse tend to x yᵀ.
    row, column = divmod(int(np.abs(inverse).argmax()), len(system))
    left, right = inverse[row] / inverse[row, column], inverse[:, column] / inverse[row, column]
    by_period = 2 * period * (left * right) @ (period + 1j * system.damping / system.omega)
    by_velocity = velocity * (left @ slope @ right)
    point = oscillation(system, velocity, period, left, right, by_period, by_velocity)
    return point, left @ matrix @ right


def oscillation(
    system: AeroelasticSystem,
    velocity: float,
    period: float,
    left: ComplexArray,
    right: ComplexArray,
    by_period: complex,
    by_velocity: complex,
) -> Flutter:
    """From the null vectors, and the slopes of the residual yᵀTx by ln s and ln r."""
    # Two real unknowns cancel one complex residual.
    determinant = (by_period.conjugate() * by_velocity).imag or 1e-100
    of_period = -1j * by_velocity.conjugate() / determinant
    of_velocity = 1j * by_period.conjugate() / determinant
    frequency = 1 / (2 * np.pi * period)
    speed = velocity * frequency * system.width
    response = np.array([speed * (of_velocity - of_period), -frequency * of_period])
    return Flutter(speed, frequency, velocity, bool(determinant < 0), system, left, right, response)
