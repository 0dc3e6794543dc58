import json

import numpy as np
import pytest

from egg_stream import InputError, Recording, analyze, read
from egg_stream.core.resources import data_folder
from egg_stream.dsp.analytic import band_analytic
from egg_stream.dsp.clock import survey
from egg_stream.dsp.front_end import to_working_signal
from egg_stream.sources.simulated import PatchScenario, SimulatedPatch


def simulated(**choices):
    return Recording.from_reader(SimulatedPatch(PatchScenario(**choices)))


def test_the_patch_is_seeded_labelled_and_has_real_offsets():
    first, again, other = (simulated(duration_s=70, seed=seed) for seed in (1, 1, 2))
    assert (first.samples.shape, first.rate_hz, first.unit) == ((8750, 16), 125, "uV")
    assert first.header.simulated
    np.testing.assert_array_equal(first.samples, again.samples)
    assert not np.array_equal(first.samples, other.samples)
    assert 10_000 < first.samples.mean(axis=0).std() < 60_000


def test_the_truth_describes_the_wave_on_each_electrode():
    patch = SimulatedPatch(PatchScenario(duration_s=900, rate_hz=10, background=0))
    truth, signal = patch.truth(), to_working_signal(patch)
    carrier = np.multiply(truth["carrier_amplitude"], np.cos(truth["carrier_phase_rad"]))
    for channel in (0, 15):
        expected = np.roll(carrier, round(2 * truth["channel_delay_s"][channel]))
        expected *= truth["channel_amplitude_uv"][channel]
        assert np.nanstd(band_analytic(signal, channel).real - expected) < 0.3 * expected.std()


def test_motion_dropouts_and_a_dead_electrode_are_where_the_truth_says():
    faults = {"motion_per_hour": 4, "dropouts_per_hour": 4, "dead_channel": 3}
    patch = SimulatedPatch(PatchScenario(duration_s=1800, rate_hz=25, **faults))
    signal = to_working_signal(patch)
    assert survey(patch).lost_s == pytest.approx(sum(s for _, s in patch.dropouts_s), abs=0.1)
    assert signal.masked_s(2)["flat"] > 1750
    for start_s, duration_s in patch.motion_s:
        assert (signal.between(start_s, start_s + duration_s).flags > 1).mean() > 0.7


@pytest.mark.parametrize("choice", [{"duration_s": 0}, {"speed_mm_s": 0}, {"dead_channel": 17}])
def test_an_impossible_scenario_is_refused(choice):
    with pytest.raises(InputError, match="Give"):
        simulated(**choice)


def test_the_shipped_study_is_what_its_truth_file_describes():
    path = data_folder("replay_data") / "simulated_meal_study.xdf"
    truth = json.loads(path.with_name(f"{path.name}.truth.json").read_text(encoding="utf-8"))
    shipped, remade = read(path), simulated(**truth["scenario"])
    np.testing.assert_allclose(shipped.samples, remade.samples, rtol=1e-6, atol=0.01)
    result = analyze(shipped)
    assert (result.simulated, result.device.name) == (True, "patch16")
    assert list(result.blocks) == ["fasted", "fed"]
