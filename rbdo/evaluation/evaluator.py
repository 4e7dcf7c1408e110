"""The gate to the true model."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from rbdo.errors import InputError, ModelError, suggest
from rbdo.evaluation.cache import Cache
from rbdo.evaluation.dispatch import Dispatcher
from rbdo.evaluation.early_stop import EarlyStop
from rbdo.evaluation.keys import row_keys, take
from rbdo.evaluation.ledger import PHASES, Calls, Ledger
from rbdo.evaluation.outcomes import Evaluations, Outcome, Rows, insert, row_numbers, split, stack
from rbdo.evaluation.resources import Item, Resources, Result
from rbdo.evaluation.tasks import Task
from rbdo.formula.vectors import element_name
from rbdo.models.base import Batch, Model, Point
from rbdo.models.user import UserModel, point_of

_NO_JOB = -1
_MANY_SAMPLES = 1000


class Evaluator:
    """Counts, caches, stores and distributes the evaluations of a model. Use it in a `with`.

    Args:
        model: The true model.
        store: The results folder.
        fresh: Whether to set aside the store found there.
        jobs: The number of local workers; None for as many as a `parallel` model's work repays.
        scheduler: A Dask cluster's address or "joblib", in place of local workers.
        on_progress: Hears the phase and the number of new calls as they end, from any thread.
    """

    def __init__(
        self,
        model: Model,
        *,
        store: Path | None = None,
        fresh: bool = False,
        jobs: int | None = 1,
        scheduler: str | None = None,
        on_progress: Callable[[str, int], None] | None = None,
    ) -> None:
        self.sizes: Mapping[str, int] = {}
        """The lengths that the vector responses must keep."""
        self._ledger = Ledger(on_progress)
        self._shared = Resources(store, fresh, jobs, scheduler, self._ledger)
        try:
            self._attach(model, model.fingerprint)
        except BaseException:
            self.close()
            raise

    def _attach(self, model: Model, fingerprint: str | None) -> None:
        self.model = model
        self._fingerprint = fingerprint or ""
        self._store = self._shared.open_store() if fingerprint else None
        self._keeps_samples = not model.cheap
        if isinstance(model, UserModel):
            self._keeps_samples = model.keeps_samples
            model = model.working_in(self._shared.folder)
            self._shared.cleanup.callback(model.close)
        spare_cores = self._shared.spare_cores if model.parallel else None
        self._dispatcher = Dispatcher(model, self._ledger, self._shared.workers, spare_cores)
        self._cache = Cache()
        self._watch_anew()

    def _watch_anew(self) -> None:
        self._early_stop = EarlyStop(isinstance(self.model, UserModel) and self._keeps_samples)
        self._watched_job = self._ledger.job

    def __enter__(self) -> Evaluator:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the workers, the store and the model's processes."""
        self._shared.cleanup.close()

    def with_model(self, other: Model) -> Evaluator:
        """An evaluator of this model's full version, with the same counts, store and workers.

        Args:
            other: The full version.
        """
        fingerprint = other.fingerprint
        is_copy = fingerprint == self.model.fingerprint
        if self._fingerprint and (is_copy or (fingerprint is None and self.model.reduction)):
            fingerprint = f"{self._fingerprint}/full"
        sibling = copy.copy(self)
        sibling._attach(other, fingerprint)
        return sibling

    @property
    def required(self) -> set[str]:
        """The responses that the caller needs. While it is empty, all are."""
        return self._shared.required

    @required.setter
    def required(self, names: Iterable[str]) -> None:
        self._shared.required = set(names)

    @property
    def jobs(self) -> int:
        """How many evaluations can run at once."""
        return 1 if self._shared.workers is None else self._shared.workers.size

    @property
    def calls(self) -> Calls:
        """What this job has cost so far."""
        return Calls(**self._ledger.counts)

    @property
    def calls_alone(self) -> Calls:
        """What this job would have cost if nothing had been reused."""
        return self._ledger.alone()

    @property
    def first_error(self) -> str | None:
        """The model's own words on the first of this job's `calls.failed`."""
        return self._ledger.first_error

    @property
    def spent(self) -> int:
        """This job's new and reused points: the same whether or not the job was resumed."""
        return self._ledger.spent

    @property
    def max_calls(self) -> int | None:
        """A batch that would take `spent` past this raises `CallLimitError` before it starts."""
        return self._ledger.max_calls

    @max_calls.setter
    def max_calls(self, limit: int | None) -> None:
        self._ledger.max_calls = limit

    def begin_job(self, max_calls: int | None = None) -> None:
        """Count from zero again. Earlier successes are reused, and earlier failures tried anew.

        Args:
            max_calls: The new job's limit, if it has one.
        """
        self._ledger.begin_job(max_calls)

    @contextlib.contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Count the calls made within under "search", "verification" or "check".

        Args:
            name: One of those three.
        """
        if name not in PHASES:
            raise ValueError(f"unknown phase '{name}': {suggest(name, PHASES)}")
        outer, self._ledger.phase = self._ledger.phase, name
        try:
            yield
        finally:
            self._ledger.phase = outer

    @contextlib.contextmanager
    def probing(self) -> Iterator[None]:
        """Count the calls made within as probes too."""
        outer, self._ledger.is_probing = self._ledger.is_probing, True
        try:
            yield
        finally:
            self._ledger.is_probing = outer

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Independent jobs, on the workers. Each opens an evaluator of its own.

        Args:
            function: The job.
            items: Its argument for each run.
        """
        return self._shared.map(function, items)

    def prepared(self, point: Point) -> Any:
        """The model's first stage at this point.

        Args:
            point: The inputs, by name.
        """
        names = self.model.stage_inputs or ()
        stage = self._dispatcher.stage({name: np.asarray([point[name]]) for name in names})
        if stage.error is not None:
            raise ModelError(stage.error)
        return stage.prepared

    def remember(self, batch: Batch, responses: Mapping[str, ArrayLike]) -> None:
        """Take runs made elsewhere as known. They stay out of the store, which vouches for less.

        Args:
            batch: The inputs, by name.
            responses: A value for each row, by name.
        """
        inputs, size = self._inputs(batch)
        runs = Evaluations({name: np.asarray(value, float) for name, value in responses.items()})
        for key, outcome in zip(row_keys(inputs, size), split(runs, size), strict=True):
            if outcome.answers(self.required) and self._cache.get(key) is None:
                self._cache.put(key, outcome, _NO_JOB)

    def evaluate(self, batch: Batch, *, sampling: bool = False) -> Evaluations:
        """The responses at each row. A row that fails is reported in `errors`, not raised.

        Args:
            batch: The inputs, by name.
            sampling: If so, there are no gradients, and a cheap model's rows are not remembered.
        """
        inputs, size = self._inputs(batch)
        if self._watched_job != self._ledger.job:
            self._watch_anew()
        if size == 0:
            return stack([], sorted(self.required))
        if sampling and not self._keeps_samples:
            return self._evaluate_samples(self._dispatcher, inputs, size)
        is_many = sampling and size >= _MANY_SAMPLES and isinstance(self.model, UserModel)
        if is_many and (quicker := cast(UserModel, self.model).for_samples()):
            return self._evaluate_samples(Dispatcher(quicker, self._ledger, None), inputs, size)
        gradients = bool(self.model.gradient_inputs) and not sampling
        keys = row_keys(inputs, size, gradients=gradients)
        outcomes, unpaid = self._recall(keys)
        if unpaid:
            self._ledger.reserve(len(unpaid))
            new = [row for key, row in unpaid.items() if key not in outcomes]
            self._ledger.add_reused(len(unpaid) - len(new))
            if len(new) < len(unpaid):
                self._dispatcher.groups(inputs, size)
            try:
                if new:
                    rows = inputs if len(new) == size else take(inputs, np.array(new))
                    self._evaluate_new(rows, [keys[row] for row in new], gradients, outcomes)
            finally:
                for key in unpaid:
                    if key in outcomes:
                        self._cache.put(key, outcomes[key], self._ledger.job)
        return self._check_sizes(stack([outcomes[key] for key in keys], sorted(self.required)))

    def _check_sizes(self, evaluations: Evaluations) -> Evaluations:
        """Elements that no formula knows of would fail unnoticed."""
        for name, length in self.sizes.items():
            if element_name(name, length) in evaluations.responses:
                raise InputError(
                    f"the response '{name}' had {length} elements, and now has more; a vector "
                    "must keep its length, so return its worst element if that changes",
                    key="model",
                )
        return evaluations

    def _inputs(self, batch: Batch) -> tuple[Batch, int]:
        size = len(next(iter(batch.values()))) if batch else 1
        if self.model.inputs is None:
            return batch, size
        names = (*self.model.inputs, *(self.model.stage_inputs or ()))
        # The properties of a catalogue's row, such as "column.A", come with its name.
        names += tuple(name for name in batch if "." in name and name.partition(".")[0] in names)
        try:
            return {name: batch[name] for name in names}, size
        except KeyError as missing:
            name = missing.args[0]
            raise InputError(
                f"the model reads '{name}', which is no constant or variable: "
                f"{suggest(name, batch)}",
                key="model",
            ) from None

    def _recall(self, keys: list[bytes]) -> tuple[dict[bytes, Outcome], dict[bytes, int]]:
        """The known outcomes, and the first row of each point that is new to this job."""
        outcomes: dict[bytes, Outcome] = {}
        earlier: dict[bytes, Outcome] = {}
        unpaid: dict[bytes, int] = {}
        for row, key in enumerate(keys):
            entry = self._cache.get(key)
            if entry is not None and entry[1] == self._ledger.job:
                outcomes[key] = entry[0]
                continue
            unpaid.setdefault(key, row)
            if entry is not None and entry[0].error is None:
                earlier[key] = entry[0]
        if self._store is not None and (absent := [key for key in unpaid if key not in earlier]):
            earlier.update(self._store.find(self._fingerprint, absent))
        for key, outcome in earlier.items():
            if outcome.answers(self.required):
                outcomes[key] = outcome
                self._early_stop.has_worked = True
        return outcomes, unpaid

    def _evaluate_new(
        self, inputs: Batch, keys: list[bytes], gradients: bool, outcomes: dict[bytes, Outcome]
    ) -> None:
        def keep(rows: Rows, task: Task, evaluations: Evaluations) -> None:
            task_keys = [keys[row] for row in row_numbers(rows)]
            results = split(evaluations, task.size)
            outcomes.update(zip(task_keys, results, strict=True))
            if self._store is not None:
                points = (point_of(task.batch, row) for row in range(task.size))
                self._store.add(self._fingerprint, zip(task_keys, points, results, strict=True))

        self._run(self._dispatcher, inputs, len(keys), gradients, keep)

    def _evaluate_samples(self, dispatcher: Dispatcher, inputs: Batch, size: int) -> Evaluations:
        self._ledger.reserve(size)
        whole = Evaluations()
        if self.model.responses == () and not self.required:
            # Formulas alone: there is nothing to run, only calls to count.
            self._ledger.add_calls(size, (), 0)
            return whole
        self._run(
            dispatcher, inputs, size, False, lambda rows, _, part: insert(whole, size, rows, part)
        )
        for name in self.required - whole.responses.keys():
            whole.responses[name] = np.full(size, np.nan)
        return Evaluations(whole.responses, {}, dict(sorted(whole.errors.items())))

    def _run(
        self,
        dispatcher: Dispatcher,
        inputs: Batch,
        size: int,
        gradients: bool,
        keep: Callable[[Rows, Task, Evaluations], None],
    ) -> None:
        def on_done(number: int, rows: Rows, task: Task, evaluations: Evaluations) -> None:
            keep(rows, task, evaluations)
            self._check_sizes(evaluations)
            self._early_stop.watch(number, task, evaluations)

        if isinstance(self.model, UserModel):
            self.model.expect(inputs, size)
        self._early_stop.begin_batch()
        dispatcher.run(inputs, size, frozenset(self.required), gradients, on_done)
