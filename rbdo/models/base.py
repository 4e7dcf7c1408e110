"""The interface between rbdo and whatever computes the responses."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rbdo.variables import Design, Random

Point = Mapping[str, Any]
"""One value for each name: a float, a choice's text, or a 1-D array for a sized variable."""

Batch = Mapping[str, NDArray[Any]]
"""Many points: one array for each name, with a row for each point."""

Gradients = Mapping[str, Mapping[str, float]]
"""`gradients[response][input]`; what is left out is zero."""


@dataclass(frozen=True)
class Table:
    """A model's own table, for the result and the report.

    Attributes:
        title: Its heading.
        columns: The heading of each column.
        rows: The cells of each row; None for a blank one.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[float | str | None]]


@dataclass(frozen=True)
class Case:
    """The design on which a model is asked to report."""

    point: Point
    """Constants, the design, and the random variables at their means."""
    prepared: Any
    """What `Model.prepare` gave for that point."""
    sample: Callable[[int], Batch]
    """That many seeded random points at this design."""
    design_points: Mapping[str, Point] = field(default_factory=dict)
    """The most probable failure point of each limit state that has one."""
    active: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """The limit states and constraints that are at their limit, each with the names it reads."""


class Model:
    """Named inputs to named responses, a batch at a time.

    Only `evaluate` is required. A response of NaN, or an exception, is a failed evaluation;
    an infinite response is a valid one ("no instability found"). Models travel to workers, so
    they must pickle.
    """

    inputs: tuple[str, ...] | None = None
    """The variables and constants that the model reads; None for all. Others cost no call."""
    responses: tuple[str, ...] | None = None
    """None if they are known only after the first evaluation."""
    sizes: Mapping[str, int] | None = {}
    """The length of each response that is a vector; None to learn them from a first call."""
    units: Mapping[str, str] = {}
    """The unit of each response."""

    vectorized: bool = False
    """Whether `evaluate` gains from long batches. If not, it gets one row at a time."""
    cheap: bool = False
    """Whether a thousand evaluations at one design (first stage apart) take only seconds."""
    parallel: bool = False
    """Whether long batches may take every core when `jobs` is not set, with one thread each."""
    stage_inputs: tuple[str, ...] | None = None
    """The inputs of `prepare`, the costly first stage; None if there is no such stage."""
    gradient_inputs: tuple[str, ...] = ()
    """The inputs that `differentiate` covers. The rest get finite differences."""
    branches: Mapping[str, tuple[str, ...]] = {}
    """Responses that are the least of other responses; searches try each of those."""

    design: Mapping[str, Design] = {}
    """Design variables that the model adds to the problem."""
    random: Mapping[str, Random] = {}
    """Random variables that the model adds to the problem, such as scatter on a table."""
    correlation: Mapping[tuple[str, str], float] = {}
    """Correlations that the model adds to the problem."""
    constraints: Mapping[str, str] = {}
    """Constraints that the model adds to the problem."""
    groups: Mapping[str, str] = {}
    """Random variable to the group under which its importance is also summed."""

    assumptions: tuple[str, ...] = ()
    """Assumed or calibrated inputs, shown beside every result."""
    reduction: str | None = None
    """For a reduced model, its name in the verdict; `full_model` then gives the original."""
    verify_on_full_model: bool = False
    """Verify wholly on `full_model`. Otherwise only the critical points are run again on it."""
    fingerprint: str | None = None
    """Changes whenever the model's settings or files do. Without one, nothing is stored."""

    def prepare(self, point: Point) -> Any:
        """The costly first stage. The caller caches the outcome.

        Args:
            point: The values of `stage_inputs`, and of nothing else.
        """
        return None

    def evaluate(self, batch: Batch, prepared: Any) -> Batch:
        """The responses: a row for each point, and for a vector a column for each element.

        Args:
            batch: Points that share their `stage_inputs`.
            prepared: What `prepare` gave for those.
        """
        raise NotImplementedError

    def differentiate(self, point: Point, prepared: Any) -> tuple[Mapping[str, float], Gradients]:
        """The responses with their gradients by `gradient_inputs`, as one call.

        Args:
            point: One value of each input.
            prepared: What `prepare` gave for it.
        """
        raise NotImplementedError

    def full_model(self) -> Model:
        """The model that this one is a reduction of."""
        raise NotImplementedError

    def optimal_design(self, problem: Any) -> Point | None:
        """The optimum, if the model can find it by itself; `run` then only verifies it.

        Args:
            problem: The `Problem` that holds this model.

        Raises:
            InputError: For a problem that it cannot honour.
            RbdoError: If no design is feasible.
        """
        return None

    def suspected_failures(self, case: Case) -> Sequence[Point]:
        """Values of random variables at which the model may fail, though no gradient leads there.

        Verification runs the model at each, and samples around those that do fail.

        Args:
            case: The design, with the design points that FORM has found.
        """
        return ()

    def warnings(self, case: Case) -> Sequence[str]:
        """What a reader of the result must know.

        Args:
            case: The design that is reported.
        """
        return ()

    def tables(self, case: Case) -> Sequence[Table]:
        """The model's own tables, for the result and the report.

        Args:
            case: The design that is reported.
        """
        return ()

    def figures(self, case: Case) -> Mapping[str, Figure]:
        """Figures by file stem, made with `rbdo.models.new_figure`.

        Args:
            case: The design that is reported.
        """
        return {}
