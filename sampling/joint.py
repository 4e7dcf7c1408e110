"""The joint distribution of all random variables, and its map to independent standard normals."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from sampling._numerics import Array, require_count
from sampling.copulas import Copula, pearson_coefficient
from sampling.laws import Distribution, Normal
from sampling.nataf import checked_pairs, correlation_matrices


class JointDistribution:
    """Marginal distributions, joined by the Nataf model and by copulas.

    Three spaces appear: physical x; z, where each variable alone is standard normal; and
    independent standard normal u. Every array has the variables along its last axis.

    Args:
        marginals: Each variable's distribution, by name.
        correlation: Pearson coefficients between pairs of the variables themselves.
        sizes: A name here is a vector of that many independent copies, and takes as many columns.
        copulas: Each joins variables that are in no other copula and in no correlation.

    Attributes:
        names: The variables, in order.
        slices: The columns of each.
        dimension: The number of columns.
        mean: Of each column.
        std: Of each column.
    """

    def __init__(
        self,
        marginals: Mapping[str, Distribution],
        correlation: Mapping[tuple[str, str], float] = MappingProxyType({}),
        sizes: Mapping[str, int] = MappingProxyType({}),
        copulas: Sequence[Copula] = (),
    ) -> None:
        for name, size in sizes.items():
            if name not in marginals:
                raise ValueError(f"'{name}' has a size but is not a random variable")
            require_count(f"the size of '{name}'", size, 1)
        self.marginals = dict(marginals)
        self.names = tuple(marginals)
        self.slices: dict[str, slice] = {}
        self.dimension = 0
        counts = [sizes.get(name, 1) for name in self.names]
        for name, count in zip(self.names, counts, strict=True):
            self.slices[name] = slice(self.dimension, self.dimension + count)
            self.dimension += count
        self.mean = np.repeat(np.array([law.mean for law in marginals.values()], float), counts)
        self.std = np.repeat(np.array([law.std for law in marginals.values()], float), counts)
        self.mean.flags.writeable = self.std.flags.writeable = False
        # Normal columns are mapped all at once; these are then overwritten one variable at a time.
        self._other_laws = [
            (self.slices[name], law) for name, law in marginals.items() if type(law) is not Normal
        ]
        # White noise is standard already, and scaling its thousands of columns takes time.
        self._is_unscaled = all(
            (law.mean, law.std) == (0, 1) for law in marginals.values() if type(law) is Normal
        )

        pairs = checked_pairs(correlation, marginals, sizes)
        paired = {name for pair in pairs for name in pair}
        linked = [name for name in self.names if name in paired]
        self._linked = np.array([self.slices[name].start for name in linked], dtype=int)
        self._nataf_pearson, self._factor = correlation_matrices(linked, pairs, marginals)
        self._inverse_factor: Array = np.linalg.inv(self._factor).astype(float)
        self._pairs, self._sizes, self.copulas = pairs, sizes, tuple(copulas)
        self._blocks = [(c, self._columns_of(c, paired)) for c in self.copulas]

    def _columns_of(self, copula: Copula, dependent: set[str]) -> list[int]:
        """Adds the copula's variables to those that are `dependent`."""
        for name in copula.variables:
            where = f"{copula.family} copula: '{name}'"
            if name not in self.marginals:
                raise ValueError(f"{where} is not a random variable")
            if self._sizes.get(name, 1) > 1:
                raise ValueError(f"{where} has a size, and vectors are independent")
            if name in dependent:
                raise ValueError(f"{where} is already in a correlation or another copula")
            dependent.add(name)
        return [self.slices[name].start for name in copula.variables]

    def __repr__(self) -> str:
        return f"JointDistribution({self.marginals}, {len(self._linked)} correlated)"

    def correlate(self, u: ArrayLike) -> Array:
        """z from u.

        Args:
            u: Points of independent standard normal space.
        """
        return self._through_copulas(self._mixed(u, self._factor.T), forward=True)

    def decorrelate(self, z: ArrayLike) -> Array:
        """u from z.

        Args:
            z: Points at which each variable alone is standard normal.
        """
        return self._through_copulas(self._mixed(z, self._inverse_factor.T), forward=False)

    def from_standard(self, u: ArrayLike) -> Array:
        """x from u.

        Args:
            u: Points of independent standard normal space.
        """
        z = self.correlate(u)
        if self._is_unscaled:
            x = z.copy(order="K")
        else:
            with np.errstate(invalid="ignore"):  # a variable of infinite std is overwritten below
                x = z * self.std
                x += self.mean
        for columns, law in self._other_laws:
            x[..., columns] = law.from_standard(z[..., columns])
        return x

    def to_standard(self, x: ArrayLike) -> Array:
        """u from x; not finite for a value at the end of its support or beyond it.

        Args:
            x: Values of the variables.
        """
        x = self._points(x)
        with np.errstate(invalid="ignore"):
            z = (x - self.mean) / self.std
            for columns, law in self._other_laws:
                z[..., columns] = law.to_standard(x[..., columns])
            return self.decorrelate(z)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Independent draws of x, a row for each.

        Args:
            count: How many.
            rng: The source of random numbers.
        """
        return self.from_standard(rng.standard_normal((count, self.dimension)))

    def gradient_to_standard(self, u: ArrayLike, dg_dx: ArrayLike) -> Array:
        """dg/du at u, by the chain rule; several gradients may share one point.

        Args:
            u: Points of independent standard normal space.
            dg_dx: The gradients by the variables themselves.
        """
        z = self.correlate(u)
        gradient = self._mixed(self._points(dg_dx) * self._slopes(z), self._factor)
        for copula, block in self._blocks:
            dz_du = np.linalg.inv(copula._jacobian(z[..., block]))
            gradient[..., block] = np.einsum("...i,...ij->...j", gradient[..., block], dz_du)
        return gradient

    def linear_std(self, dg_dx: ArrayLike) -> Array:
        """The std of the linear function of x with this gradient.

        Args:
            dg_dx: The gradient by the variables themselves.
        """
        gradient = self._points(dg_dx)
        scaled = gradient * np.where(gradient == 0, 0.0, self.std)
        mixed = self._mixed(scaled, self._nataf_pearson).copy()
        for (_, block), pearson in zip(self._blocks, self._copula_pearson, strict=True):
            mixed[..., block] = scaled[..., block] @ pearson
        return np.sqrt(np.sum(scaled * mixed, axis=-1))

    def importance(self, u: ArrayLike, alpha: ArrayLike) -> Array:
        """Each variable's share of the scatter of g, whose unit normal at u is `alpha`.

        These are the squares of the γ vector: the gradient in z, normalised. Unlike α² they do
        not depend on the order of correlated variables, and are 0 for a variable that g ignores.

        Args:
            u: The point, usually a design point.
            alpha: The unit normal there.
        """
        squares = self._gradient_by_z(u, alpha) ** 2
        total = squares.sum(axis=-1, keepdims=True)
        shares = squares / np.where(total > 0, total, 1.0)
        return np.where(shares < 1e-24, 0.0, shares)  # what the two rotations leave of a zero

    def _slopes(self, z: Array) -> Array:
        """dx/dz of each column."""
        slopes = np.broadcast_to(self.std, z.shape).copy()
        for columns, law in self._other_laws:
            slopes[..., columns] = law.slope(z[..., columns])
        return slopes

    def _gradient_by_z(self, u: ArrayLike, dg_du: ArrayLike) -> Array:
        z, gradient = self.correlate(u), self._mixed(dg_du, self._inverse_factor).copy()
        for copula, block in self._blocks:
            du_dz = copula._jacobian(z[..., block])
            gradient[..., block] = np.einsum("...i,...ij->...j", gradient[..., block], du_dz)
        return gradient

    def _with(
        self, marginals: Mapping[str, Distribution], copulas: Sequence[Copula] | None = None
    ) -> "JointDistribution":
        """With some marginals, or the copulas, replaced."""
        copulas = self.copulas if copulas is None else copulas
        return JointDistribution({**self.marginals, **marginals}, self._pairs, self._sizes, copulas)

    @cached_property
    def _copula_pearson(self) -> list[Array]:
        matrices = []
        for copula in self.copulas:
            matrix = np.eye(len(copula.variables))
            laws = enumerate(self.marginals[name] for name in copula.variables)
            for (i, first), (j, second) in combinations(laws, 2):
                matrix[i, j] = matrix[j, i] = pearson_coefficient(copula, first, second)
            matrices.append(matrix)
        return matrices

    def _through_copulas(self, points: Array, forward: bool) -> Array:
        if self._blocks:
            points = points.copy(order="K")
        for copula, block in self._blocks:
            points[..., block] = copula._mapped(points[..., block], forward)
        return points

    def _points(self, values: ArrayLike) -> Array:
        points = np.asarray(values, dtype=float)
        if points.shape[-1:] != (self.dimension,):
            raise ValueError(f"expected {self.dimension} columns, got the shape {points.shape}")
        return points

    def _mixed(self, values: ArrayLike, matrix: Array) -> Array:
        """`values` with the correlated columns multiplied by `matrix`."""
        points = self._points(values)
        if self._linked.size:
            points = points.copy(order="K")
            points[..., self._linked] = points[..., self._linked] @ matrix
        return points
