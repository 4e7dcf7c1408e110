"""Subset simulation of a problem's limit states, which share the runs of its first level."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy

import numpy as np
from scipy.special import log_ndtr

from rbdo.analysis.margin import Margin
from rbdo.analysis.responses import ModelResponses
from rbdo.arrays import Array
from rbdo.errors import InputError
from sampling import Estimate, subset_simulation
from sampling.subset import FirstLevel

_MOST_LEVELS = 20


class SubsetSampler:
    """Estimates from the same random numbers at every design.

    One run of the model gives every response, so the limit states and systems in `names` share
    the first level of a design, as long as they are asked for in a row. `samples` is a level's.
    """

    def __init__(
        self,
        responses: ModelResponses,
        names: Iterable[str],
        samples: int,
        rng: np.random.Generator,
    ) -> None:
        self._responses, self._samples, self._rng = responses, samples, rng
        self._names = list(dict.fromkeys(names))
        self._margins: dict[str, Margin] = {}
        self._first_levels: dict[bytes, FirstLevel] = {}

    def margin(self, name: str, design: Array) -> Margin:
        """In the same units at every design."""
        if name not in self._margins:
            self._margins[name] = Margin(self._responses, design, name)
        return self._margins[name].on(self._responses, design)

    def estimate(self, name: str, design: Array, enough_beta: float | None = None) -> Estimate:
        """It stops with a bound once it is past `enough_beta`."""
        levels = _MOST_LEVELS
        if enough_beta is not None:
            levels = math.ceil(-log_ndtr(-enough_beta) / math.log(10))
        if name not in self._names:
            self._names.append(name)
            self._first_levels.clear()
        with _as_input_error():
            first = self._first_level(design)
            return first.estimate(self._names.index(name), self.margin(name, design), levels)

    def _first_level(self, design: Array) -> FirstLevel:
        key = design.tobytes()
        if key not in self._first_levels:
            self._first_levels.clear()
            margins = [self.margin(name, design) for name in self._names]

            def every_margin(u: Array) -> Array:
                values = margins[0].values(u)
                return np.column_stack([margin.of(values) for margin in margins])

            self._first_levels[key] = FirstLevel(
                every_margin, self._responses.dimension, self._samples, deepcopy(self._rng)
            )
        return self._first_levels[key]


def subset_estimate(
    g: Callable[[Array], Array], dimension: int, samples: int, rng: np.random.Generator
) -> Estimate:
    """For a g that is none of the problem's own."""
    with _as_input_error():
        return subset_simulation(g, dimension, samples, rng, _MOST_LEVELS)


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from None
