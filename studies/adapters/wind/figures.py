"""Figures of a flutter analysis."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from flutter import CONVENTIONS, AeroelasticSystem, Stability, branch_curves, solve
from rbdo.models import PALETTE, Case, new_figure
from studies.adapters.wind.aerodynamics import Aerodynamics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMED_BRANCHES = 6
_MOST_BRANCHES = 40
_GREY = "#c8c8c8"
_STAR = {"color": "white", "markeredgecolor": "black", "markersize": 14, "clip_on": False}


def small_multiples(count: int, columns: int, **options: Any) -> tuple[Figure, list[Any]]:
    """Panels over one range of x, which is numbered only at the foot of each column."""
    figure, grid = new_figure(max(-(-count // columns), 1), columns, **options)
    for panel in grid.flat[count:]:
        panel.set_visible(False)
    for panel in grid.flat[: max(count - columns, 0)]:
        panel.tick_params(labelbottom=False)
    return figure, list(grid.flat[:count])


def branches(system: AeroelasticSystem, stability: Stability) -> Figure:
    """Frequency and damping against wind speed, with the modes that matter in colour."""
    critical = stability.critical_speed
    top = 1.2 * critical if critical < inf else stability.highest_speed
    found: list[Any] = [*stability.onsets, *filter(None, [stability.divergence])]
    shares = [item.participation / (1 + item.speed / critical) ** 4 for item in found]
    weight = np.max(shares, axis=0) if shares else 1 / system.omega
    # The cost of following every branch grows as the fourth power of their number.
    shown = np.sort(np.argsort(-weight)[:_MOST_BRANCHES])
    curves = branch_curves(system.subset(shown), np.linspace(0, top, 61))
    unstable = shown[(curves.damping < 0).any(axis=0)]
    named = sorted(shown, key=lambda mode: (mode not in unstable, -weight[mode]))[:_NAMED_BRANCHES]
    colours = dict(zip(sorted(named), PALETTE, strict=False))
    figure, (left, right) = new_figure(1, 2, figsize=(10.5, 4.0))
    for column, mode in enumerate(shown):
        style = {"color": colours.get(mode, _GREY), "zorder": 3 if mode in colours else 2}
        label = system.modes.labels[mode] if mode in colours else None
        left.plot(curves.speeds, curves.frequency[:, column], label=label, **style)
        right.plot(curves.speeds, 100 * curves.damping[:, column], **style)
    for panel in (left, right):
        panel.set(xlabel="Wind speed (m/s)", xlim=(0, top))
    if stability.flutter_speed <= top:
        label = f"flutter, {stability.flutter_speed:.1f} m/s"
        left.plot(stability.flutter_speed, stability.flutter_frequency, "ko", label=label, zorder=4)
        right.plot(stability.flutter_speed, 0, "ko", zorder=4)
    if stability.divergence_speed <= top:
        label = f"divergence, {stability.divergence_speed:.1f} m/s"
        left.axvline(stability.divergence_speed, color="black", linestyle=":", label=label)
        right.axvline(stability.divergence_speed, color="black", linestyle=":")
    right.axhline(0, color="black", linewidth=0.8)
    left.set(ylabel="Frequency (Hz)", ylim=(0, None))
    low, high = right.get_ylim()
    right.set(ylabel="Damping (% of critical)", ylim=(max(low, -4), min(high, 12)))
    figure.legend(loc="outside right center", frameon=False, fontsize="small")
    figure.set_label(
        "Frequency and damping with the random variables at their means. A branch has the name of "
        "the mode that it starts from; branches trade shapes where their frequencies meet."
    )
    return figure


def derivatives(
    system: AeroelasticSystem, stability: Stability, aerodynamics: Aerodynamics, case: Case
) -> Figure:
    """The deck's derivatives as the solver sees them, in the form in which they were given."""
    table = aerodynamics.table
    convention = table.convention if table else "scanlan"
    flutter = [onset.reduced_velocity for onset in stability.onsets[:1]]
    top = 1.1 * max([table.velocities.max() if table else 25.0, *flutter])
    velocity = np.linspace(top / 200, top, 200)
    scanlan, scale = system.derivatives.scanlan(velocity), aerodynamics.scale(case.point)
    terms = {n: term for n, term in CONVENTIONS[convention].items() if scanlan[term.scanlan].any()}
    columns = min((4, 5, 6), key=lambda count: (-(-len(terms) // count), count))
    rows = max(-(-len(terms) // columns), 1)
    figure, grid = small_multiples(len(terms), columns, figsize=(11, 0.8 + 1.9 * rows))
    for panel, (name, term) in zip(grid, terms.items(), strict=True):
        conversion = term.factor * (velocity / (2 * np.pi)) ** term.power
        panel.plot(velocity, scanlan[term.scanlan] / conversion)
        panel.set_title(name if "_" in name else f"{name}*", fontsize="medium", y=1)
        if table and name in table.points:
            points, factor = table.points[name], scale.get(term.scanlan, 1.0)
            scatters = name in aerodynamics.scatter.groups.values()
            spread = abs(factor) * aerodynamics.scatter.std[points] if scatters else None
            panel.errorbar(table.velocities[points], factor * table.values[points], spread, fmt=".")
        for position in flutter:
            panel.axvline(position, color="black", linestyle=":", linewidth=1)
    legend = ["dotted: flutter"] * bool(flutter)
    legend += ["bars: one standard deviation"] * bool(aerodynamics.scatter.random)
    figure.suptitle("; ".join([f"Flutter derivatives, {convention} form", *legend]), size="medium")
    figure.supxlabel("Reduced velocity U/(fB)", size="medium")
    figure.set_label("The deck's flutter derivatives, as the solver interpolates them.")
    return figure


def flap_map(system: AeroelasticSystem, highest_speed: float) -> Figure:
    """What each flap does over gain and phase, with the other one as designed."""
    bare = solve(system.with_flaps(()), highest_speed)
    flaps = [flap for flap in system.flaps if flap.chord]
    gains = np.linspace(0, max(2.0, 1.5 * max(abs(flap.gain) for flap in flaps)), 6)
    phases = np.linspace(0, 360, 17)
    figure, grid = new_figure(2, len(flaps), squeeze=False, sharex=True, sharey=True)
    for column, flap in enumerate(flaps):
        others = [other for other in flaps if other is not flap]
        settings = [replace(flap, gain=gain, phase=phase) for gain in gains for phase in phases[1:]]
        solved = [solve(system.with_flaps([s, *others]), highest_speed) for s in settings]
        for row, name in enumerate(("flutter", "critical")):
            found = np.array([getattr(stability, f"{name}_speed") for stability in (bare, *solved)])
            speeds = np.minimum(found, highest_speed)
            change = 100 * (speeds[1:] / speeds[0] - 1).reshape(len(gains), -1)
            panel = grid[row, column]
            levels = np.linspace(-100, 100, 21)
            closed = np.hstack([change[:, -1:], change])
            filled = panel.contourf(phases, gains, closed, levels, cmap="RdBu", extend="both")
            panel.plot((flap.phase + 180 * (flap.gain < 0)) % 360, abs(flap.gain), "*", **_STAR)
            panel.set_title(f"{name.capitalize()} speed, {flap.edge} flap", fontsize="medium")
            panel.set(xlabel="Phase lag (°)", ylabel="Gain", xticks=range(0, 361, 90))
            panel.label_outer()
    figure.colorbar(filled, ax=grid, label="Change from the bare deck (%); ☆ this design")
    figure.set_label("What each flap gains over the bare deck, with any other flap as designed.")
    return figure
