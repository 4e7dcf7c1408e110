"""Cutting new points into tasks, and running them here or on the workers."""

from __future__ import annotations

import contextlib
import functools
import math
import pickle
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from rbdo.evaluation.attempts import Stage, all_failed, prepare
from rbdo.evaluation.keys import group_rows, take
from rbdo.evaluation.ledger import Ledger
from rbdo.evaluation.outcomes import Evaluations, Rows
from rbdo.evaluation.spare_cores import SpareCores
from rbdo.evaluation.tasks import Done, Task, pack_model, pack_stage, perform, perform_on_worker
from rbdo.evaluation.workers import Arguments, Workers
from rbdo.models.base import Batch, Model
from rbdo.processes import ProcessLostError

_STAGES_KEPT = 64
_VECTOR_ROWS = 4096
_CHEAP_ROWS = 64
_WORTH_SENDING = 0.5
"""Seconds of cheap work below which it is quicker done here."""
_NO_STAGE = Stage()

OnDone = Callable[[int, Rows, Task, Evaluations], None]
"""Receives a task's number, its rows in the batch, the task, and what it gave."""


class _Chunk(NamedTuple):
    number: int
    stage_key: bytes
    rows: Rows
    size: int


@dataclass
class _Pace:
    """The mean processor time of one kind of work done here, which a busy machine leaves as is."""

    seconds: float = 0.0
    count: int = 0

    @contextlib.contextmanager
    def timing(self, count: int) -> Iterator[None]:
        start = time.thread_time()
        yield
        self.seconds += time.thread_time() - start
        self.count += count

    def time_for(self, count: int) -> float:
        return count * self.seconds / max(self.count, 1)


