"""Workers that start by themselves."""

import os
import time

import numpy as np
import pytest

import rbdo
from rbdo.evaluation import Evaluator, spare_cores
from rbdo.jobs.session import open_job
from rbdo.models import Model


class Busy(Model):
    """Takes 20 ms of the processor, in its first stage if it has one."""

    inputs, responses = ("x",), ("y", "process")

    def __init__(self, parallel=True, staged=False):
        self.parallel, self.cheap = parallel, staged
        self.stage_inputs = ("x",) if staged else None

    def prepare(self, point):
        end = time.thread_time() + 0.02
        while time.thread_time() < end:
            pass
        return os.getpid()

    def evaluate(self, batch, prepared):
        process = prepared or self.prepare({})
        return {"y": batch["x"] ** 2, "process": np.full(len(batch["x"]), float(process))}


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    """On which workers are taken to start in 0.1 s."""
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(spare_cores, "_SECONDS_TO_START", 0.1)
    monkeypatch.setattr(spare_cores, "_SECONDS_EACH", 0.02)


def workers_used(model, count, jobs=None):
    with Evaluator(model, jobs=jobs) as evaluator:
        responses = evaluator.evaluate({"x": np.arange(float(count))}).responses
        assert (evaluator.jobs, evaluator.calls.total) == (1, count)
        assert evaluator.calls.structural == (count if model.stage_inputs else 0)
    assert responses["y"].tolist() == [x**2 for x in range(count)]
    return len(set(responses["process"]) - {os.getpid()})


@pytest.mark.parametrize("staged", [False, True])
def test_a_long_batch_takes_the_cores_and_a_short_one_stays_here(staged):
    assert workers_used(Busy(staged=staged), 20) == 2
    assert workers_used(Busy(staged=staged), 4) == 0


def test_a_model_stays_here_unless_it_allows_more():
    assert workers_used(Busy(parallel=False), 14) == 0


def test_the_environment_and_the_free_memory_limit_the_workers(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("OMP_NUM_THREADS", "1")
        assert workers_used(Busy(), 14) == 0
    monkeypatch.setattr(spare_cores, "_room", lambda: 1)
    assert workers_used(Busy(), 14) == 0


@pytest.mark.parametrize(
    ("solver", "options", "may_spread"),
    [({}, {}, True), ({}, {"jobs": 1}, False), ({"jobs": 1}, {}, False)],
)
def test_one_job_means_one_process(monkeypatch, solver, options, may_spread):
    asked = []
    monkeypatch.setattr(spare_cores.SpareCores, "workers_for", lambda *work: asked.append(work))
    random = {"x": rbdo.Random("normal", mean=1, std=0.1)}
    problem = rbdo.Problem(random=random, model=Busy(), limit_states={"g": "y"}, solver=solver)
    rbdo.evaluate(problem, **options)
    assert bool(asked) == may_spread


@pytest.mark.parametrize(
    ("parallel", "batch", "expected"), [(True, None, 1), (True, 4, 4), (False, None, 3)]
)
def test_only_a_users_model_takes_its_batch_from_the_jobs(parallel, batch, expected):
    problem = rbdo.Problem(design={"x": (0, 1)}, model=Busy(parallel), minimize="y")
    with open_job(problem, {"jobs": 3, "batch": batch}) as job:
        assert job.batch == expected
