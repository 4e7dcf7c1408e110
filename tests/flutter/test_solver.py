from dataclasses import replace
from math import inf

import numpy as np
import pytest
from scipy.optimize import brentq

from flutter import DerivativeTable, Flap, FlatPlate, Modes, QuasiSteady, branch_curves, solve
from tests.flutter.decks import (
    DAMPING,
    DENSITY,
    INERTIA,
    MASS,
    WIDTH,
    determinant_root,
    full_table,
    in_wind,
    neutral_speeds_by_brute_force,
    section,
    sine_modes,
)

# Torsion frequency, flutter speed, divergence speed: from an independent program.
CLOSE_FREQUENCIES = [
    (0.09, inf, 29.288),
    (0.105, inf, 34.169),
    (0.12, 22.263, 39.050),
    (0.13, 26.365, 42.304),
    (0.15, 34.209, 48.813),
    (0.18, 45.058, 58.575),
    (0.22, 58.574, 71.592),
]


@pytest.fixture(autouse=True, params=["fast", "full"])
def each_scan(request, monkeypatch):
    if request.param == "full":
        monkeypatch.setenv("RBDO_COMPILED", "0")


@pytest.mark.parametrize(("torsion", "flutter", "divergence"), CLOSE_FREQUENCIES)
def test_close_frequencies(torsion, flutter, divergence):
    found = solve(in_wind(section(torsion=torsion)))
    assert found.flutter_speed == pytest.approx(flutter, abs=6e-4)
    assert found.divergence_speed == pytest.approx(divergence, abs=6e-4)
    assert found.critical_speed == pytest.approx(min(flutter, divergence), abs=6e-4)


def test_flat_plate_is_the_root_of_the_determinant_to_eleven_digits():
    found = solve(in_wind(section()))
    speed, frequency = determinant_root((75, 0.2))
    assert found.flutter_speed == pytest.approx(speed, rel=1e-11)
    assert found.flutter_frequency == pytest.approx(frequency, rel=1e-11)


def test_divergence_of_a_plate():
    expected = 2 * np.pi * 0.278 * np.sqrt(4 * INERTIA / (np.pi * DENSITY * WIDTH**2))
    assert solve(in_wind(section())).divergence_speed == pytest.approx(expected, rel=1e-12)


def test_torsion_alone_causes_divergence_and_a_lateral_mode_causes_nothing():
    found = solve(in_wind(section(lateral=0.052)))
    assert found.divergence.participation == pytest.approx([0, 0, 1], abs=1e-9)
    lateral, vertical, torsion = found.onsets[0].participation
    assert lateral == 0 < vertical < torsion


@pytest.mark.parametrize("damping", [0.0, DAMPING, 0.3])
def test_galloping_follows_den_hartog(damping):
    found = solve(in_wind(section(damping, torsion=None), QuasiSteady(drag=1, lift_slope=-4)))
    expected = 4 * MASS * damping * 2 * np.pi * 0.1 / (DENSITY * WIDTH * 3)
    assert found.flutter_speed == pytest.approx(expected, abs=1e-6)
    assert found.divergence_speed == inf


@pytest.mark.parametrize("excess", [0.5, 1e-3, 1e-7, -1e-7])
def test_a_hump_is_found_however_slightly_it_passes_zero(excess):
    needed = 4 * INERTIA * DAMPING / (DENSITY * WIDTH**4)
    a2 = np.array([-0.1, -0.2, needed * (1 + excess), -0.2, -0.5])
    table = DerivativeTable({"A2": ([2, 5, 5.1, 5.2, 20], a2)}, "scanlan")
    velocity = 5 + 0.1 * (needed + 0.2) / (a2[2] + 0.2)
    expected = velocity * 0.278 * WIDTH if excess > 0 else inf
    assert solve(in_wind(section(), table)).flutter_speed == pytest.approx(expected, rel=1e-11)


def test_a_hump_between_the_points_of_a_spline():
    needed = 4 * INERTIA * DAMPING / (DENSITY * WIDTH**4)
    velocities = np.array([2.0, 5.0, 9.0, 14.0])
    a2 = needed + 1e-6 - 0.01 * (velocities - 6.7) ** 2
    table = DerivativeTable({"A2": (velocities, a2)}, "scanlan", "cubic")
    expected = (6.7 - 0.01) * 0.278 * WIDTH
    assert solve(in_wind(section(), table)).flutter_speed == pytest.approx(expected, rel=1e-9)


