import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from egg_stream import InputError
from egg_stream.dsp.decimation import Decimator
from egg_stream.dsp.working import Flag
from tests.signals import working


def tone(frequency_hz, rate_hz, duration_s=200):
    return np.sin(2 * np.pi * frequency_hz * np.arange(round(duration_s * rate_hz)) / rate_hz)


def test_a_source_at_the_working_rate_passes_unchanged():
    samples = np.random.default_rng(0).normal(size=(500, 2))
    np.testing.assert_array_equal(working(samples).values, samples)


@pytest.mark.parametrize("rate_hz", [2.05, 2.5, 3, 10.24, 125, 199.9, 2000])
def test_any_rate_keeps_the_slow_wave_on_a_steep_drift(rate_hz):
    ramp = 5 * np.arange(round(200 * rate_hz)) / rate_hz
    signal = working(tone(0.05, rate_hz) + ramp, rate_hz)
    expected = np.sin(2 * np.pi * 0.05 * signal.times_s) + 5 * signal.times_s
    assert len(signal) == pytest.approx(400, abs=1)
    np.testing.assert_allclose(signal.values[1:-1, 0], expected[1:-1], atol=0.006)


@pytest.mark.parametrize("frequency_hz", [1.95, 2.05, 4.05, 50.05, 59.95])
def test_heart_and_mains_do_not_alias_into_the_band(frequency_hz):
    values = working(tone(frequency_hz, 125), 125).values[20:380, 0]
    assert 2 * np.abs(np.fft.rfft(values)[4:19]).max() / len(values) < 1e-3


def test_the_variance_taken_out_survives_an_offset_of_100_mv():
    signal = working((1e5 + 2 * tone(50.3, 125)).astype(np.float32), 125)
    np.testing.assert_allclose(signal.spread[1:-1], 2, rtol=0.01)


@pytest.mark.parametrize("rate_hz", [2, 125])
@pytest.mark.parametrize("as_nan", [True, False])
@pytest.mark.parametrize(("loss_s", "bridged"), [(0.5, True), (2, True), (2.5, False)])
def test_losses_of_up_to_two_seconds_are_bridged_and_counted(rate_hz, as_nan, loss_s, bridged):
    samples = tone(0.05, rate_hz)
    times_s = np.arange(len(samples)) / rate_hz
    lost = (times_s >= 100) & (times_s < 100 + loss_s)
    if as_nan:
        signal = working(np.where(lost, np.nan, samples), rate_hz)
    else:
        signal = working(samples[~lost], rate_hz, times_s[~lost])
    assert len(signal) == 400
    assert signal.bridged_s(0) == pytest.approx(loss_s if bridged else 0, abs=0.01)
    assert (signal.flags == Flag.GAP).any() != bridged
    if bridged:
        np.testing.assert_allclose(signal.values[:, 0], tone(0.05, 2), atol=0.04)


def test_a_bad_value_touches_its_own_channel_only():
    samples = np.column_stack([tone(0.05, 125)] * 3)
    samples[9000, 0], samples[9000, 1] = np.inf, -1e300
    signal, alone = working(samples, 125), working(samples[:, 2], 125)
    np.testing.assert_allclose(signal.values[:, [2]], alone.values, atol=1e-12)
    np.testing.assert_allclose(signal.values[:, :2], signal.values[:, [2, 2]], atol=1e-3)


@given(st.lists(st.integers(0, 700), max_size=12))
def test_chunking_changes_nothing_and_input_is_untouched(cuts):
    samples = np.random.default_rng(1).normal(size=(700, 2))
    samples[300:315, 0] = np.nan
    before, times_s = samples.copy(), np.arange(700) / 12.5

    def decimated(edges):
        decimator = Decimator(12.5, 2)
        parts = np.split(np.arange(700), edges)
        pieces = [decimator.push(samples[p], times_s[p], times_s[p].max(initial=0)) for p in parts]
        return np.concatenate([piece.values for piece in (*pieces, decimator.finish())])

    np.testing.assert_array_equal(decimated(sorted(cuts)), decimated([]))
    np.testing.assert_array_equal(samples, before)


def test_a_span_beyond_the_limit_is_refused_before_it_is_filled():
    times_s = np.repeat([0, 1.2e6, 2.4e6], 100) + np.arange(300) / 2
    with pytest.raises(InputError, match="is the limit"):
        working(np.ones(300), 2, times_s)
