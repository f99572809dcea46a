import math

import numpy as np
import pytest

import notchfx

LAW = notchfx.material(model="power-law", E=260000.0, nu=0.3, k=200.0, n=5.0).law
YIELD_SHEAR = 200 / 100000


def shear(ratio, state):
    """The stress over k, at an engineering shear strain of `ratio` times the yield strain."""
    strain = np.zeros((len(state), 6))
    strain[:, 5] = np.asarray(ratio) * YIELD_SHEAR / math.sqrt(2)
    response = LAW.update(strain, state)
    return response.stress[:, 5] / math.sqrt(2) / 200, response.state


def test_first_loading_is_eq_61_in_any_number_of_steps():
    ratios = np.array([0.5, 1, 32, 3125])
    for steps in (1, 7):
        state = LAW.initial_state(4)
        for share in np.linspace(0, 1, steps + 1)[1:]:
            stress, state = shear(share * ratios, state)
        assert stress == pytest.approx([0.5, 1, 2, 5])


def test_unloading_is_elastic_until_the_hardened_stress_is_reached_again():
    _, state = shear([32] * 3, LAW.initial_state(3))
    # The third flows on to where the curve has 3^5, having used 32 up to a stress of 2.
    stress, _ = shear([31, 28, 28 - (243 - 32)], state)
    assert stress == pytest.approx([1, -2, -3])


@pytest.mark.parametrize("components", [6, 3], ids=["3D", "plane stress"])
def test_the_tangent_matches_finite_differences(components):
    update = LAW.update if components == 6 else LAW.update_plane_stress
    first, second = 4e-3 * np.random.default_rng(2).normal(size=(2, 40, components))
    state = update(first, LAW.initial_state(40)).state
    columns = [
        (update(second + step, state).stress - update(second - step, state).stress) / 2e-8
        for step in 1e-8 * np.eye(components)
    ]
    assert update(second, state).tangent == pytest.approx(np.stack(columns, -1), abs=1e-6 * LAW.E)


def test_a_thin_sheet_in_equal_tension_follows_the_curve():
    stress = 2 * math.sqrt(3) * 200  # twice the yield stress
    strain = 0.7 * stress / LAW.E + (32 - 2) * YIELD_SHEAR / math.sqrt(3) / 2
    response = LAW.update_plane_stress(np.array([[strain, strain, 0]]), LAW.initial_state(1))
    assert response.stress[0] == pytest.approx([stress, stress, 0])


def test_a_strain_that_is_no_number_fails_alone():
    response = LAW.update_plane_stress(
        np.array([[np.nan, 0, 0], [0.01, 0, 0]]), LAW.initial_state(2)
    )
    assert response.converged.tolist() == [False, True]
