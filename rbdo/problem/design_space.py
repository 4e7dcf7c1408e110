"""Designs as numeric vectors, and their map to the unit cube in which optimisers work."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbdo.arrays import Array
from rbdo.errors import InputError, located, suggest
from rbdo.variables import Design

LOG_RATIO = 999.0
"""Bounds this far apart get a log scale: on a linear one, a hypercube of a hundred designs would
put none in the lowest of their three decades."""
_AT_BOUND = 1e-6  # of the range, which is as near as an optimiser comes


class DesignSpace:
    """A design is a vector of codes: the value itself, or a choice's position in its list.

    Args:
        variables: The design variables by name.

    Attributes:
        lower, upper, span, start: Of the codes.
        free: The variables with more than one value, which are `discrete` or `continuous`.
        categorical: The variables whose code is a position: choices and catalogues.
        ordered: The variables whose values can be near one another: all but choices of text.
        logarithmic: The ranges whose shares are ratios. Their codes are still physical values.
        feature_names: For each column of `features`, the variable that it belongs to.
        feature_is_categorical: The columns of `features` that are only codes.
        feature_is_logarithmic: The columns of `features` that are best fitted by their logarithm.
    """

    def __init__(self, variables: Mapping[str, Design]) -> None:
        self.variables = variables
        self.names = tuple(variables)
        bounds = np.array([v.bounds for v in variables.values()]).reshape(-1, 2)
        self.lower, self.upper = bounds.T
        self.span = self.upper - self.lower
        self.start = np.array([v.start_code for v in variables.values()])
        self.free = self.span > 0
        self.discrete = self.free & np.array([v.is_discrete for v in variables.values()], bool)
        self.continuous = self.free & ~self.discrete
        self.categorical = np.array([v.choices is not None for v in variables.values()], bool)
        self.logarithmic = np.array([_is_logarithmic(v) for v in variables.values()], bool)
        self._tables = [_feature_table(v) for v in variables.values()]
        self.ordered = ~self.categorical | np.array([t is not None for t in self._tables], bool)
        self._unit_tables = [None if t is None else _unit_columns(t) for t in self._tables]
        owners = np.repeat(
            np.arange(len(self.names)), [1 if t is None else t.shape[1] for t in self._tables]
        ).astype(int)
        self.feature_names = tuple(self.names[owner] for owner in owners)
        self.feature_is_categorical = ~self.ordered[owners]
        self.feature_is_logarithmic = self.logarithmic[owners]
        for owner, table in enumerate(self._tables):
            if table is not None:
                self.feature_is_logarithmic[owners == owner] = _spans_decades(table)

    def decode(self, design: Array) -> dict[str, float | str]:
        """The value of each variable in `design`, by name."""
        return {n: v.decode(c) for (n, v), c in zip(self.variables.items(), design, strict=True)}

    def encode(self, values: Mapping[str, Any], key: str = "at") -> Array:
        """The start design with `values`, which may lie outside the bounds; errors name `key`."""
        design = self.start.copy()
        for name, value in values.items():
            with located(f"{key}.{name}"):
                if name not in self.variables:
                    raise InputError(f"not a design variable; {suggest(name, self.names)}")
                design[self.names.index(name)] = self.variables[name].encode(value, bounded=False)
        return design

    def columns(self, designs: Array) -> dict[str, NDArray[Any]]:
        """The values in `designs`: an array for each variable, and for each `variable.property`."""
        columns: dict[str, NDArray[Any]] = {}
        for (name, variable), codes in zip(self.variables.items(), designs.T, strict=True):
            if variable.choices is None:
                columns[name] = codes
                continue
            rows = np.rint(codes).astype(int)
            columns[name] = np.asarray(variable.choices, str if variable.is_text else float)[rows]
            for key, values in variable.properties.items():
                columns[f"{name}.{key}"] = np.asarray(values)[rows]
        return columns

    def features(self, designs: Array) -> Array:
        """The numbers on which a surrogate is fitted, along the last axis of `designs`.

        They are the value of a range or of a numeric choice, the properties that differ among a
        catalogue's rows, and the code of a choice of text. No logarithm is taken.
        """
        if all(table is None for table in self._tables):
            return designs
        blocks = [
            designs[..., [i]] if table is None else table[np.rint(designs[..., i]).astype(int)]
            for i, table in enumerate(self._tables)
        ]
        return np.concatenate([designs[..., :0], *blocks], axis=-1)

    def contains(self, designs: Array) -> NDArray[np.bool_]:
        """Whether each of `designs` lies within the bounds."""
        return np.all((self.lower <= designs) & (designs <= self.upper), axis=-1)

    def to_unit(self, designs: Array) -> Array:
        """Each code of `designs` as a share of its range, on the variable's own scale."""
        return self._share(designs, self.upper)

    def to_cell(self, designs: Array) -> Array:
        """Like `to_unit`, with each discrete value amid the cell that `from_unit` gives it."""
        return self._share(designs + self.discrete / 2, self.upper + self.discrete)

    def from_unit(self, unit: Array) -> Array:
        """Designs from points of the `unit` cube, in which each discrete value has a cell."""
        designs = self._at_share(unit, self.upper + self.discrete)
        return np.clip(np.where(self.discrete, np.floor(designs), designs), self.lower, self.upper)

    def around(self, design: Array, radius: float | Array) -> tuple[Array, Array]:
        """The lower and upper codes within the share `radius` of each range from `design`.

        Integers are rounded outwards. Choices keep every position, since their order means nothing.
        """
        unit = self.to_unit(design)
        lower, upper = (self._at_share(unit + side * radius, self.upper) for side in (-1, 1))
        lower = np.where(self.discrete, np.floor(lower + 1e-9), np.minimum(lower, design))
        upper = np.where(self.discrete, np.ceil(upper - 1e-9), np.maximum(upper, design))
        return (
            np.where(self.categorical, self.lower, np.clip(lower, self.lower, self.upper)),
            np.where(self.categorical, self.upper, np.clip(upper, self.lower, self.upper)),
        )

    def distance(self, designs: Array, centre: Array) -> Array:
        """The largest difference of `designs` from `centre`, as a share of its range.

        Numeric choices differ by their values, rows by their properties, and texts by 1.
        """
        offsets = np.abs(self.to_unit(designs) - self.to_unit(centre))
        for i, table in enumerate(self._unit_tables):
            if table is not None:
                rows = [table[np.rint(codes[..., i]).astype(int)] for codes in (designs, centre)]
                offsets[..., i] = np.abs(rows[0] - rows[1]).max(axis=-1)
        return np.where(self.ordered, offsets, offsets > 0).max(axis=-1, initial=0.0)

    def _scaled(self, codes: Array) -> Array:
        if not self.logarithmic.any():
            return codes
        return np.where(self.logarithmic, np.log(np.maximum(codes, np.finfo(float).tiny)), codes)

    def _share(self, designs: Array, upper: Array) -> Array:
        lower = self._scaled(self.lower)
        return (self._scaled(designs) - lower) / np.where(self.free, self._scaled(upper) - lower, 1)

    def _at_share(self, unit: Array, upper: Array) -> Array:
        linear = self.lower + unit * (upper - self.lower)
        if not self.logarithmic.any():
            return linear
        ratio = np.divide(upper, self.lower, out=np.ones(len(upper)), where=self.logarithmic)
        geometric = np.where(unit >= 1, upper, self.lower * ratio ** np.clip(unit, 0, 1))
        return np.where(self.logarithmic, geometric, linear)

    @property
    def combination_count(self) -> int:
        """How many combinations of discrete values there are."""
        return math.prod(int(span) + 1 for span in self.span[self.discrete])

    def combinations(self, design: Array) -> Iterator[Array]:
        """`design` with every combination of the discrete values."""
        bounds = zip(self.lower[self.discrete], self.upper[self.discrete], strict=True)
        for codes in product(*(np.arange(lower, upper + 1) for lower, upper in bounds)):
            combination = design.copy()
            combination[self.discrete] = codes
            yield combination

    def levels(self, design: Array, index: int, count: int) -> Array:
        """The `count` codes of discrete variable `index` nearest to `design`'s, that one first."""
        if self.categorical[index]:
            designs = np.tile(design, (int(self.span[index]) + 1, 1))
            designs[:, index] = codes = np.arange(len(designs), dtype=float)
            gaps = self.distance(designs, design)
        else:
            lowest = max(design[index] - count, self.lower[index])
            codes = np.arange(lowest, min(design[index] + count, self.upper[index]) + 1)
            gaps = np.abs(codes - design[index])
        return codes[np.lexsort((gaps, codes != design[index]))][:count]

    def neighbours(self, design: Array) -> Iterator[Array]:
        """`design` with one other choice, or one integer moved by a power of two."""
        for index in np.flatnonzero(self.discrete):
            steps = 2.0 ** np.arange(int(np.log2(self.span[index])) + 1)
            if self.categorical[index]:
                steps = np.arange(1, self.span[index] + 1)
            for code in design[index] + np.concatenate([-steps, steps]):
                if self.lower[index] <= code <= self.upper[index]:
                    yield np.where(np.arange(design.size) == index, code, design)

    def active_bounds(self, design: Array) -> dict[str, str]:
        """The ranges that `design` takes to their "lower" or "upper" bound."""
        unit = self.to_unit(design)
        at_bound = self.free & ~self.categorical & (np.minimum(unit, 1 - unit) < _AT_BOUND)
        return {
            self.names[i]: "lower" if unit[i] < 0.5 else "upper" for i in np.flatnonzero(at_bound)
        }


def _is_logarithmic(variable: Design) -> bool:
    if variable.choices is not None:
        return False
    if variable.scale is not None:
        return variable.scale == "log"
    return not variable.integer and bool(_spans_decades(np.array(variable.bounds)))


def _spans_decades(values: Array) -> NDArray[np.bool_]:
    least = values.min(axis=0)
    return (least > 0) & (values.max(axis=0) >= LOG_RATIO * least)


def _feature_table(variable: Design) -> Array | None:
    """A row of numbers for each choice, or None where the code is all there is."""
    if variable.choices is None:
        return None
    if not variable.is_text:
        return np.array(variable.choices, float)[:, None]
    varying = [values for values in variable.properties.values() if len(set(values)) > 1]
    return np.array(varying, float).T if varying else None


def _unit_columns(table: Array) -> Array:
    scaled = np.log(table, out=table.copy(), where=_spans_decades(table))
    spread = np.ptp(scaled, axis=0)
    return (scaled - scaled.min(axis=0)) / np.where(spread > 0, spread, 1.0)
