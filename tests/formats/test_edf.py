from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from egg_stream.core.errors import InputError
from egg_stream.core.markers import Marker, MarkerKind
from egg_stream.dsp.clock import Gap, survey
from egg_stream.formats.reading import read
from egg_stream.formats.table.preamble import stated_highpass_hz
from tests.formats.twins import clean_samples

SAMPLES = clean_samples(600, 2, rate_hz=10)


def saved(folder, kind="Edf", annotations=(), physical_range=(-200, 200)):
    signal = getattr(edfio, f"{kind}Signal")
    details = {"physical_dimension": "uV", "physical_range": physical_range}
    signals = [
        signal(np.zeros(6000), 100, label="ECG", **details),
        signal(SAMPLES[:, 0], 10, label="upper", prefiltering="HP:0.016Hz LP:2Hz", **details),
        signal(SAMPLES[:, 1], 10, label="lower", **details),
        signal(np.zeros(60), 1, label="belt", **details),
    ]
    getattr(edfio, kind)(
        signals,
        recording=edfio.Recording(startdate=date(2024, 3, 4)),
        starttime=time(9, 30, 0, 250_000),
        annotations=[edfio.EdfAnnotation(*one) for one in annotations],
    ).write(folder / "study.dat")
    return folder / "study.dat"


@pytest.mark.parametrize(("kind", "step"), [("Edf", 400 / 2**16), ("Bdf", 400 / 2**24)])
def test_mixed_rates_annotations_and_filters(tmp_path, kind, step):
    path = saved(tmp_path, kind, [(12.5, None, "Meal start"), (30, 4, "BAD_übel")])
    recording = read(path)
    assert (recording.channels, recording.rate_hz, recording.unit) == (("upper", "lower"), 10, "uV")
    assert_allclose(recording.samples, SAMPLES, atol=step)
    assert recording.markers == (
        Marker(12.5, "Meal start", MarkerKind.MEAL_START),
        Marker(30, "BAD_übel", MarkerKind.ARTIFACT, 4),
    )
    assert recording.header.highpass_hz == 0.016
    assert recording.header.start_time == datetime(2024, 3, 4, 9, 30, 0, 250_000)
    assert read(path, channels="ECG").rate_hz == 100
    with pytest.raises(InputError, match="differ in rate"):
        read(path, channels="1-2")


def test_a_discontinuous_file_keeps_its_gap(tmp_path):
    path = saved(tmp_path)
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(59, 29, -1):
        content = content.replace(b"+%d.25\x14\x14" % second, b"+%d.25\x14\x14" % (second + 30))
    path.write_bytes(content)
    assert survey(read(path)).gaps == (Gap(30, 30),)
    path.write_bytes(content.replace(b"+70.25\x14\x14", b"+10.25\x14\x14"))
    with pytest.raises(InputError, match="Data record 41"):
        read(path)


@pytest.mark.parametrize(
    ("spelling", "unit"),
    [
        *[(one, "uV") for one in (b"uv", b"UV", b"microV", b"\xb5V", "µV".encode(), "μV".encode())],
        (b"mV", "mV"),
        (b"", None),
    ],
)
def test_every_spelling_of_a_unit(tmp_path, spelling, unit):
    path = saved(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"uV      ", spelling.ljust(8)))
    recording = read(path)
    assert recording.unit == unit
    assert_allclose(recording.samples, SAMPLES, atol=0.01)


@pytest.mark.parametrize(
    ("filters", "highpass_hz"),
    [("HP: DC; LP: 417 Hz", None), ("HP DC LP 70Hz", None), ("HP0,5Hz", 0.5), ("HP: 10 s", 0.0159)],
)
def test_declared_high_pass_filters(filters, highpass_hz):
    assert stated_highpass_hz(filters) == pytest.approx(highpass_hz, abs=1e-4)


def test_coarse_steps_are_pointed_out(tmp_path):
    notes = read(saved(tmp_path, physical_range=(-187_500, 187_500))).header.notes
    assert "steps of 5.7 µV" in notes[-1]


@pytest.mark.parametrize("n_records", [b"60      ", b"-1      "])
def test_a_file_that_was_cut_gives_its_whole_records(tmp_path, n_records):
    path = saved(tmp_path)
    content = path.read_bytes()
    path.write_bytes(content[:236] + n_records + content[244:-10])
    recording = read(path)
    assert_allclose(recording.samples, SAMPLES[:590], atol=0.01)
    assert "cut off" in recording.header.notes[0]
