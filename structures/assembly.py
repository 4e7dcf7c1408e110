"""From elements, links and supports to sparse equations."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from structures.elements import Floats, Indices, Motion, compose, cross, dot, skew, spin_hessian
from structures.sparsity import Sparsity, sparsity_of
from structures.structure import DOFS, Structure

if TYPE_CHECKING:
    from scipy.sparse import csc_array


class Assembly:
    """The equations of a finished structure: one for each independent degree of freedom.

    Matrices are those of the position drawn, prestress included, unless `displacements`
    (nodes, 6) give another. With `elements` they hold only those elements' share, at full size.

    Args:
        structure: It must not change afterwards.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        count = len(structure.coordinates)
        self._followers = np.flatnonzero(structure.masters != np.arange(count))
        self._leaders = structure.masters[self._followers]
        self._element_dofs = _dofs(structure.element_nodes).reshape(-1, 12)
        self.equations: Indices = self._number()
        """(nodes, 6): each degree of freedom's equation; -1 if held, unused or a follower's."""
        self.size = int(self.equations.max(initial=-1)) + 1

    def stiffness(
        self, elements: ArrayLike | None = None, displacements: Floats | None = None
    ) -> csc_array:
        """The tangent stiffness, elastic and geometric.

        Args:
            elements: The numbers of those to include. By default, all.
            displacements: (nodes, 6), from the position drawn.
        """
        motion = self.motion(displacements)
        forces, tangents = self.resist(motion)
        chosen = self._choose(elements)
        return self.tangent(motion, tangents, self.gather(forces * chosen[:, None]), chosen)

    def mass(
        self, elements: ArrayLike | None = None, displacements: Floats | None = None
    ) -> csc_array:
        """The consistent mass.

        Args:
            elements: The numbers of those to include. By default, all.
            displacements: (nodes, 6), from the position drawn.
        """
        motion, chosen = self.motion(displacements), self._choose(elements)
        matrices = np.concatenate([group.inertia(motion) for group in self.structure.groups])
        return _without_zeros(self._sum(motion, matrices, np.zeros(self.equations.shape), chosen))

    def expansion(self, displacements: Floats | None = None) -> csc_array:
        """The matrix (6 × nodes, size) from the unknowns to all nodes' small displacements.

        Its transpose takes flattened nodal forces to the equations.

        Args:
            displacements: (nodes, 6), from the position drawn.
        """
        from scipy.sparse import csc_array

        blocks = self._levers(self.motion(displacements))
        columns = self.equations[self.structure.masters]
        node, row, column = np.nonzero(blocks * (columns >= 0)[:, None, :])
        entries = blocks[node, row, column], (6 * node + row, columns[node, column])
        return csc_array(entries, shape=(self.equations.size, self.size))

    def restrict(self, motion: Motion, forces: Floats) -> Floats:
        """Nodal forces (nodes, 6) as the right-hand side of the equations.

        Args:
            motion: The position, as `motion` gives it.
            forces: Forces and moments in global axes.
        """
        carried = self.onto_masters(motion, forces).ravel()
        return np.bincount(self.equations.ravel() + 1, carried, self.size + 1)[1:].astype(
            float, copy=False
        )

    def describe(self, equation: int) -> str:
        """The node and direction of an equation, in words.

        Args:
            equation: Its number.
        """
        node, direction = np.argwhere(self.equations == equation)[0]
        x, y, z = self.structure.coordinates[node]
        return f"the node at ({x:g}, {y:g}, {z:g}) in {DOFS[direction]}"

    def motion(self, displacements: Floats | None = None) -> Motion:
        """A position of the nodes, with their rotations as matrices.

        Args:
            displacements: (nodes, 6), from the position drawn.
        """
        return Motion.of(np.zeros(self.equations.shape) if displacements is None else displacements)

    def resist(self, motion: Motion) -> tuple[Floats, Floats]:
        """All elements' forces (elements, 12) and tangents (elements, 12, 12).

        Args:
            motion: The position, as `motion` gives it.
        """
        if not self.structure.groups:
            raise ValueError("the structure has no elements")
        parts = [group.resist(motion) for group in self.structure.groups]
        forces, tangents = zip(*parts, strict=True)
        return np.concatenate(forces), np.concatenate(tangents)

    def gather(self, element_forces: Floats) -> Floats:
        """Sum forces on elements' ends (elements, 12) at the nodes (nodes, 6).

        Args:
            element_forces: Forces and moments in global axes.
        """
        sums = np.bincount(self._element_dofs.ravel(), element_forces.ravel(), self.equations.size)
        return np.asarray(sums, dtype=float).reshape(-1, 6)

    def onto_masters(self, motion: Motion, forces: Floats) -> Floats:
        """Nodal forces with those on followers carried over to their masters.

        Args:
            motion: The position, as `motion` gives it.
            forces: (nodes, 6), in global axes.
        """
        carried = forces[self._followers]
        carried[:, 3:] += cross(self._arms(motion), carried[:, :3])
        moved = forces.copy()
        moved[self._followers] = 0
        np.add.at(moved, self._leaders, carried)
        return moved

    def tangent(
        self,
        motion: Motion,
        tangents: Floats,
        forces: Floats,
        chosen: np.ndarray | slice = slice(None),
    ) -> csc_array:
        """Assemble the tangents, and the stiffness of links that carry these nodal `forces`.

        Args:
            motion: The position, as `motion` gives it.
            tangents: Of all elements, as `resist` gives them.
            forces: (nodes, 6), in global axes.
            chosen: A mask or slice of the elements to include.
        """
        return _without_zeros(self._sum(motion, tangents, forces, chosen))

    def whole_tangent(self, motion: Motion, tangents: Floats, forces: Floats) -> csc_array:
        """As `tangent`, with its zeros stored, so that one ordering serves every position.

        Args:
            motion: The position, as `motion` gives it.
            tangents: Of all elements, as `resist` gives them.
            forces: (nodes, 6), in global axes.
        """
        return self._sum(motion, tangents, forces, slice(None))

    def advance(self, motion: Motion, step: Floats) -> Motion:
        """The position after a step in the unknowns, with rotations composed exactly.

        Args:
            motion: The position, as `motion` gives it.
            step: A change for each equation.
        """
        change = np.append(step, 0.0)[self.equations]
        moved = motion.displacements + change
        moved[:, 3:] = compose(change[:, 3:], motion.displacements[:, 3:])
        moved[self._followers] = moved[self._leaders]
        advanced = Motion.of(moved)
        moved[self._followers, :3] += self._arms(advanced) - self._offsets()
        return advanced

    def _offsets(self) -> Floats:
        points = self.structure.coordinates
        return points[self._followers] - points[self._leaders]

    def _arms(self, motion: Motion) -> Floats:
        return dot(motion.rotations[self._leaders], self._offsets()[:, None])

    def _choose(self, elements: ArrayLike | None) -> np.ndarray:
        chosen = np.full(len(self._element_dofs), elements is None)
        if elements is not None and np.size(elements):
            chosen[np.ravel(elements)] = True
        return chosen

    def _levers(self, motion: Motion) -> Floats:
        """(nodes, 6, 6): each node's small displacement from its master's."""
        blocks = np.tile(np.eye(6), (len(self.equations), 1, 1))
        blocks[self._followers, :3, 3:] = -skew(self._arms(motion))
        return blocks

    @cached_property
    def _sparsity(self) -> Sparsity:
        """A block for each element, then one for each rigid link."""
        links = np.column_stack([self._leaders, self._leaders])
        masters = np.vstack([self.structure.masters[self.structure.element_nodes], links])
        return sparsity_of(self.equations[masters].reshape(-1, 12), self.size)

    def _sum(
        self, motion: Motion, matrices: Floats, forces: Floats, chosen: np.ndarray | slice
    ) -> csc_array:
        """The chosen elements and all links, in the equations of their nodes' masters."""
        nodes, count = self.structure.element_nodes[chosen], len(self._followers)
        blocks = matrices[chosen]
        if count:
            blocks = np.concatenate([blocks, np.zeros((count, 12, 12))])
            linked = np.flatnonzero((self.structure.masters[nodes] != nodes).any(axis=1))
            levers = np.zeros((len(linked), 12, 12))
            levers[:, :6, :6], levers[:, 6:, 6:] = self._levers(motion)[nodes[linked].T]
            blocks[linked] = levers.mT @ blocks[linked] @ levers
            blocks[-count:, 3:6, 3:6] = spin_hessian(
                self._arms(motion), forces[self._followers, :3]
            )
        if isinstance(chosen, slice) and chosen == slice(None):
            return self._sparsity.add_up(blocks, slice(None))
        numbers = np.arange(len(matrices) + count)
        rows = np.concatenate([numbers[: len(matrices)][chosen], numbers[len(matrices) :]])
        return self._sparsity.add_up(blocks, rows)

    def _number(self) -> Indices:
        structure = self.structure
        used = np.zeros(structure.fixed.shape, dtype=bool)
        used[:, :3] = True
        for group in structure.groups:
            np.logical_or.at(used[:, 3:], group.nodes, group.turns()[:, None, :])
        used[self._leaders] = True
        used[self._followers] = False

        ties = np.concatenate([np.empty((0, 2), np.intp), *structure.ties])
        restrained = np.union1d(ties // 6, np.flatnonzero(structure.fixed.any(axis=1)))
        if (clash := np.intersect1d(restrained, self._followers)).size:
            raise ValueError(
                f"node {clash[0]} follows a rigid link, so it cannot be fixed or tied; "
                "restrain its master, or use a spring"
            )
        # Tied degrees of freedom all take the lowest number among them.
        label = np.arange(used.size)
        while (label[ties[:, 0]] != label[ties[:, 1]]).any():
            np.minimum.at(label, ties, label[ties[:, ::-1]])
        free = np.zeros(used.size, dtype=bool)
        free[label[used.ravel()]] = True
        free[label[structure.fixed.ravel()]] = False
        return np.where(free, np.cumsum(free) - 1, -1)[label].reshape(-1, 6)


def _without_zeros(matrix: csc_array) -> csc_array:
    matrix.eliminate_zeros()
    return matrix


def _dofs(nodes: Indices) -> Indices:
    return 6 * nodes[..., None] + np.arange(6)
