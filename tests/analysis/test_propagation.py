"""Direction, speed and the array measures."""

import numpy as np
import pytest

from egg_stream.analysis.aperture import central_aperture
from egg_stream.analysis.propagation import propagation
from egg_stream.core.device import Device, load_device
from egg_stream.core.errors import CannotEstimate
from egg_stream.core.settings import Settings
from egg_stream.dsp.analytic import band_analytic
from egg_stream.dsp.front_end import to_working_signal
from egg_stream.sources.simulated import PatchScenario, SimulatedPatch
from tests.analysis.waves import times, working

PATCH = load_device("patch16")
ALL = [True] * 16


def plane_wave(direction_deg, speed_mm_s=4.0, device=PATCH, noise=0.5, duration_s=600):
    heading = np.cos(np.radians(direction_deg)), np.sin(np.radians(direction_deg))
    delays_s = np.array(device.positions_mm) @ heading / speed_mm_s
    wave = np.cos(2 * np.pi * (times(duration_s)[:, None] - delays_s) / 20)
    return wave + np.random.default_rng(0).normal(0, noise, wave.shape)


def assert_recovered(found, direction_deg, speed_mm_s):
    assert abs((found.direction_deg - direction_deg + 180) % 360 - 180) <= 5
    assert found.speed_mm_s == pytest.approx(speed_mm_s, rel=0.1)
    assert found.is_clear


@pytest.mark.parametrize("direction_deg", range(0, 360, 15))
def test_a_simulated_plane_wave_is_recovered_from_every_direction(direction_deg):
    scenario = PatchScenario(600, 4, seed=direction_deg, direction_deg=direction_deg)
    signal = to_working_signal(SimulatedPatch(scenario))
    assert_recovered(propagation(signal, PATCH, Settings(), ALL), direction_deg, 4.0)


@pytest.mark.parametrize("direction_deg", [0, 20, 45, 270])
@pytest.mark.parametrize("speed_mm_s", [2.3, 3.0, 8.0])
def test_phase_wrapping_between_electrodes_biases_no_direction(direction_deg, speed_mm_s):
    found = propagation(working(plane_wave(direction_deg, speed_mm_s)), PATCH, Settings(), ALL)
    assert_recovered(found, direction_deg, speed_mm_s)
    assert found.slowest_mm_s == pytest.approx(2.0, rel=0.02)


@pytest.mark.parametrize("dead", range(16))
def test_any_one_dead_electrode_is_tolerated(dead):
    values = plane_wave(200, 3.0)
    values[:, dead] = 0
    found = propagation(working(values), PATCH, Settings(), np.arange(16) != dead)
    assert_recovered(found, 200, 3.0)
    assert dead + 1 not in found.channels


def test_an_electrode_masked_for_a_while_costs_no_time():
    values = plane_wave(180)
    whole = propagation(working(values), PATCH, Settings(), ALL)
    values[400:600, 5] = 1e4
    found = propagation(working(values, [(200, 300, 5)]), PATCH, Settings(), ALL)
    assert_recovered(found, 180, 4.0)
    assert found.usable_s == whole.usable_s


def test_pgd_is_that_of_finite_differences_after_unwrapping_each_axis():
    signal = working(plane_wave(150, noise=3.0))
    found = propagation(signal, PATCH, Settings(), ALL)
    known = np.isfinite(found.pgd_series)
    phase = np.angle([band_analytic(signal, c)[known] for c in range(16)]).reshape(4, 4, -1)
    gradient = np.array([np.gradient(np.unwrap(phase, axis=a), 20, axis=a) for a in (0, 1)])
    pgd = np.hypot(*gradient.mean(axis=(1, 2))) / np.hypot(*gradient).mean(axis=(0, 1))
    assert found.pgd_series[known] == pytest.approx(pgd)


def test_the_array_measures_follow_a_wave_that_turns_and_slows():
    values = np.concatenate(
        [
            plane_wave(180, 6.0, noise=0, duration_s=5400),
            plane_wave(0, 3.0, noise=0, duration_s=1800),
        ]
    )
    found = propagation(working(values), PATCH, Settings(), ALL)
    speeds = np.array([6.0, 6, 6, 3])
    assert found.abnormal_direction_percent == pytest.approx(25, abs=1)
    assert found.directional_dispersion == pytest.approx(0.5, abs=0.02)
    assert found.speed_sd_mm_s == pytest.approx(speeds.std(), rel=0.03)
    assert found.speed_cv == pytest.approx(speeds.std() / speeds.mean(), rel=0.03)
    assert (found.pgd, found.sustained_percent / 100) == pytest.approx((1, 1), abs=0.01)
    across_zero = Settings(normal_direction_deg=(300, 60))
    turned = propagation(working(values), PATCH, across_zero, ALL)
    assert turned.abnormal_direction_percent == pytest.approx(75, abs=1)


def test_a_wave_too_fast_to_be_gastric_has_no_direction():
    found = propagation(working(plane_wave(180, 500.0, noise=0.1)), PATCH, Settings(), ALL)
    assert (found.direction_deg, found.speed_mm_s, found.is_clear) == (None, None, False)
    assert found.reasons["speed_mm_s"] == "no wave is sustained"
    assert found.phase_locking > 0.99


@pytest.mark.parametrize("duration_s", [180, 600])
def test_noise_is_no_clear_wave(duration_s):
    for seed in range(20):
        noise = np.random.default_rng(seed).normal(size=(2 * duration_s, 16)).cumsum(axis=0)
        found = propagation(working(noise), PATCH, Settings(), ALL)
        assert not found.is_clear
        assert found.phase_locking < 0.45


def grid(columns, rows, width_mm=20, height_mm=20, stagger_mm=0):
    return tuple(
        (width_mm * x + stagger_mm * (y % 2), height_mm * y)
        for y in range(rows)
        for x in range(columns)
    )


@pytest.mark.parametrize(
    "positions_mm",
    [grid(5, 5), grid(8, 8), grid(4, 2), grid(3, 3, 15, 25), grid(5, 5, 20, 17, stagger_mm=10)],
)
def test_any_grid_will_do(positions_mm):
    device = Device("own", positions_mm=positions_mm)
    signal = working(plane_wave(110, device=device))
    found = propagation(signal, device, Settings(), [True] * len(positions_mm))
    assert_recovered(found, 110, 4.0)
    assert len(found.channels) == min(len(positions_mm), 16)


def test_the_aperture_is_central_and_of_equals_avoids_a_dead_electrode():
    eight = central_aperture(Device("own", positions_mm=grid(8, 8)), [True] * 64)
    assert list(eight.channels) == list(np.arange(64).reshape(8, 8)[2:6, 2:6].flat)
    five = central_aperture(load_device("array25"), np.arange(25) != 0)
    assert list(five.channels) == list(np.arange(25).reshape(5, 5)[:4, 1:].flat)


@pytest.mark.parametrize(
    ("device", "usable", "reason"),
    [
        (load_device("generic"), ALL, "no electrode positions"),
        (Device("line", positions_mm=grid(16, 1)), ALL, "one line"),
        (PATCH, [True] * 8 + [False] * 8, "only 8 of the 16"),
    ],
)
def test_an_unfit_array_gives_a_reason(device, usable, reason):
    with pytest.raises(CannotEstimate, match=reason):
        propagation(working(plane_wave(0)), device, Settings(), usable)