def test_a_narrow_window_where_two_weakly_coupled_frequencies_pass():
    coupling = 0.002
    curves = {"a3": ([1], [1.0]), "h3": ([1], [coupling]), "a4": ([1], [-coupling])}
    system = in_wind(section(1e-6, vertical=0.2), DerivativeTable(curves, "polimi"))
    lift, moment = DENSITY * WIDTH**2 / (2 * MASS), DENSITY * WIDTH**4 / (2 * INERTIA)

    def discriminant(v):
        gap = (1 + moment * v**2) / 0.278**2 - 1 / 0.2**2
        return gap**2 - 2 * np.pi * lift * moment * (coupling * v / (0.2 * 0.278)) ** 2

    meeting = np.sqrt(((0.278 / 0.2) ** 2 - 1) / moment)
    expected = 2 * np.pi * brentq(discriminant, 0.9 * meeting, meeting)
    assert solve(system).onsets[0].reduced_velocity == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("vertical", [0.12, 0.15, 0.18, 0.23])
@pytest.mark.parametrize("coupling", [1e-3, 2e-4])
def test_damping_narrows_that_window_and_then_closes_it(vertical, coupling):
    damping, lift, moment = coupling / 10, DENSITY * WIDTH**2 / MASS, DENSITY * WIDTH**4 / INERTIA
    curves = {"a3": ([1], [1.0]), "h3": ([1], [coupling]), "a4": ([1], [-coupling])}
    system = in_wind(section(damping, vertical=vertical), DerivativeTable(curves, "polimi"))

    def growth(v):
        heave = [1, 2j * damping / vertical, -(vertical**-2)]
        pitch = [1, 2j * damping / 0.278, -(1 + moment / 2 * v**2) / 0.278**2]
        cross = np.pi / 8 * lift * moment * (coupling * v / (vertical * 0.278)) ** 2
        periods = np.roots(np.polyadd(np.polymul(heave, pitch), [cross]))
        return periods[periods.real > 0].imag.max()

    meeting = np.sqrt(((0.278 / vertical) ** 2 - 1) / (moment / 2))
    found = [onset.reduced_velocity / (2 * np.pi) for onset in solve(system).onsets]
    expected = [brentq(growth, 0.9 * meeting, meeting)] if growth(meeting) > 0 else []
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("seed", range(24))
def test_no_crossing_is_missed_with_distorted_tables(seed):
    rng = np.random.default_rng(seed)
    table = full_table(("linear", "cubic")[seed % 2], ("polimi", "scanlan")[seed // 2 % 2])
    table = table.with_values(table.values * rng.normal(1, 0.5, table.values.size))
    system = in_wind(sine_modes(6, seed, damping=(0.001, 0.005, 0.08)[seed % 3]), table)
    found = solve(system, onsets=3)
    assert found.flutter_speed <= min([inf, *neutral_speeds_by_brute_force(system)]) * (1 + 1e-9)
    for onset in found.onsets:
        period = 1 / (2 * np.pi * onset.frequency)
        matrix, _ = system.dynamic(period, onset.speed / (onset.frequency * WIDTH))
        assert np.linalg.svd(matrix, compute_uv=False)[-1] < 1e-12 * period**2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_thirty_six_modes(seed):
    table = full_table()
    noise = np.random.default_rng(seed).normal(1, 0.3, table.values.size)
    system = in_wind(sine_modes(36, seed), table.with_values(table.values * noise))
    expected = min(neutral_speeds_by_brute_force(system))
    assert solve(system).flutter_speed == pytest.approx(expected, rel=1e-9)


def test_orthogonal_pairs_flutter_as_their_own_sections():
    modes = sine_modes(18, seed=1, cross_talk=0)
    pairs = modes.frequencies.reshape(-1, 3)[:, 1:]
    alone = sorted(solve(in_wind(section(vertical=v, torsion=t))).flutter_speed for v, t in pairs)
    together = [onset.speed for onset in solve(in_wind(modes), onsets=3).onsets]
    assert together == pytest.approx(alone[:3], rel=1e-10)


def test_two_identical_pairs():
    modes = sine_modes(6, seed=0, cross_talk=0).with_properties(frequencies=[0.05, 0.1, 0.278] * 2)
    expected, _ = determinant_root((75, 0.2))
    assert solve(in_wind(modes), onsets=3).flutter_speed == pytest.approx(expected, rel=1e-9)


def test_scaling_and_order_of_the_modes_change_nothing():
    modes = sine_modes(9, seed=3)
    order, scale = np.random.default_rng(0).permutation(9), np.geomspace(1e-4, 1e3, 9)
    scale[::2] *= -1
    shapes = (scale[:, None] * s[order] for s in (modes.lateral, modes.vertical, modes.torsion))
    other = Modes(
        modes.frequencies[order], DAMPING, modes.masses[order] * scale**2, modes.x, *shapes
    )
    first, second = (solve(in_wind(m, full_table())) for m in (modes, other))
    assert second.flutter_speed == pytest.approx(first.flutter_speed, rel=1e-11)
    assert second.divergence_speed == pytest.approx(first.divergence_speed, rel=1e-11)


def test_nothing_is_reported_above_the_highest_speed():
    found = solve(in_wind(section()), highest_speed=77)
    assert (found.onsets, found.divergence, found.critical_speed) == ((), None, inf)
    assert solve(in_wind(section()), highest_speed=77.3).flutter_speed < 77.3


def test_modes_that_feel_no_wind_are_stable():
    assert solve(in_wind(section(0.0, lateral=0.05, vertical=None, torsion=None))).onsets == ()


@pytest.mark.parametrize("torsion", [0.12, 0.15, 0.278])
def test_a_branch_loses_its_damping_at_the_flutter_speed(torsion):
    system = in_wind(section(torsion=torsion))
    onset = solve(system).onsets[0]
    curves = branch_curves(system, onset.speed * np.array([0, 0.98, 1, 1.02]))
    added_mass = np.pi * DENSITY * WIDTH**2 / 4
    assert curves.frequency[0, 0] == pytest.approx(0.1 / np.sqrt(1 + added_mass / MASS), rel=1e-4)
    assert curves.damping[1, 1] > 0 > curves.damping[3, 1]
    assert curves.damping[2, 1] == pytest.approx(0, abs=1e-9)
    assert curves.frequency[2, 1] == pytest.approx(onset.frequency, rel=1e-8)


def test_a_mode_that_feels_no_wind_keeps_its_frequency_and_damping():
    curves = branch_curves(in_wind(section(damping=0.05, lateral=0.2)), [0, 30, 60])
    assert curves.frequency[:, 0] == pytest.approx([0.2 * np.sqrt(1 - 0.05**2)] * 3)
    assert curves.damping[:, 0] == pytest.approx([0.05] * 3)
    assert (np.diff(curves.frequency[:, 2]) < 0).all()


def test_branches_stay_apart_and_the_first_to_cross_is_the_flutter():
    system = in_wind(sine_modes(12, seed=5), full_table())
    speed = solve(system).flutter_speed
    curves = branch_curves(system, np.linspace(0, speed, 15))
    assert np.nanmin(curves.damping[:-1]) > 0
    assert np.nanmin(curves.damping[-1]) == pytest.approx(0, abs=1e-8)
    assert np.nanmin(np.diff(np.sort(curves.frequency[-1]))) > 1e-7


def test_flaps_of_no_width_change_nothing():
    flaps = [Flap("leading", 0.0, 3.0, 90.0), Flap("trailing", 0.0, 3.0, 270.0)]
    bare, flapped = (solve(in_wind(sine_modes(6, 0), flaps=f)) for f in ((), flaps))
    assert flapped.flutter_speed == pytest.approx(bare.flutter_speed, rel=1e-13)
    assert flapped.divergence_speed == pytest.approx(bare.divergence_speed, rel=1e-13)


@pytest.mark.parametrize("share", [1.0, 0.37])
@pytest.mark.parametrize(
    "flaps",
    [
        [Flap("leading", 0.1, 0.0)],
        [Flap("trailing", 0.1, 1.5, 60.0)],
        [Flap("leading", 0.1, 1.0, 250.0), Flap("trailing", 0.05, -0.5, 30.0)],
    ],
)
def test_the_determinant_confirms_the_solver_with_flaps(flaps, share):
    flaps = [replace(flap, spans=((0.1, 0.2), (0.3, 0.2 + share))) for flap in flaps]
    carried = 0.1 + min(0.2 + share, 1) - 0.3
    found = solve(in_wind(section(), flaps=flaps))
    expected = determinant_root((70, 0.2), flaps, carried)
    assert (found.flutter_speed, found.flutter_frequency) == pytest.approx(expected, rel=1e-9)


def test_divergence_takes_the_part_of_the_gain_that_is_in_phase():
    flap = Flap("leading", 0.1, gain=2.0, phase=60.0)
    moment_slope = np.pi / 2 + 2 * np.pi * 0.1 * 2.0 * 0.5 * (0.5 + 0.1 / 4)
    expected = 2 * np.pi * 0.278 * np.sqrt(2 * INERTIA / (DENSITY * WIDTH**2 * moment_slope))
    found = solve(in_wind(section(), FlatPlate(), [flap]))
    assert found.divergence_speed == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequencies": [0.1, -0.2]}, "above zero"),
        ({"masses": [1.0, np.nan]}, "masses must be finite"),
        ({"damping": 3.0}, "0.3% is 0.003"),
        ({"x": [1.0, 0.0]}, "rising order"),
        ({"torsion": np.ones((2, 3))}, r"torsion must have the shape \(2, 2\)"),
        ({"frequencies": np.ones(301)}, "1 to 300 modes"),
    ],
)
def test_bad_modes_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        replace(section(), **changes)
