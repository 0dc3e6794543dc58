import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import egg_stream
from egg_stream import InputError, Marker, Recording, Settings
from egg_stream.core.markers import MarkerKind
from egg_stream.core.plain import to_plain
from egg_stream.core.recording import channel_index
from egg_stream.core.text import format_clock, printable, spreadsheet_text
from egg_stream.core.units import parse_unit


def test_every_public_name_resolves_and_no_other_does():
    assert all(getattr(egg_stream, name) for name in egg_stream.__all__)
    assert not hasattr(egg_stream, "Ring")


@pytest.mark.parametrize("text", ["uV", "UV", "µV", "μV", "microV", "Microvolts", "-6", "(uV)"])
def test_microvolts_are_known_in_every_spelling(text):
    assert parse_unit(text) == "uV"


@pytest.mark.parametrize("text", ["", None, "counts", "mm"])
def test_an_unknown_unit_stays_unknown(text):
    assert parse_unit(text) is None


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"rate_hz": 0}, "sampling rate"),
        ({"rate_hz": float("nan")}, "sampling rate"),
        ({"samples": np.zeros((16, 5000))}, "one column a channel"),
        ({"samples": [[1, 2], [3]]}, "differ in length"),
        ({"samples": ["a", "b"]}, "real numbers"),
        ({"channels": ["only one"]}, "one name a column"),
        ({"times_s": [0, 1]}, "one a sample"),
        ({"unit": "furlong"}, "no known unit"),
    ],
)
def test_a_recording_is_checked_on_entry(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        Recording(**{"samples": np.zeros((10, 2)), "rate_hz": 2, **arguments})


def test_masked_array_entries_become_missing_samples():
    recording = Recording(np.ma.masked_equal([1, 9, 3], 9), 2)
    np.testing.assert_array_equal(recording.samples, [[1], [np.nan], [3]])


def test_a_channel_is_found_by_name_or_by_number_from_one():
    assert [channel_index(("A", "B", "1"), each) for each in ("b", 2, "2", "1", 1)] == [
        1,
        1,
        1,
        2,
        0,
    ]
    with pytest.raises(InputError, match="from 1 to 3"):
        channel_index(("A", "B", "C"), 0)


@pytest.mark.parametrize("choice", [{"profile": "steep"}, {"seed": -1}, {"window_s": 10}])
def test_settings_are_checked_on_entry(choice):
    with pytest.raises(InputError, match=str(*choice.values())):
        Settings(**choice)


@given(st.text(), st.sampled_from(MarkerKind), st.integers(0, 10))
def test_a_marker_survives_as_annotation_text(label, kind, score):
    marker = Marker(5.0, label, kind, 2.0, score if kind is MarkerKind.SYMPTOM else None)
    assert Marker.from_text(5.0, marker.text, 2.0) == marker


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("Meal", "meal_start"),
        ("meal_end", "meal_end"),
        ("BAD_motion", "artifact"),
        ("badge scanned", "note"),
        ("before meal", "note"),
    ],
)
def test_other_programs_annotations_are_understood(text, kind):
    assert Marker.from_text(0, text).kind == kind


def test_json_never_holds_nan():
    assert (
        json.dumps(to_plain({"a": np.array([1.0, np.nan, np.inf])})) == '{"a": [1.0, null, null]}'
    )


def test_users_text_stays_text():
    assert spreadsheet_text(" =1+1") == "' =1+1"
    assert spreadsheet_text("P-01") == "P-01"
    assert printable("a\x1b[2Jb") == "a [2Jb"
    assert format_clock(3725.4) == "1:02:05"
