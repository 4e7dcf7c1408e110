"""Lanczos's method for all the modes below a frequency, when their number is known.

It runs on K⁻¹M without restarts and with full reorthogonalisation, as in B. N. Parlett, The
Symmetric Eigenvalue Problem (1998), chapter 13. The count tells when no mode is missing.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from structures.elements import Floats

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_TOLERANCE = 1e-12
_STEPS_BETWEEN_TESTS = 4
_SPOILED = 1e-6


def lanczos_below(
    solve: Callable[[Floats], Floats], mass: csc_array, square: float, count: int, start: Floats
) -> tuple[Floats, Floats] | None:
    """The `count` values of ω² below `square`, and vectors of unit modal mass as columns.

    None if they were not all found, as when many modes share one frequency.
    """
    from scipy.linalg import eigh_tridiagonal

    inertia, steps = mass.tocsr(), min(3 * count + 40, len(start))
    basis, diagonal, beside = np.empty((steps, len(start))), np.empty(steps), np.empty(steps)
    vector = solve(inertia @ start)
    force = inertia @ vector
    length = np.sqrt(vector @ force)
    for step in range(steps):
        basis[step], force = vector / length, force / length
        vector, known = solve(force), basis[: step + 1]
        diagonal[step] = vector @ force
        vector -= diagonal[step] * basis[step]
        if step:
            vector -= length * basis[step - 1]
        vector -= (known @ (inertia @ vector)) @ known
        force = inertia @ vector
        if not vector @ force > 0:
            return None
        beside[step] = length = np.sqrt(vector @ force)
        if step < 2 * count or step % _STEPS_BETWEEN_TESTS:
            continue
        inverses, mixes = eigh_tridiagonal(diagonal[: step + 1], beside[:step])
        below = inverses * square > 1
        inverses, mixes = inverses[below], mixes[:, below]
        if len(inverses) == count and (length * abs(mixes[-1]) <= _TOLERANCE * inverses).all():
            vectors = (mixes.T @ known).T
            # Rounding errors grow unseen in any motion that has no mass.
            together = vectors.sum(axis=1)
            error = solve(inertia @ (vectors @ (1 / inverses))) - together
            sound = abs(error).max() <= _SPOILED * abs(together).max()
            return (1 / inverses, vectors) if sound else None
    return None
