"""Kriging: smt's estimate of the correlation lengths, refined together with nugget and trend."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from surrogates.base import Hyperparameters
from surrogates.expansion import Expansion
from surrogates.kernel_family import KernelFamily, parameters_of
from surrogates.kernels import KERNELS
from surrogates.process import Parameters, Process
from surrogates.training import MOST_SLOPES, Array, Training, varying
from surrogates.tuning import Search, likelihood, likelihood_variance, usual_theta

_MOST_PLAIN_INPUTS = 8  # beyond this, smt searches along partial least squares directions
_SMT_POINTS = 60
# Values and slopes for each input (Loeppky, Sacks and Welch, 2009). On fewer, our priors decide
# where the descent ends, and smt's start would only take four times as long.
_LEAST_FOR_SMT = 10


class Kriging(KernelFamily):
    """A Gaussian process about a shrunken linear trend, tuned by restricted likelihood.

    Gradients are interpolated like values.

    Args:
        categorical: The numbers of the columns that hold integer codes.
        seed: Seeds smt's search, and the choice of points on which a large set is tuned.
        kernel: "gaussian" for very smooth functions, "matern52" for rougher ones, or "auto" for
            whichever makes the data more likely.
    """

    family = "kriging"
    uses_gradients = True

    def __init__(
        self, categorical: Sequence[int] = (), seed: int = 0, kernel: str = "auto"
    ) -> None:
        super().__init__(categorical, seed)
        self.kernel = kernel

    def _check_options(self) -> None:
        super()._check_options()
        if self.kernel not in ("auto", *KERNELS):
            raise ValueError(f"kernel must be auto, {' or '.join(KERNELS)}, not {self.kernel!r}")

    def covariance(self, x: ArrayLike) -> Array:
        """The covariance (n, n) of the errors of `predict`, with the squares of `std` along it.

        Args:
            x: The points (n, d).
        """
        fit = self._fitted
        assert isinstance(fit.expansion, Expansion)
        return fit.training.unit**2 * fit.expansion.covariance(self._encoded(x))

    def _options(self) -> dict[str, Any]:
        return {**super()._options(), "kernel": self.kernel}

    def _search(self, training: Training) -> Search:
        return Search(training, likelihood, isotropy=0.3)

    def _starts(self, training: Training, warm: Parameters | None) -> list[Parameters]:
        kernels = list(KERNELS) if self.kernel == "auto" else [self.kernel]
        usual = usual_theta(training.z.shape[1])
        lengths = warm.theta if warm else usual
        if not warm and len(training.y) + len(training.slopes) >= _LEAST_FOR_SMT * len(usual):
            lengths = smt_theta(training, self.seed)
        others = [kernel for kernel in kernels if not warm or kernel != warm.kernel]
        return [
            *(Parameters(kernel, lengths, 0.0, 1.0, None) for kernel in others),
            Parameters(kernels[0], 3 * usual, 0.0, 1.0, None),
            Parameters(kernels[0], usual, 1e-3, 1.0, None),
        ]

    def _solve(
        self, training: Training, hyperparameters: Hyperparameters
    ) -> tuple[Expansion, Array]:
        process = Process(training, parameters_of(hyperparameters, training))
        return process.expansion(likelihood_variance(process)), process.residual_map


def smt_theta(training: Training, seed: int) -> Array:
    """θ from smt: by KRG for few inputs, else by KPLS, or by GEKPLS if all slopes are known."""
    from smt.surrogate_models import GEKPLS, KPLS, KRG

    data = training.thinned(_SMT_POINTS, MOST_SLOPES, seed)
    theta, used = usual_theta(data.z.shape[1]), varying(data.z)
    z = data.z[:, used]
    if len(z) < 4 or not used.any() or not varying(data.y):
        return theta
    slopes = np.full(data.z.shape, np.nan)
    slopes[data.slope_point, data.slope_axis] = data.slopes
    # smt's default nugget is too small for near-duplicate points.
    options = {"print_global": False, "seed": int(seed), "n_start": 1, "nugget": 1e-8}
    reduced = z.shape[1] > _MOST_PLAIN_INPUTS
    enhanced = reduced and not np.isnan(slopes[:, used]).any()
    if enhanced:
        model = GEKPLS(n_comp=2, xlimits=np.column_stack([z.min(0), z.max(0)]), **options)
    else:
        model = KPLS(n_comp=2, **options) if reduced else KRG(**options)
    model.set_training_values(z, data.y)
    if enhanced:
        for axis, along in enumerate(slopes[:, used].T):
            model.set_training_derivatives(z, along, axis)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            model.train()
        except (ValueError, ArithmeticError):
            return theta  # degenerate data; this was one start among several
    found = model.coeff_pls**2 @ model.optimal_theta if reduced else model.optimal_theta
    theta[used] = np.nan_to_num(found, nan=1.0) / model.X_scale**2
    # Descent cannot wake an input whose θ starts on the flat ground near zero.
    return np.maximum(theta, 1e-3 * theta.max())
