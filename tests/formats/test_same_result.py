"""One simulated study gives one β_eff, whatever format it is saved in."""

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

from egg_stream.analysis.recording import analyze
from egg_stream.core.recording import Recording
from egg_stream.formats.reading import open_reader
from egg_stream.formats.writing import write
from egg_stream.sources.simulated import PatchScenario, SimulatedPatch
from tests.formats.board_logs import START_S, save_brainflow, sd_lines
from tests.formats.twins import save, table_lines

RATE_HZ = 10.0
TOLERANCE = 0.0002


def simulated(**details):
    scenario = PatchScenario(1500, RATE_HZ, meal_s=None, beta=-0.02, device="system8", **details)
    return Recording.from_reader(SimulatedPatch(scenario))


def beta_eff(reader):
    return analyze(reader).to_dict()["blocks"]["all"]["beta_eff"]


def save_as_others_do(study, path):
    samples, rows = study.samples.astype(np.float64), np.arange(study.n_samples)
    if path.suffix in (".fif", ".vhdr", ".set"):
        info = mne.create_info(list(study.channels), RATE_HZ, "eeg")
        raw = mne.io.RawArray(samples.T * 1e-6, info, verbose="error")
        (raw.save if path.suffix == ".fif" else raw.export)(path, verbose="error")
    elif path.suffix == ".edf":
        signals = [edfio.EdfSignal(x, RATE_HZ, label=f"ch{n}") for n, x in enumerate(samples.T, 1)]
        edfio.Edf(signals).write(path)
    elif path.suffix == ".npy":
        np.save(path, samples)
    elif path.suffix == ".mat":
        savemat(path, {"egg": samples.T, "fs": RATE_HZ})
    elif path.stem == "brainflow":
        spare, unix_s = np.zeros((len(rows), 13)), START_S + rows / RATE_HZ
        save_brainflow(path, np.column_stack([rows % 256, samples, spare, unix_s, 0 * rows]))
    else:
        lines = {
            "gui": [
                "%OpenBCI Raw EEG Data",
                "%Sample Rate = 10 Hz",
                *table_lines(samples, rows % 256),
            ],
            "card": sd_lines(np.rint(samples / 187_500 * (2**23 - 1)).astype(int)),
            "german": [line.replace(".", ",") for line in table_lines(samples, rows / 10, ";")],
        }
        save(path.parent, lines[path.stem], path.name)


@pytest.fixture(scope="module")
def whole():
    study = simulated()
    return study, beta_eff(study)


@pytest.fixture(scope="module")
def with_dropouts():
    study = simulated(dropouts_per_hour=12)
    return study, beta_eff(study)


@pytest.mark.parametrize("name", ["a.bdf", "a.xdf", "a.csv", "a_physio.tsv.gz"])
def test_the_formats_that_we_write(tmp_path, with_dropouts, name):
    study, expected = with_dropouts
    write(study, tmp_path / name)
    assert beta_eff(open_reader(tmp_path / name)) == pytest.approx(expected, abs=TOLERANCE)


@pytest.mark.parametrize(
    "name",
    [
        *["a.edf", "a_raw.fif", "a.vhdr", "a.set", "a.npy", "a.mat"],
        *["brainflow.csv", "gui.txt", "card.txt", "german.csv"],
    ],
)
def test_the_formats_that_others_write(tmp_path, whole, name):
    study, expected = whole
    save_as_others_do(study, tmp_path / name)
    reader = open_reader(tmp_path / name, rate_hz=RATE_HZ)
    assert beta_eff(reader) == pytest.approx(expected, abs=TOLERANCE)
