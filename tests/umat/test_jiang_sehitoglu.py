import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import S460N, reference_rows

import notchfx
from notchfx.postproc.tip import SurfacePoint
from notchfx.umat.library import library
from notchfx.umat.mandel import DEVIATORIC, IN_PLANE, INDEX_PAIRS, WEIGHTS

ODD = notchfx.material(
    model="jiang-sehitoglu",
    E=7e4,
    nu=0.33,
    k=60,
    c=[900, 80, 9],
    r=[40, 55, 30],
    chi=[0, 0.4, 37.5],
).law
LAWS = {name: notchfx.material(name).law for name in library()} | {"odd exponents": ODD}
every_law = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS.keys())
both_states = pytest.mark.parametrize("components", [6, 3], ids=["3D", "plane stress"])


def update(law, strain, state):
    return (law.update if strain.shape[1] == 6 else law.update_plane_stress)(strain, state)


def random_walk(law, components, step=2e-3, steps=6, points=50):
    """Yields (strain, state before, response) along seeded non-proportional paths."""
    random = np.random.default_rng(7)
    strain, state = np.zeros((points, components)), law.initial_state(points)
    for _ in range(steps):
        strain = strain + step * random.normal(size=strain.shape)
        response = update(law, strain, state)
        assert response.converged.all()
        yield strain, state, response
        state = response.state


def drive_to(point, stress):
    state = point.committed._replace(tangent=point.elastic_stiffness)
    for _ in range(50):
        state = point.trial(state.strain + np.linalg.solve(state.tangent, stress - state.stress))
        if np.abs(state.stress - stress).max() < 1e-7:
            point.committed = state
            return
    raise AssertionError("stress control did not converge")


@pytest.mark.parametrize("path", ["uniaxial_ratcheting", "box", "steady_tension_cyclic_shear"])
def test_stress_paths_match_runge_kutta(path):
    rows = [row for row in reference_rows("jiang_stress_paths.csv") if row["path"] == path][:8]
    vertices = np.array([[row["s22"], 0, row["s23"]] for row in rows], float)
    expected = np.array([[row[key] for key in ("e22", "e33", "e23")] for row in rows], float)

    def strains(steps):
        point, found = SurfacePoint(S460N), []
        for vertex in vertices:
            for stress in np.linspace(point.committed.stress, vertex, steps + 1)[1:]:
                drive_to(point, stress)
            found.append(point.committed.strain)
        return np.array(found)

    # Backward Euler is of first order, so two step sizes give the limit.
    limit = 2 * strains(400) - strains(200)
    assert np.abs(limit - expected).max() < 5e-4 * np.abs(expected).max()


def test_one_backstress_with_no_exponent_is_armstrong_frederick():
    k, c, r = 100.0, 300.0, 80.0
    law = notchfx.material(model="jiang-sehitoglu", E=2e5, nu=0.3, k=k, c=[c], r=[r], chi=0).law
    strain, state = np.zeros((1, 6)), law.initial_state(1)
    for strain[0, 3] in np.linspace(0, 6e-3, 4000):
        stress, _, state, _ = law.update(strain, state)
    p = law.variable(state, "accumulated_plastic_strain").item()
    assert c * p > 1
    assert stress[0, 3] == pytest.approx(math.sqrt(2) * k + r * (1 - math.exp(-c * p)), rel=1e-4)


@every_law
@both_states
def test_tangent_matches_finite_differences_on_non_proportional_steps(law, components):
    *_, (strain, state, response) = random_walk(law, components)
    columns = [
        (update(law, strain + nudge, state).stress - update(law, strain - nudge, state).stress)
        / 2e-8
        for nudge in 1e-8 * np.eye(components)
    ]
    assert np.abs(np.stack(columns, axis=2) - response.tangent).max() < 1e-6 * law.E
    # A transposed tangent would fail the line above by far.
    assert np.abs(response.tangent - response.tangent.transpose(0, 2, 1)).max() > 1e-3 * law.E


@every_law
@both_states
@pytest.mark.parametrize("step", [5e-4, 0.1], ids=["near yield", "100 times yield"])
def test_stress_and_backstresses_stay_inside_their_surfaces(law, components, step):
    for _, before, response in random_walk(law, components, step):
        stress = np.zeros((len(before), 6))
        stress[:, IN_PLANE if components == 3 else slice(None)] = response.stress
        backstresses = law.variable(response.state, "backstresses").reshape(len(stress), -1, 6)
        distance = np.linalg.norm(stress @ DEVIATORIC - backstresses.sum(axis=1), axis=1)
        flowed = (response.state != before).any(axis=1)
        assert distance[flowed] == pytest.approx(math.sqrt(2) * law.k, rel=1e-8)
        assert (distance[~flowed] <= math.sqrt(2) * law.k * (1 + 1e-8)).all()
        assert (np.linalg.norm(backstresses, axis=2) <= np.array(law.r) * (1 + 1e-10)).all()
    assert flowed.any()


def test_plane_stress_is_3d_with_the_thickness_strain_that_frees_the_surface():
    for strain, state, plane in random_walk(S460N, 3):
        full = np.zeros((len(strain), 6))
        full[:, IN_PLANE] = strain
        elastic = -S460N.nu / S460N.E * plane.stress[:, :2].sum(axis=1)
        full[:, 2] = elastic + S460N.variable(plane.state, "plastic_strain")[:, 2]
        stress = S460N.update(full, state).stress
        assert stress[:, IN_PLANE] == pytest.approx(plane.stress, abs=1e-6)
        assert stress[:, [2, 4, 5]] == pytest.approx(0, abs=1e-6)


def test_rotated_strain_gives_rotated_stress():
    turn, (i, j) = Rotation.random(rng=3).as_matrix(), np.array(INDEX_PAIRS).T

    def rotated(vectors):
        tensors = np.zeros((len(vectors), 3, 3))
        tensors[:, i, j] = tensors[:, j, i] = vectors / WEIGHTS
        return (turn @ tensors @ turn.T)[:, i, j] * WEIGHTS

    state = S460N.initial_state(50)
    for strain, _, response in random_walk(S460N, 6):
        stress, _, state, _ = S460N.update(rotated(strain), state)
        assert stress == pytest.approx(rotated(response.stress), abs=1e-6)


@pytest.mark.parametrize("law", [S460N, notchfx.material(model="elastic", E=1e5, nu=0.2).law])
def test_a_failed_point_is_flagged_and_spoils_no_other(law):
    strain, state = np.full((3, 6), 3e-3), law.initial_state(3)
    strain[1, 0] = np.nan
    response = law.update(strain, state)
    assert response.converged.tolist() == [True, False, True]
    assert np.isnan(response.stress[1]).all()
    assert (response.stress[0] == response.stress[2]).all()
    assert not state.any()


def test_arrays_of_the_wrong_shape_are_refused():
    with pytest.raises(notchfx.InputError, match=r"\(n, 6\)"):
        S460N.update(np.zeros((2, 3)), S460N.initial_state(2))
    with pytest.raises(notchfx.InputError, match="state must have"):
        S460N.update(np.zeros((2, 6)), ODD.initial_state(2))
