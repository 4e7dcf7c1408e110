"""Our surrogates beside scikit-learn's and smt's: the reason for each that we keep."""

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np
from scipy.spatial.distance import pdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from smt.sampling_methods import LHS
from smt.surrogate_models import KRG

from benchmarks.harness import Row, at_most
from sampling import latin_hypercube
from surrogates import LSSVM, Kriging, PCKriging, Polynomial, PolynomialChaos, Regressor

_SEEDS = range(3)


def ishigami(unit: Any) -> Any:
    a, b, c = (np.pi * (2 * unit - 1)).T
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


def borehole(unit: Any) -> Any:
    lower = np.array([0.05, 100, 63070, 990, 63.1, 700, 1120, 9855])
    upper = np.array([0.15, 50000, 115600, 1110, 116, 820, 1680, 12045])
    rw, r, tu, hu, tl, hl, length, kw = (lower + unit * (upper - lower)).T
    log = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))


def branin(unit: Any) -> Any:
    a, b = 15 * unit[:, 0] - 5, 15 * unit[:, 1]
    return (b - 5.1 * (a / (2 * np.pi)) ** 2 + 5 * a / np.pi - 6) ** 2 + 9.602 * np.cos(a) + 10


def kinked(unit: Any) -> Any:
    return np.abs(unit[:, 0] - 0.4) + np.maximum(unit[:, 1], unit[:, 2])


_CASES = ((branin, 2, 25), (borehole, 8, 50), (ishigami, 3, 80), (kinked, 3, 30))


class SmtKriging:
    def fit(self, x: Any, y: Any) -> None:
        self.model = KRG(print_global=False, seed=0, n_start=3, nugget=1e-8)
        self.model.set_training_values(x, y)
        self.model.train()

    def predict(self, x: Any) -> Any:
        return self.model.predict_values(x)


def _process(dimension: int) -> Any:
    kernel = ConstantKernel() * RBF(np.ones(dimension)) + WhiteKernel(1e-6, (1e-10, 1))
    return GaussianProcessRegressor(kernel, n_restarts_optimizer=2)


def _kernel_ridge(_: int) -> Any:
    grid = {"alpha": np.logspace(-9, -1, 5), "gamma": np.logspace(-2, 1, 7)}
    return GridSearchCV(KernelRidge(kernel="rbf"), grid, scoring="neg_mean_squared_error")


def _ridge(_: int) -> Any:
    pipeline = make_pipeline(PolynomialFeatures(), RidgeCV(np.logspace(-10, 1, 12)))
    grid = {"polynomialfeatures__degree": [1, 2, 3, 4, 5, 6]}
    return GridSearchCV(pipeline, grid, scoring="neg_mean_squared_error")


# The libraries' models get the same scaled inputs and outputs as ours.
_MODELS: dict[str, Callable[[int], Any]] = {
    "kriging": lambda _: Kriging(),
    "smt's KRG": lambda _: Regressor(SmtKriging()),
    "scikit-learn's Gaussian process": lambda dimension: Regressor(_process(dimension)),
    "lssvm": lambda _: LSSVM(),
    "scikit-learn's KernelRidge": lambda dimension: Regressor(_kernel_ridge(dimension)),
    "polynomial": lambda _: Polynomial(),
    "scikit-learn's RidgeCV": lambda dimension: Regressor(_ridge(dimension)),
    "pce": lambda _: PolynomialChaos(),
    "pc-kriging": lambda _: PCKriging(),
}


def measure() -> Iterator[Row]:
    with warnings.catch_warnings(action="ignore"):
        Kriging().fit(_cube(20, 2, 0), branin(_cube(20, 2, 0)))  # the imports are not timed
        yield from (_accuracy(name, make) for name, make in _MODELS.items())
        yield _few_points()
        yield _hypercubes()
    yield at_most("Ishigami's Sobol indices from 150 points: worst error", _sobol_error(), 0.005)


def _cube(count: int, dimension: int, seed: int) -> Any:
    return latin_hypercube(count, dimension, np.random.default_rng(seed), spread=count < 200)


def _accuracy(name: str, make: Callable[[int], Any]) -> Row:
    errors, fitting, predicting = [], [], []
    for function, dimension, count in _CASES:
        test, own = _cube(1000, dimension, 99), []
        for seed in _SEEDS:
            x, began = _cube(count, dimension, seed), time.process_time()
            fitted = make(dimension).fit(x, function(x))
            fitting.append(time.process_time() - began)
            own.append(np.sqrt(1 - fitted.score(test, function(test))))
        errors.append(f"{100 * np.median(own):.2g}")
        began = time.process_time()
        for row in test[:200, None]:
            fitted.predict(row)
        predicting.append((time.process_time() - began) / 200)
    return Row(
        f"{name}: error in % on Branin, borehole, Ishigami and a kink; a fit, a prediction",
        f"{', '.join(errors)}; {np.mean(fitting):.2f} s, {1e6 * np.mean(predicting):.0f} µs",
    )


def _few_points() -> Row:
    def fits(least_for_smt: int) -> str:
        errors, began = [], time.process_time()
        with mock.patch("surrogates.kriging._LEAST_FOR_SMT", least_for_smt):
            for function, dimension, _ in _CASES:
                test, cubes = (
                    _cube(1000, dimension, 99),
                    (_cube(6 * dimension, dimension, s) for s in _SEEDS),
                )
                scores = [Kriging().fit(x, function(x)).score(test, function(test)) for x in cubes]
                errors.append(f"{100 * np.sqrt(1 - np.median(scores)):.2g}")
        seconds = (time.process_time() - began) / len(_CASES) / len(_SEEDS)
        return f"{', '.join(errors)}; {seconds:.2f} s"

    return Row("kriging on six points for each input", fits(10), f"from smt's start {fits(0)}")


def _hypercubes() -> Row:
    def timed(draw: Callable[[int], Any]) -> str:
        began = time.process_time()
        gap = np.median([pdist(draw(seed)).min() for seed in _SEEDS])
        return f"{gap:.2f} in {(time.process_time() - began) / len(_SEEDS):.2f} s"

    limits = np.array([[0.0, 1.0]] * 7)
    return Row(
        "A hypercube of 50 points in 7 inputs: least distance",
        timed(lambda seed: _cube(50, 7, seed)),
        "smt's ESE " + timed(lambda seed: LHS(xlimits=limits, criterion="ese", seed=seed)(50)),
    )


def _sobol_error() -> float:
    v1, v2, v13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    exact = np.array([[v1, v2, 0], [v1 + v13, v2, v13]]) / (v1 + v2 + v13)
    fits = (PolynomialChaos().fit(x, ishigami(x)) for x in (_cube(150, 3, s) for s in range(10)))
    return max(np.abs(fit.sobol_indices([[0, 1]] * 3) - exact).max() for fit in fits)
