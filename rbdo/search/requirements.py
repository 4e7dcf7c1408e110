"""How a search holds each limit state and system to its target: by FORM, by sampling, or both."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from rbdo.analysis.responses import ModelResponses, Output
from rbdo.arrays import Array
from rbdo.optimization.program import Solution
from rbdo.optimization.quantile import Quantiles
from rbdo.optimization.scaling import Box
from rbdo.optimization.targets import Targets, TrackedDesignPoint
from rbdo.problem.options import SAMPLING_METHODS
from rbdo.search import settings
from rbdo.search.state import Setup


class Requirements:
    """`form` holds FORM's targets by failure mode, and `sampled` the sampled ones by name.

    With `splits`, each side of a formula's `min`, `max` and `abs` is a mode of its own. With
    `samples`, responses are cheap enough to be sampled at every step of the optimiser.
    """

    def __init__(self, setup: Setup, *, splits: bool, samples: bool) -> None:
        self._setup, method = setup, setup.options.reliability
        scatters = setup.options.method != "deterministic"
        self.can_sample = samples and scatters
        self.sampled: dict[str, float] = {}
        self.quantiles = Quantiles(setup.options.seed)
        self.keys: dict[str, list[str]] = {}
        """The modes of each name that FORM holds."""
        self._sampled_later: list[str] = []
        for name, target in setup.targets.items():
            tree = setup.simulator.trees[name]
            is_system = name in setup.compiled.systems
            if self.can_sample and tree.has_parallel and (is_system or method != "form"):
                self.sampled[name] = target + settings.SAMPLING_ERROR
                continue
            is_whole = tree.has_parallel or name in setup.compiled.indexed
            self.keys[name] = tree.keys if splits and scatters and not is_whole else [name]
            if self.can_sample and (is_system or method in SAMPLING_METHODS):
                self._sampled_later.append(name)
        self.owner = {key: name for name, keys in self.keys.items() for key in keys}
        self.form = Targets({key: setup.targets[name] for key, name in self.owner.items()})
        self.has_working_set = splits and scatters and len(self.owner) > settings.WORKING_MODES
        if self.has_working_set:
            self.form.tracks = []
        self._seeds: dict[str, list[Array]] = {}

    def sample(self, name: str, *, alone: bool, error: float = 0.0) -> bool:
        """Hold this name by its sampled β too, or `alone`. True if that is a change."""
        aim = self._setup.targets[name] + max(error, settings.SAMPLING_ERROR)
        is_new = aim > self.sampled.get(name, 0.0) or (alone and name in self.keys)
        self.sampled[name] = max(aim, self.sampled.get(name, 0.0))
        if alone and name in self.keys:
            self._seeds[name] = self.points_of(name)
            for key in self.keys.pop(name):
                del self.form.required[key]
            self.form.tracks = [t for t in self.form.tracks if t.name in self.form.required]
        return is_new

    def begin_sampling(self) -> bool:
        """FORM is the quicker way to come near. True if sampling now takes over from it."""
        names, self._sampled_later = self._sampled_later, []
        return sum(self.sample(name, alone=True) for name in names) > 0

    def keep_form(self) -> None:
        """Leave to FORM, with corrected targets, what sampling would have taken over."""
        self._sampled_later = [n for n in self._sampled_later if n in self._setup.compiled.systems]

    def lowered(self, gains: Mapping[str, float]) -> Targets:
        """A copy of FORM's targets, each less the gain of its limit state."""
        form = self.form.copy()
        form.offsets |= {key: gain for name, gain in gains.items() for key in self.keys[name]}
        return form

    def add_seeds(self, name: str, points: list[Array]) -> None:
        self._seeds[name] = points

    def points_of(self, name: str) -> list[Array]:
        tracks = (track for track in self.form.tracks if self.owner[track.name] == name)
        return [track.u for track in tracks if track.u is not None and track.u.any()]

    def optimise(
        self,
        responses: ModelResponses,
        start: Array,
        solve: Callable[[Array, Box | None], Solution],
        bias: dict[str, float] | None = None,
        is_rough: bool = False,
    ) -> Solution:
        """`solve` from `start`, again until its samples and its working set suit its answer.

        `bias` is what true calls have shown the sampled β to exceed that of `responses` by. An
        answer that `is_rough` only shows where to run the model next.
        """
        space, cycles = responses.space, 1 if is_rough else settings.SAMPLED_CYCLES
        error = np.inf if is_rough else settings.SAMPLING_ERROR
        aims = {name: aim - (bias or {}).get(name, 0.0) for name, aim in self.sampled.items()}
        radius, last_step = settings.SAMPLED_MOVE, np.zeros(len(start))
        self._renew_working_set(responses, start)
        for cycle in range(3 if is_rough else 2 * cycles):
            seeds = {name: [*self.points_of(name), *self._seeds.get(name, ())] for name in aims}
            self.quantiles.renew(responses, start, aims, seeds, error)
            found = solve(start, space.around(start, radius) if aims else None)
            moved = float(space.distance(found.design, start))
            is_limited = moved > 0.9 * radius
            has_moved = is_limited or (moved > settings.SAMPLED_SETTLED and cycle + 1 < cycles)
            if not (self._renew_working_set(responses, found.design) or (aims and has_moved)):
                break
            step = space.to_unit(found.design) - space.to_unit(start)
            radius = min(radius, moved) / 2 if step @ last_step < 0 else radius
            start, last_step = found.design, step
        return found

    def _renew_working_set(self, responses: ModelResponses, design: Array) -> bool:
        """Follow the modes that are near their targets here. True if one of them was missed."""
        if not self.has_working_set:
            return False
        aims = {key: self.form.beta(key) for key in self.form.required}
        slacks, directions = _slacks(responses, design, aims)
        ranked = sorted(slacks, key=slacks.__getitem__)
        most = settings.WORKING_MODES + 2 * int(responses.space.free.sum())
        kept = {key for key in ranked[: 2 * most] if slacks[key] < 3 * settings.WORKING_SLACK}
        self.form.tracks = [
            t for t in self.form.tracks if t.name in kept or t.proven_at is not None
        ]
        followed = {track.name for track in self.form.tracks}
        near = [key for key in ranked if slacks[key] < settings.WORKING_SLACK] or ranked[:1]
        new = [key for key in near[:most] if key not in followed]
        self.form.tracks += [TrackedDesignPoint(key, directions[key]) for key in new]
        return any(slacks[key] < 0 for key in new)


def _slacks(
    responses: ModelResponses, design: Array, aims: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, Array]]:
    """About how far each mode's β is above its aim, and where: by one mean value step."""

    def outputs(u: Array, keys: Iterable[str]) -> Array:
        values = responses.values(design, responses.physical(design, u))
        return np.array([responses.output(Output("g", key), values) for key in keys])

    stencil = outputs(
        settings.SCREENING_STEP * np.eye(responses.dimension + 1, responses.dimension, -1), aims
    )
    falls = np.nan_to_num(stencil[:, :1] - stencil[:, 1:]) / settings.SCREENING_STEP
    slopes, radii = np.linalg.norm(falls, axis=1) + 1e-100, np.array(list(aims.values()))
    points = falls * (radii / slopes)[:, None]
    slacks = np.nan_to_num(stencil[:, 0] / slopes - radii, nan=-np.inf)
    near = np.argsort(slacks)[: 4 * settings.WORKING_MODES]
    there = outputs(points[near], np.array(list(aims))[near].tolist()).diagonal()
    slacks[near] = np.nan_to_num(there / slopes[near], nan=-np.inf)
    return dict(zip(aims, slacks, strict=True)), dict(zip(aims, points, strict=True))
