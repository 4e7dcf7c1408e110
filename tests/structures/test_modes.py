import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.sparse import block_diag, csc_array, diags_array

from structures import (
    GRAVITY,
    Loads,
    StabilityError,
    Structure,
    chain,
    solve_modes,
    solve_nonlinear,
)
from structures.factorization import factorize, start_vector
from structures.lanczos import lanczos_below
from structures.modes import count_below, eigenpairs_below
from tests.structures.test_statics import AREA, IY, IZ, LENGTH, SECTION, E, G, J, cantilever


def test_cantilever_frequencies_converge_at_fourth_order():
    exact = 1.875104068711961**2 * np.sqrt(E * np.array([IY, IZ]) / 80) / (2 * np.pi * LENGTH**2)
    coarse, fine = (solve_modes(cantilever(n)[0], 2).frequencies / exact - 1 for n in (4, 8))
    assert fine == pytest.approx(0, abs=3e-6)
    assert np.log2(coarse / fine) == pytest.approx([4, 4], abs=0.05)


def test_torsional_and_axial_modes_of_a_fine_mesh():
    frequencies = solve_modes(cantilever(60)[0], 12).frequencies
    for wave_speed in (np.sqrt(G * J / 0.5), np.sqrt(E * AREA / 80)):
        assert abs(frequencies / (wave_speed / (4 * LENGTH)) - 1).min() < 1e-4


def test_a_taut_string_has_its_harmonics_and_unit_modal_mass():
    structure = Structure()
    nodes = structure.add_nodes(np.linspace((0, 0, 0), (10, 0, 0), 201))
    structure.add_bars(chain(nodes), 1e-4, E, mass=2.0, tension=800.0)
    structure.fix(nodes[[0, -1]])
    modes = solve_modes(structure, 6)
    assert modes.frequencies == pytest.approx([1, 1, 2, 2, 3, 3], rel=1e-4)
    assert np.linalg.norm(modes.shapes[0, 100]) == pytest.approx(np.sqrt(2 / 20), rel=1e-4)
    assert np.array_equal(modes.shapes, solve_modes(structure, 6).shapes)


def pinned_column(tension):
    structure = Structure()
    nodes = structure.add_nodes(np.linspace((0, 0, 0), (LENGTH, 0, 0), 17))
    structure.add_beams(chain(nodes), SECTION, tension=tension)
    structure.fix(nodes[0], "x y z rx")
    structure.fix(nodes[-1], "y z")
    return structure


def test_compression_lowers_the_frequency_until_the_euler_load():
    euler = np.pi**2 * E * IY / LENGTH**2
    unloaded = np.pi / (2 * LENGTH**2) * np.sqrt(E * IY / 80)
    loaded = solve_modes(pinned_column(-0.75 * euler), 1)
    assert loaded.frequencies == pytest.approx([unloaded / 2], rel=1e-5)
    with pytest.raises(StabilityError, match="buckles"):
        solve_modes(pinned_column(-1.001 * euler), 1)


def test_a_pendulum_swings_about_its_loaded_state():
    structure = Structure()
    pivot, bob = structure.add_nodes([(0, 0, 0), (0, 0, -2)])
    structure.add_bars([pivot, bob], 1, 1e12, tension=1.0)
    structure.add_masses(bob, 3.0)
    structure.fix(pivot)
    state = solve_nonlinear(structure, Loads(structure).weight())
    frequency = np.sqrt(GRAVITY / 2) / (2 * np.pi)
    assert solve_modes(structure, 2, about=state).frequencies == pytest.approx([frequency] * 2)


def test_a_load_on_a_rigid_arm_stiffens_it():
    structure = Structure()
    pivot, bob = structure.add_nodes([(0, 0, 0), (0, 0, -2)])
    structure.link(pivot, bob)
    structure.add_springs(pivot, (0, 0, 0, 0, 10.0, 0))
    structure.add_masses(bob, 3.0)
    structure.fix(pivot, "x y z rx rz")
    state = solve_nonlinear(structure, Loads(structure).weight())
    frequency = np.sqrt((10 + 3 * GRAVITY * 2) / (3 * 2**2)) / (2 * np.pi)
    assert solve_modes(structure, 1, about=state).frequencies == pytest.approx([frequency])


def test_more_modes_than_masses_are_refused():
    with pytest.raises(ValueError, match="25 modes were asked of 24"):
        solve_modes(cantilever()[0], 25)


def strings(copies, massless=False):
    """Equal chains of 100 unit springs and masses between walls: ω = 2 sin(πn/202), each."""
    stiffness = block_diag(
        [diags_array([-1.0, 2, -1], offsets=(-1, 0, 1), shape=(100, 100))] * copies
    )
    masses = np.tile([0.0, 1.0] if massless else [1.0, 1.0], 50 * copies)
    return csc_array(stiffness), csc_array(diags_array(masses))


@pytest.mark.parametrize("copies", [1, 2, 12])
def test_no_mode_below_a_limit_is_missed_however_many_share_a_frequency(copies):
    stiffness, mass = strings(copies)
    exact = np.repeat(2 * np.sin(np.pi * np.arange(1, 9) / 202), copies) ** 2
    limit = 1.05 * exact[-1]
    count = count_below(stiffness, mass, limit)
    squares, vectors = eigenpairs_below(stiffness, mass, limit, count, factorize(stiffness))
    assert squares == pytest.approx(exact, rel=1e-10)
    assert vectors.T @ mass @ vectors == pytest.approx(np.eye(len(exact)), abs=1e-10)
    assert stiffness @ vectors == pytest.approx(mass @ vectors * exact, abs=1e-10)


@pytest.mark.parametrize("count", [3, 24, 50])
def test_modes_below_a_limit_carry_the_massless_joints_along(count):
    stiffness, mass = strings(1, massless=True)
    exact = 1 / eigh(mass.toarray(), stiffness.toarray(), eigvals_only=True)[::-1][:count]
    limit = 1.0001 * exact[-1]
    squares, vectors = eigenpairs_below(stiffness, mass, limit, count, factorize(stiffness))
    assert squares == pytest.approx(exact, rel=1e-10)
    assert stiffness @ vectors == pytest.approx(mass @ vectors * exact, abs=1e-6)


def test_lanczos_finds_distinct_modes_by_itself_and_never_fewer_than_counted():
    stiffness, mass = strings(1)
    given = factorize(stiffness), mass, (2 * np.sin(8.5 * np.pi / 202)) ** 2
    assert len(lanczos_below(*given, 8, start_vector(100))[0]) == 8
    assert lanczos_below(*given, 9, start_vector(100)) is None
