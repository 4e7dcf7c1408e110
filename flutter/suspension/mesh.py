"""The finite-element model, drawn and prestressed as it stands under dead load."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flutter.sections import Array
from flutter.suspension.bridge import Bridge, Traffic
from flutter.suspension.form import Form
from flutter.suspension.members import box_section, tube_section
from structures import DOFS, GRAVITY, Loads, Structure, chain

Indices = NDArray[np.intp]

_ELEMENTS_PER_LEG = 16
_LENGTHWISE = (1.0, 0.0, 0.0)
_SIDES = np.array([[-1.0], [1.0]])
_HELD = {"lengthwise": "x", "lateral": "y", "vertical": "z", "twist": "rx", "plan-rotation": "rz"}


class Mesh:
    def __init__(self, bridge: Bridge, form: Form) -> None:
        self.bridge, self.form, self.structure = bridge, form, Structure()
        self._weights: list[tuple[Indices, ArrayLike]] = []
        self._thrusts: list[tuple[Indices, Array]] = []
        heights = form.z[form.clamps] - bridge.deck_level(form.stations[form.hung])
        self._leans = (form.y[form.clamps] - bridge.cables.spacing / 2) / heights
        """Of each hanger, outward."""
        steps = bridge.deck.elements_per_panel
        panels = len(form.stations) - 1
        self.x = np.interp(np.arange(panels * steps + 1) / steps, range(panels + 1), form.stations)
        self.y = np.array([y for y, _ in bridge.deck.girders])
        self.deck_nodes = self._nodes(self.x, self.y[:, None], bridge.deck_level(self.x))
        """(boxes, positions along the deck)"""
        self.deck_beams = self._add_boxes()
        centres, edges = self._add_cross_members(self.deck_nodes[:, ::steps])
        self._support_deck(self.deck_nodes[:, ::steps], centres)
        self.cable_nodes = self._nodes(form.x, _SIDES * form.y, form.z)
        self.cable_bars, self.hanger_bars = self._add_cables(edges[:, form.hung])
        self._add_pylons()

    def loads(self, traffic: Sequence[Traffic] = ()) -> Loads:
        """The dead load, which the prestress balances, and the traffic on top."""
        loads = Loads(self.structure)
        for nodes, weights in self._weights:
            loads.at_nodes(nodes, np.outer(np.broadcast_to(weights, nodes.shape), (0, 0, -1)))
        for nodes, thrusts in self._thrusts:
            loads.at_nodes(nodes, np.outer(thrusts, (0, 1, 0)))
        return self.add_traffic(loads, traffic)

    def add_traffic(self, loads: Loads, traffic: Sequence[Traffic]) -> Loads:
        forces, torques = np.zeros((2, *self.deck_beams.shape))
        for patch in traffic:
            covered = np.diff(np.clip(self.x, patch.start, patch.end))
            # The lever rule between boxes; what lies beyond the outer one also twists it.
            shares = np.array([np.interp(patch.y, self.y, unit) for unit in np.eye(len(self.y))])
            carried = patch.load * np.outer(shares, covered)
            forces += carried
            torques += carried * (patch.y - shares @ self.y)
        lengths = np.hypot(np.diff(self.x), np.diff(self.bridge.deck_level(self.x)))
        loads.along(self.deck_beams, np.outer(forces / lengths, (0, 0, -1)))
        for ends in (self.deck_nodes[:, :-1], self.deck_nodes[:, 1:]):
            loads.at_nodes(ends, np.outer(torques / 2, (0, 0, 0, -1, 0, 0)))
        return loads

    def deck_motion(self, displacements: Array) -> tuple[Array, Array, Array]:
        """Lateral, vertical and nose-up motion of the deck as a rigid section, wind along y."""
        boxes = displacements[..., self.deck_nodes, :]
        if len(self.y) == 1:
            roll = boxes[..., 0, :, 3]
        else:
            roll = self.y @ boxes[..., 2] / (self.y @ self.y)
        return boxes[..., 1].mean(axis=-2), boxes[..., 2].mean(axis=-2), -roll

    def _nodes(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Indices:
        return self.structure.add_nodes(np.stack(np.broadcast_arrays(x, y, z), axis=-1))

    def _add_boxes(self) -> Indices:
        deck, structure = self.bridge.deck, self.structure
        pylons = np.cumsum(self.bridge.panels)[:2] * deck.elements_per_panel
        hinges = pylons[(pylons > 0) & (pylons < len(self.x) - 1) & deck.hinged_at_pylons]
        beams = []
        for nodes, (_, box) in zip(self.deck_nodes, deck.girders, strict=True):
            pairs = chain(nodes)
            pairs[hinges, 0] = structure.add_nodes(structure.coordinates[nodes[hinges]])
            structure.tie(nodes[hinges], pairs[hinges, 0], "x y z rx")
            beams.append(structure.add_beams(pairs, box_section(deck, box)))
        return np.array(beams)

    def _add_cross_members(self, boxes: Indices) -> tuple[Indices, Indices]:
        """At each station, the node on the centre line and the two in the cable planes."""
        deck, stations = self.bridge.deck, self.form.stations
        levels = self.bridge.deck_level(stations)
        edges = self._nodes(stations, _SIDES * self.bridge.cables.spacing / 2, levels)
        if len(boxes) % 2 == 0:
            boxes = np.insert(boxes, len(boxes) // 2, self._nodes(stations, 0.0, levels), axis=0)
        if deck.cross_girder is None:
            self.structure.link(np.tile(boxes[0], 2), edges)
        else:
            rows = np.vstack([edges[0], boxes, edges[1]]).T
            section = tube_section(deck, deck.cross_girder)
            pulls = np.bincount(self.form.hung, self.form.hanger_lifts * self._leans, len(rows))
            tension = np.repeat(pulls, rows.shape[1] - 1)
            self.structure.add_beams(chain(rows), section, up=_LENGTHWISE, tension=tension)
        return boxes[len(boxes) // 2], edges

    def _support_deck(self, boxes: Indices, centres: Indices) -> None:
        deck, structure = self.bridge.deck, self.structure
        first, second, last = np.cumsum(self.bridge.panels).tolist()
        ends, pylons = {0, last}, {first, second}
        for station in sorted(ends | pylons):
            # Without a side span an end lies at its pylon, and has the supports of both.
            supports = [(deck.held_at_ends, deck.springs_at_ends)] * (station in ends)
            supports += [(deck.held_at_pylons, deck.springs_at_pylons)] * (station in pylons)
            holds = {hold for held, _ in supports for hold in held}
            for springs in (springs for _, springs in supports if springs):
                holds -= springs.keys()
                by_dof = {_HELD[hold]: stiffness for hold, stiffness in springs.items()}
                structure.add_springs(centres[station], [by_dof.get(dof, 0.0) for dof in DOFS])
            structure.fix(centres[station], " ".join(_HELD[hold] for hold in holds))
            if "twist" in holds:
                structure.fix(boxes[:, station], "rx")
                structure.tie(boxes[:, station], centres[station], "z")
            if "plan-rotation" in holds:
                structure.tie(boxes[:, station], centres[station], "x")

    def _add_cables(self, edges: Indices) -> tuple[Indices, Indices]:
        cables, hangers, form = self.bridge.cables, self.bridge.hangers, self.form
        structure, tops = self.structure, self.cable_nodes[:, form.clamps]
        structure.fix(self.cable_nodes[:, [0, -1]])
        self._weights += [
            (self.cable_nodes, form.cable_weights),
            (tops, form.hanger_weights / 2),
            (edges, form.hanger_lifts),
        ]
        rigid = (form.clamps == form.saddles.sum() // 2) & cables.clamped_at_midspan
        structure.link(edges[:, rigid], tops[:, rigid])
        hanger_bars = structure.add_bars(
            np.stack([edges, tops], axis=-1)[:, ~rigid],
            hangers.area,
            hangers.modulus,
            mass=hangers.density * hangers.area,
            tension=np.tile((form.hanger_lifts * np.hypot(1, self._leans))[~rigid], 2),
            slacken=True,
        )
        cable_bars = structure.add_bars(
            chain(self.cable_nodes),
            form.area,
            cables.modulus,
            mass=cables.density * form.area,
            tension=np.tile(form.tensions, 2),
            slacken=True,
        )
        return cable_bars, hanger_bars

    def _add_pylons(self) -> None:
        pylons, structure, form = self.bridge.pylons, self.structure, self.form
        height = pylons.top_level - pylons.base_level
        breaks = np.union1d(pylons.cross_beam_levels, (pylons.base_level, pylons.top_level))
        storeys = [
            np.linspace(low, high, int(np.ceil((high - low) / height * _ELEMENTS_PER_LEG)) + 1)[1:]
            for low, high in pairwise(breaks)
        ]
        levels = np.concatenate([breaks[:1], *storeys])
        top = form.y[form.saddles[0]]
        lean = (top - (pylons.spacing_at_base or 2 * top) / 2) / height
        y = top - lean * (pylons.top_level - levels)
        below = self._nodes(form.x[form.saddles, None, None], _SIDES * y[:-1], levels[:-1])
        legs = np.dstack([below, self.cable_nodes[:, form.saddles].T])
        structure.fix(legs[..., 0])

        joints = np.searchsorted(levels, np.unique(pylons.cross_beam_levels))
        cross_beam = tube_section(pylons, pylons.cross_beam)
        structure.add_beams(legs[..., joints].mT, cross_beam, up=_LENGTHWISE)
        along = ((levels[:-1] + levels[1:]) / 2 - pylons.base_level) / height
        leg = tube_section(pylons, pylons.leg, pylons.leg_top, np.tile(along, 4))
        masses = np.asarray(leg.mass)[: len(along)] * np.diff(levels) * np.hypot(1, lean)
        weights = GRAVITY * np.convolve(masses, [0.5, 0.5])
        weights[joints] += GRAVITY * np.asarray(cross_beam.mass) * y[joints]
        self._weights.append((legs, weights))
        compression = np.repeat(form.saddle_loads, 2)[:, None] + np.cumsum(weights[:0:-1])[::-1]
        tension = -compression.ravel() * np.hypot(1, lean)
        structure.add_beams(chain(legs), leg, up=_LENGTHWISE, tension=tension)
        # A pylon is built to its drawn shape: what leaning adds sideways is locked into its frame.
        thrusts = np.tile(-lean * weights, (2, 1))
        thrusts[:, -1] -= lean * form.saddle_loads + form.saddle_thrusts
        if thrusts.any():
            self._thrusts.append((legs, _SIDES * thrusts[:, None]))