class Dispatcher:
    """Runs one model. First stages are kept here, so that workers share them."""

    def __init__(
        self,
        model: Model,
        ledger: Ledger,
        workers: Workers | None,
        spare_cores: SpareCores | None = None,
    ) -> None:
        self.model = model
        self._ledger = ledger
        self._workers, self._spare_cores = workers, spare_cores
        self._stage_pace, self._row_pace = _Pace(), _Pace()
        self._stages: OrderedDict[bytes, Stage] = OrderedDict()
        self._seconds_a_row = 0.0

    def stage(self, batch: Batch) -> Stage:
        """The first stage of a batch of one row."""
        (key,) = self.groups(batch, 1)
        return self._stage(key, batch)

    def run(
        self, batch: Batch, size: int, required: frozenset[str], gradients: bool, on_done: OnDone
    ) -> None:
        def task_of(chunk: _Chunk) -> Task:
            rows = batch if chunk.size == size else take(batch, chunk.rows)
            return Task(rows, chunk.size, required, gradients)

        def finish(chunk: _Chunk, task: Task, done: Done) -> None:
            self._seconds_a_row = done.seconds / task.size
            try:
                on_done(chunk.number, chunk.rows, task, done.evaluations)
            finally:
                self._ledger.add_calls(task.size, done.evaluations.errors.values(), done.retried)

        chunks = self._chunks(batch, size, gradients)
        for position, chunk in enumerate(chunks):
            if workers := self._workers_for(chunks, position):
                self._send(workers, chunks[position:], task_of, finish)
                return
            task = task_of(chunk)
            stage = self._stage(chunk.stage_key, task.batch)
            with self._row_pace.timing(task.size):
                done = perform(self.model, task, stage)
            finish(chunk, task, done)

    def groups(self, batch: Batch, size: int) -> dict[bytes, Rows]:
        """The rows of each first stage, which the ledger notes as part of this job."""
        if self.model.stage_inputs is None:
            return {b"": slice(0, size)}
        groups = group_rows({name: batch[name] for name in self.model.stage_inputs}, size)
        self._ledger.stages.update((id(self.model), key) for key in groups)
        return groups

    def _chunks(self, batch: Batch, size: int, gradients: bool) -> list[_Chunk]:
        if not self.model.vectorized or gradients:
            longest = _CHEAP_ROWS if self.model.cheap else 1
        elif self.model.cheap or self._workers is None:
            longest = _VECTOR_ROWS
        else:
            longest = min(_VECTOR_ROWS, math.ceil(size / self._workers.size))
        chunks: list[_Chunk] = []
        for key, rows in self.groups(batch, size).items():
            count = size if isinstance(rows, slice) else len(rows)
            for start in range(0, count, longest):
                part = slice(start, min(start + longest, count))
                picked = part if isinstance(rows, slice) else rows[part]
                chunks.append(_Chunk(len(chunks), key, picked, part.stop - start))
        return chunks

    def _workers_for(self, chunks: list[_Chunk], done_here: int) -> Workers | None:
        """Those that should take the rest of the chunks, if any."""
        if self._workers is not None:
            return self._workers if self._worth_sending(chunks[done_here:], done_here) else None
        # Single rows say nothing of a vectorized model's pace on long chunks.
        is_timed = done_here or not self.model.vectorized
        if self._spare_cores is None or done_here > 1 or not is_timed:
            return None
        rest = chunks[done_here:]
        seconds = self._stage_pace.time_for(len(self._unknown_stages(rest)))
        seconds += self._row_pace.time_for(sum(chunk.size for chunk in rest))
        return self._spare_cores.workers_for(seconds, len(rest))

    def _worth_sending(self, chunks: list[_Chunk], done_here: int) -> bool:
        if not self.model.cheap:
            return True
        if done_here > 1 or len(chunks) == 1:
            return False
        # A slow task stays slow when sent, but a quick one would spend its time in the pipe.
        seconds = self._seconds_a_row * sum(chunk.size for chunk in chunks)
        slow = seconds > max(_WORTH_SENDING, 0.005 * len(chunks))
        return slow or len(self._unknown_stages(chunks)) > 1

    def _unknown_stages(self, chunks: list[_Chunk]) -> dict[bytes, _Chunk]:
        """The first chunk of each stage that has yet to be made."""
        unknown: dict[bytes, _Chunk] = {}
        for chunk in chunks:
            if chunk.stage_key and chunk.stage_key not in self._stages:
                unknown.setdefault(chunk.stage_key, chunk)
        return unknown

    def _stage(self, key: bytes, batch: Batch) -> Stage:
        if not key:
            return _NO_STAGE
        if key in self._stages:
            self._stages.move_to_end(key)
        else:
            with self._stage_pace.timing(1):
                self._keep(key, prepare(self.model, batch))
            self._ledger.counts["structural"] += 1
        return self._stages[key]

    def _keep(self, key: bytes, stage: Stage) -> None:
        self._stages[key] = stage
        if len(self._stages) > _STAGES_KEPT:
            self._stages.popitem(last=False)

    @functools.cached_property
    def _packed_model(self) -> bytes:
        return pack_model(self.model)

    def _send(
        self,
        workers: Workers,
        chunks: list[_Chunk],
        task_of: Callable[[_Chunk], Task],
        finish: Callable[[_Chunk, Task, Done], None],
    ) -> None:
        """Two waves: the rest of a new stage's rows wait for the worker that makes it."""
        makers = self._unknown_stages(chunks)
        first = [chunk for chunk in chunks if makers.get(chunk.stage_key, chunk) is chunk]
        second = [chunk for chunk in chunks if makers.get(chunk.stage_key, chunk) is not chunk]
        awaited = {chunk.stage_key for chunk in second}
        known = {chunk.stage_key for chunk in chunks} - makers.keys()
        packed = {key: pack_stage(self._stage(key, {})) for key in known}

        def calls(wave: list[_Chunk]) -> Iterator[Arguments]:
            for chunk in wave:
                yield self._packed_model, task_of(chunk), packed.get(chunk.stage_key)

        def receive(wave: list[_Chunk], number: int, done: Done | ProcessLostError) -> None:
            chunk = wave[number]
            if isinstance(done, ProcessLostError):
                done = Done(all_failed(chunk.size, str(done)))
            self._ledger.counts["structural"] += done.made_stage
            if done.packed_stage is not None:
                self._keep(chunk.stage_key, pickle.loads(done.packed_stage))
                if chunk.stage_key in awaited:
                    packed[chunk.stage_key] = done.packed_stage
            finish(chunk, task_of(chunk), done)

        for wave in (first, second):
            if wave:
                workers.run(perform_on_worker, calls(wave), functools.partial(receive, wave))
