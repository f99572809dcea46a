import numpy as np
import pytest

from notchfx import InputError
from notchfx.solver.loads import LoadPath, Wave, is_proportional
from notchfx.solver.stepping import March


def test_waves_follow_their_formula_after_a_straight_ramp():
    path = LoadPath.from_waves(
        [Wave(amplitude=100, mean=20), Wave(amplitude=50, phase=37, frequency=3), Wave()], cycles=2
    )
    t, ramp = path.time[path.time >= 0], path.loads[path.time <= 0]
    expected = [20 + 100 * np.sin(2 * np.pi * t), 50 * np.sin(6 * np.pi * t - np.radians(37))]
    assert pytest.approx(np.array(expected), abs=1e-9) == path.loads[path.time >= 0, :2].T
    assert ramp == pytest.approx(np.linspace(0, ramp[-1], len(ramp)))
    assert is_proportional(ramp)
    assert not is_proportional(path.loads)


def test_coarse_steps_still_land_on_every_peak():
    path = LoadPath.from_waves(
        [Wave(amplitude=1, phase=11), Wave(), Wave(amplitude=2, phase=-53)], 1, 8
    )
    assert np.ptp(path.loads, axis=0) == pytest.approx([2, 0, 4])


@pytest.mark.parametrize("phase", [0, 90, 200])
def test_growth_compounds_and_the_load_never_jumps(phase):
    wave = Wave(amplitude=100, phase=phase, growth=0.1)
    assert wave(np.arange(3) + 0.25 + phase / 360) == pytest.approx([100, 110, 121])
    assert np.abs(np.diff(wave(np.linspace(0, 4, 40001)))).max() < 0.1


@pytest.mark.parametrize(("frequency", "start"), [(1, 5), (3, 5), (0.5, 4), (1.5, 4), (1 / 3, 3)])
def test_the_last_period_is_common_to_both_waves(frequency, start):
    path = LoadPath.from_waves(
        [Wave(amplitude=1), Wave(amplitude=1, frequency=frequency), Wave()], 6
    )
    assert path.last_period == pytest.approx((start, 6))


@pytest.mark.parametrize("first", [(0, 0), (80, -10)])
def test_only_the_rows_of_a_history_are_reported(first):
    time, rows = np.array([0, 1, 1.5, 4]), np.array([first, (100, 0), (100, 0), (-100, 60)], float)
    rows = np.pad(rows, ((0, 0), (0, 1)))
    path = LoadPath.from_rows(time, rows)
    for steps in (path, path.halved()):
        assert not steps.loads[0].any()
        assert (steps.loads[steps.reported] == rows).all()
        assert (steps.time[steps.reported] == time).all()
        assert np.abs(np.diff(steps.loads, axis=0)).max() < 3


def test_an_endless_load_is_refused_before_it_is_allocated():
    with pytest.raises(InputError, match="limit is 5,000,000"):
        LoadPath.from_waves([Wave(amplitude=1), Wave(), Wave()], cycles=10**12)


def march(accepts):
    path = LoadPath(np.arange(3.0), np.array([[0, 0], [8, 0], [16, 0.0]]), np.ones(3, bool))
    reached = [0.0]

    def advance(load):
        if accepted := accepts(reached[-1], load[0]):
            reached.append(load[0])
        return accepted

    return March(path, advance, lambda done, total: None)


def test_failed_steps_are_cut_and_the_path_is_still_met():
    marching = march(lambda now, then: then - now <= 2)
    steps = [(step.load[0], step.point) for step in marching]
    assert steps == [(load, {0: 0, 8: 1, 16: 2}.get(load)) for load in range(0, 17, 2)]
    assert marching.finished


def test_cutting_gives_up_just_below_an_impossible_load():
    marching = march(lambda now, then: then <= 11.1)
    *_, last = marching
    assert 11.1 - 8 / 512 < last.load[0] <= 11.1
    assert not marching.finished
