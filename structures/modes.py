"""Natural modes, about the position drawn or a loaded one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from structures.assembly import Assembly
from structures.elements import Floats
from structures.factorization import decompose, factorize, pivots, start_vector
from structures.lanczos import lanczos_below
from structures.statics import State
from structures.structure import Structure

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_DENSE_SIZE = 200


@dataclass(frozen=True)
class Modes:
    """Natural modes.

    Attributes:
        frequencies: Cycles per unit of time, rising.
        shapes: (modes, nodes, 6), each of unit modal mass.
    """

    frequencies: Floats
    shapes: Floats


def solve_modes(structure: Structure, count: int, *, about: State | None = None) -> Modes:
    """The lowest modes, with the stiffening of the prestress or of the forces of a state.

    The state is one from `solve_nonlinear`.

    Args:
        structure: The structure.
        count: How many modes.
        about: A loaded state. By default, the position drawn.
    """
    assembly = Assembly(structure)
    position = None if about is None else about.displacements
    motion = assembly.motion(position)
    forces, tangents = assembly.resist(motion)
    # A load on a rigid arm stiffens it, as its weight does a pendulum.
    on_links = assembly.gather(forces) - (0.0 if about is None else about.applied)
    stiffness, mass = assembly.tangent(motion, tangents, on_links), assembly.mass(None, position)
    squares, vectors = lowest_eigenpairs(stiffness, mass, count, assembly.describe)
    shapes = (assembly.expansion(position) @ vectors).T.reshape(count, -1, 6)
    return Modes(np.sqrt(squares) / (2 * np.pi), shapes)


def count_below(stiffness: csc_array, mass: csc_array, square: float) -> int:
    """How many modes have ω² below `square`, by Sylvester's law of inertia."""
    return int((pivots(decompose((stiffness - square * mass).tocsc())) < 0).sum())


def eigenpairs_below(
    stiffness: csc_array,
    mass: csc_array,
    square: float,
    count: int,
    solve: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """As `lowest_eigenpairs` but quicker, given `count_below(square)` and a solver."""
    start = start_vector(stiffness.shape[0])
    found = lanczos_below(solve, mass, square, count, start) if count else None
    return _in_order(*found) if found else lowest_eigenpairs(stiffness, mass, count)


def lowest_eigenpairs(
    stiffness: csc_array,
    mass: csc_array,
    count: int,
    describe: Callable[[int], str] = "equation {}".format,
) -> tuple[Floats, Floats]:
    """ω², rising, and vectors of unit modal mass as columns. The mass may be singular."""
    from scipy.linalg import eigh
    from scipy.sparse.linalg import LinearOperator, eigsh

    size, massive = stiffness.shape[0], int(np.count_nonzero(mass.diagonal()))
    if not 1 <= count <= massive:
        raise ValueError(f"{count} modes were asked of {massive} degrees of freedom with mass")
    solve = factorize(stiffness, describe)
    if size <= _DENSE_SIZE or 3 * count + 20 > massive:
        wanted = (size - count, size - 1)
        inverses, vectors = eigh(mass.toarray(), stiffness.toarray(), subset_by_index=wanted)
        if inverses[0] <= 1e-15 * inverses[-1]:
            raise ValueError(f"the structure's masses give it fewer than {count} modes")
        squares, vectors = 1 / inverses, vectors / np.sqrt(inverses)
    else:
        inverse = LinearOperator((size, size), matvec=solve, dtype=float)
        inertia = LinearOperator((size, size), matvec=mass.tocsr().__matmul__, dtype=float)
        start = start_vector(size)
        squares, vectors = eigsh(stiffness, count, inertia, sigma=0, OPinv=inverse, v0=start)
    return _in_order(squares, vectors)


def _in_order(squares: Floats, vectors: Floats) -> tuple[Floats, Floats]:
    order, start = np.argsort(squares), start_vector(len(vectors))
    # A fixed projection sets the sign; the largest entry would not, in a symmetric structure.
    return squares[order], (vectors * np.where(start @ vectors < 0, -1, 1))[:, order]
