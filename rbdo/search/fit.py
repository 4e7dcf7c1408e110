"""What the search needs of a fit, whether of β or of the responses."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from rbdo.analysis.responses import OBJECTIVE, ModelResponses, Output
from rbdo.analysis.verification import Verification
from rbdo.arrays import Array
from rbdo.errors import ModelError
from rbdo.optimization.program import LEAST_SIZE, Solution
from rbdo.optimization.solve import Solver
from rbdo.optimization.targets import Targets
from rbdo.search import settings
from rbdo.search.crashes import Crashes
from rbdo.search.observer import Observer
from rbdo.search.quantity import Quantity
from rbdo.search.requirements import Requirements
from rbdo.search.state import Observation, Query, Setup
from rbdo.steps import Steps
from sampling import latin_hypercube


def allowance(slack: float, precision: float) -> float:
    """The error that will do for a requirement that is met, or missed, by `slack`."""
    share = settings.SHARE_OF_SLACK if slack > 0 else -settings.SHARE_OF_SHORTFALL
    return max(precision, share * slack)


class Fit:
    kind: ClassVar[str]
    observer: Observer
    responses: ModelResponses
    """On which the optimiser works."""

    def __init__(self, setup: Setup, requirements: Requirements) -> None:
        self.setup, self.requirements, self.space = setup, requirements, setup.compiled.space
        self.rng = np.random.default_rng([setup.options.seed, 2])
        self.crashes = Crashes(setup)
        self.designs: list[Array] = []
        """Where the model gave an answer."""
        self.quantities: dict[Any, Quantity] = {}
        self.focus: Sequence[Query] = ()
        """What decides the present optimum."""
        self.safety_margins: dict[Output, float] = {}
        """How far inside each fitted constraint the search stays, in precisions times `caution`."""
        self.caution = 1.0
        self.bias: dict[str, float] = {}
        """By how much true calls have shown a sampled β to exceed the fit's."""
        self.is_local = False
        """Whether it gives up the rest of its data to follow those near the focus."""
        self.may_be_thin = False
        """Whether the search could end while the fit has few points for its inputs."""

    @property
    def dimension(self) -> int:
        """The number of inputs of the largest fit."""
        raise NotImplementedError

    @property
    def least_doubt(self) -> float:
        """The factor on its standard errors. Too sure a fit would end the exploration early."""
        is_thin = self.may_be_thin and len(self.designs) < settings.THIN_FIT * self.dimension
        return settings.MOST_DOUBT if is_thin else 1.0

    def first_queries(self, start: Array, earlier: Any) -> Steps:
        """Returns them. `earlier` is the `samples` of a related run."""
        raise NotImplementedError

    def learn(self, queries: Sequence[Query]) -> Steps:
        """Yields these, and what tells why some fail. Returns their own observations."""
        observations = yield queries
        self.tell(observations)
        self.tell((yield from self.crashes.examine(observations))[len(observations) :])
        return observations

    def tell(self, observations: Sequence[Observation]) -> None:
        raise NotImplementedError

    def refit(self) -> None:
        raise NotImplementedError

    def promote(self, outputs: Iterable[Output]) -> bool:
        """Fit what lies behind these outputs with full care. True if that is a change."""
        return False

    def measure_noise(self, design: Array) -> Steps:
        """Yields the runs that show whether the model is noisy, unless that is known."""
        yield from ()

    @property
    def round_size(self) -> int:
        """The most queries worth running before the next refit."""
        return 1

    def solver(self, targets: Targets, kappa: float = 0.0) -> Solver:
        """On the fit, with everything better by `kappa` standard errors."""
        raise NotImplementedError

    def deciding(self, design: Array, targets: Targets) -> list[Query]:
        """For each requirement and the objective, the query that decides it at this design."""
        raise NotImplementedError

    def after(self, verification: Verification) -> list[Query]:
        """What a verification that failed on the true model shows that the fit lacks."""
        raise NotImplementedError

    def jumps(self, output: Output) -> bool:
        """Whether the runs show a jump in what lies behind this output."""
        return False

    def warnings(self) -> list[str]:
        return []

    def safe_sample(self) -> Solution | None:
        """The cheapest design that the true model is known to find safe."""
        return None

    def betas(self, design: Array) -> Mapping[str, float]:
        raise NotImplementedError

    def samples(self) -> Any:
        raise NotImplementedError

    def label(self, key: Any) -> str:
        raise NotImplementedError

    def beside(self, query: Query, radius: float) -> Query:
        """A random query about `radius` of each range away."""
        space, unit = self.space, self.space.to_unit(query.design)
        step = radius * self.rng.uniform(-1, 1, len(unit))
        moved = np.where(np.abs(unit + step - 0.5) <= 0.5, unit + step, unit - step)
        design = np.where(space.continuous, space.from_unit(moved), query.design)
        is_defined = self.setup.simulator.is_defined(design)
        return replace(query, design=design if is_defined else query.design)

    def hypercube(self, count: int, extra_columns: int = 0) -> tuple[Array, Array]:
        """Well-spread designs, each with further coordinates between 0 and 1."""
        width = len(self.space.names)
        unit = latin_hypercube(count, width + extra_columns, self.rng, spread=True)
        designs = self.space.from_unit(unit[:, :width])
        defined = [self.setup.simulator.is_defined(design) for design in designs]
        return designs[defined], unit[defined, width:]

    def first_count(self, usual: int, besides: int) -> int:
        """The hypercube's size: two of every text choice, whole batches, half a budget at most."""
        options, space = self.setup.options, self.space
        if options.initial_samples:
            return options.initial_samples
        count = max(usual, 2 * int(space.span[~space.ordered].max(initial=0) + 1))
        count += -(count + besides) % (options.batch or 1)
        limit = self.setup.simulator.evaluator.max_calls
        return count if limit is None else max(min(count, limit // 2 - besides), 2)

    def require_data(self) -> None:
        if len(self.designs) < 2:
            cause = self.setup.simulator.evaluator.first_error or self.crashes.cause
            cause = cause or "a limit state or the objective is NaN"
            raise ModelError(f"too few of the first samples have an answer to fit on: {cause}")

    def steps(self, design: Array) -> Array:
        """`design`, then each ordered variable moved by a thousandth of its size."""
        space = self.space
        least = np.where(space.logarithmic, 0.0, LEAST_SIZE * space.span)
        steps = 1e-3 * np.clip(np.abs(design), least, space.span)
        steps = np.where(design + steps <= space.upper, steps, -steps)
        return np.vstack([design, design + np.diag(steps)[space.continuous]])

    def precision(self, output: Output, stepped: Array) -> float:
        """The error that will do for an objective or constraint with these values at `steps`."""
        size = 1e3 * float(np.linalg.norm(stepped[1:] - stepped[0]))
        if output == OBJECTIVE:
            return 3 * settings.RELATIVE_PRECISION * max(abs(stepped[0]), 0.01 * size, 1e-300)
        return settings.RELATIVE_PRECISION * max(size, 1e-300)
