"""A program in units that make its variables and gradients about 1, as optimisers need them."""

import numpy as np
from numpy.typing import NDArray

from rbdo.arrays import Array
from rbdo.optimization.program import LEAST_SIZE, Program

Box = tuple[Array, Array]

_FAR = 1e6  # in the place of an infinite value
_FIRST_STEP = 0.5  # SLSQP's first step is the gradient, so this is its share of a typical size
_LEAST_SCALE = 1e-3  # of a column's value, for a column that happens to be flat here
_NEGLIGIBLE = 1e-2  # a log variable with less of every gradient than this is out of play
_ROUNDING = 1e-11  # of the range: a variable this near to a bound is on it
_DRIFT = 10.0  # scales are taken again once a variable has grown or shrunk this many times
_SPENT_COST = 0.02  # or once the cost is this share of its scale, which then hides any gain


class StuckError(Exception):
    """An optimiser has no gradient, or makes no progress."""


class Scaled:
    """A program around one design. SLSQP stops at once on a tiny cost, and fails on a huge one.

    A position z holds the continuous variables, and is zero at `centre`.
    """

    def __init__(self, program: Program, centre: Array, box: Box) -> None:
        self.program, self.centre, self.box = program, centre, box
        self._moved, self._last = program.space.continuous, (b"", centre)
        self.by_ratio, self.sizes = _coordinates(program, centre)
        self.bounds = np.column_stack([self._position(end) for end in box])
        self.scales = column_scales(program, centre, self.sizes)
        self.scales[0] /= _FIRST_STEP
        self._origin = np.zeros(len(self.scales))
        self._origin[0] = program.value(centre)[0]

    def _position(self, design: Array) -> Array:
        moved, centre = design[self._moved], self.centre[self._moved]
        z = (moved - centre) / self.sizes
        z[self.by_ratio] = np.log(moved[self.by_ratio] / centre[self.by_ratio])
        return z

    def design(self, z: Array) -> Array:
        """The design at the position `z`. An optimiser asks for each several times in a row."""
        if self._last[0] != z.tobytes():
            self._last = z.tobytes(), self._design(z)
        return self._last[1]

    def _design(self, z: Array) -> Array:
        space, design = self.program.space, self.centre.copy()
        moved = design[self._moved] + z * self.sizes
        moved[self.by_ratio] = design[self._moved][self.by_ratio] * np.exp(z[self.by_ratio])
        design[self._moved] = moved
        for end in self.box:
            near = np.abs(design - end) <= _ROUNDING * np.where(space.logarithmic, end, space.span)
            design = np.where(near & self._moved & (design != self.centre), end, design)
        return np.clip(design, *self.box)

    def values(self, z: Array) -> Array:
        """The program's columns at `z`."""
        values = (self.program.value(self.design(z)) - self._origin) / self.scales
        return np.clip(values, -_FAR, _FAR)

    def gradients(self, z: Array) -> Array:
        """Their slopes by `z`."""
        design = self.design(z)
        rates = np.where(self.by_ratio, design[self._moved], self.sizes)
        slopes = self.program.gradient(design) * rates / self.scales[:, None]
        if np.isnan(slopes).any() or np.isnan(self.values(z)).any():
            raise StuckError
        return slopes

    def suits(self, design: Array) -> bool:
        """Whether the scales still fit at `design`."""
        by_ratio, sizes = _coordinates(self.program, design)
        return bool(
            (by_ratio == self.by_ratio).all()
            and np.abs(np.log(sizes / self.sizes)).max() < np.log(_DRIFT)
            and abs(self.program.value(design)[0]) > _SPENT_COST * self.scales[0]
        )


def column_scales(program: Program, design: Array, sizes: Array) -> Array:
    """How much each column of `program` changes when the variables move `sizes` from `design`."""
    values = np.nan_to_num(np.abs(program.value(design)), posinf=1.0)
    norms = np.linalg.norm(np.nan_to_num(program.gradient(design)) * sizes, axis=1)
    scales = np.maximum(norms, _LEAST_SCALE * values)
    for column in program.equalities:
        scales[column : column + 2] = scales[column : column + 2].max()
    return np.where(scales > 0, scales, 1.0)


def _coordinates(program: Program, design: Array) -> tuple[NDArray[np.bool_], Array]:
    """Which continuous variables move by ratios, and the size of a unit step of each.

    Towards zero, a logarithm flattens every slope, so a variable could neither reach its lower
    bound nor leave it. One that has shrunk out of play therefore moves on a linear scale.
    """
    space, sizes = program.space, program.sizes(design)
    logarithmic = space.logarithmic[space.continuous]
    if not logarithmic.any():
        return logarithmic, sizes
    shares = np.abs(np.nan_to_num(program.gradient(design))) * sizes
    in_play = (shares / column_scales(program, design, sizes)[:, None]).max(axis=0) > _NEGLIGIBLE
    linear_sizes = np.maximum(sizes, LEAST_SIZE * space.span[space.continuous])
    return logarithmic & in_play, np.where(in_play, sizes, linear_sizes)
