import numpy as np
import pytest

from egg_stream import Recording
from egg_stream.dsp.clock import SampleClock, rate_problem, survey

RATE_HZ = 125.0
TRUE_S = np.arange(125 * 120) / RATE_HZ


def timing_of(stamps_s):
    return survey(Recording(np.zeros(len(stamps_s)), RATE_HZ, times_s=stamps_s))


def times_of(stamps_s):
    clock = SampleClock(RATE_HZ)
    return np.concatenate((clock.push(len(stamps_s), stamps_s), clock.finish())), clock


def in_bursts(true_s, every_s=0.5):
    """Stamped on arrival, as a USB serial buffer delivers them."""
    return np.ceil(true_s / every_s) * every_s + 1e-5 * np.arange(len(true_s)) % 1e-3


def back_dated(true_s, size=60):
    """Stamped back from the moment of each push, as LSL does for chunks without stamps."""
    delays_s = np.random.default_rng(0).exponential(0.08, len(true_s) // size + 1)
    return true_s + np.repeat(delays_s, size)[: len(true_s)]


@pytest.mark.parametrize("stamping", [in_bursts, back_dated, lambda s: in_bursts(s, 2.5)])
def test_radio_bursts_are_no_gaps(stamping):
    timing = timing_of(1000 + stamping(TRUE_S))
    assert timing.gaps == ()
    assert timing.lost_s == 0
    assert timing.duration_s == pytest.approx(120, abs=0.2)


@pytest.mark.parametrize("stamping", [np.copy, in_bursts, back_dated])
def test_a_gap_is_found_among_bursts(stamping):
    (gap,) = timing_of(stamping(TRUE_S[(TRUE_S < 50) | (TRUE_S >= 53.9)])).gaps
    assert (gap.start_s, gap.duration_s) == pytest.approx((50, 3.9), abs=0.6)


def test_exact_stamps_show_every_lost_sample_in_its_place():
    kept = np.delete(TRUE_S, [1000, 5000, 5001, 5100])
    times_s, clock = times_of(kept + 86_400)
    np.testing.assert_allclose(times_s, kept, atol=1e-6)
    assert clock.lost_s == pytest.approx(4 / RATE_HZ)


@pytest.mark.parametrize("true_rate_hz", [124.5, 125.6])
def test_time_follows_the_stamps_when_the_nominal_rate_is_off(true_rate_hz):
    stamps_s = np.arange(125 * 3600) / true_rate_hz
    timing = timing_of(stamps_s)
    assert np.abs(times_of(stamps_s)[0] - stamps_s).max() < 0.15
    assert timing.delivered_rate_hz == pytest.approx(true_rate_hz, abs=0.01)
    assert (timing.gaps, timing.lost_s) == ((), 0)


@pytest.mark.parametrize("jump_s", [-5000, 1.7e9])
def test_a_clock_jump_is_a_short_gap_and_time_runs_on(jump_s):
    times_s, clock = times_of(TRUE_S + jump_s * (TRUE_S >= 60))
    assert clock.jumps == 1
    assert (np.diff(times_s) > 0).all()
    assert times_s[-1] == pytest.approx(123, abs=0.3)


@pytest.mark.parametrize("wild", [np.nan, np.inf, 0.0, 1e12])
def test_one_wild_stamp_moves_no_sample(wild):
    stamps_s = 5000 + TRUE_S
    stamps_s[7000] = wild
    np.testing.assert_allclose(times_of(stamps_s)[0], TRUE_S, atol=1e-6)


@pytest.mark.parametrize("true_rate_hz", [69, 250])
def test_a_wrong_nominal_rate_is_named(true_rate_hz):
    delivered_hz = timing_of(np.arange(20_000) / true_rate_hz).delivered_rate_hz
    assert delivered_hz == pytest.approx(true_rate_hz, rel=0.05)
    assert "125 Hz is declared" in rate_problem(delivered_hz, RATE_HZ)
