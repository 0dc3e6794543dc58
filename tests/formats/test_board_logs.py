import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from egg_stream.core.errors import InputError
from egg_stream.dsp.clock import Gap, survey
from egg_stream.formats.boards.packets import DAISY, PacketClock, Packets
from egg_stream.formats.contents import MissingRate
from egg_stream.formats.reading import read
from tests.formats.board_logs import (
    START_S,
    arrivals_s,
    brainflow_rows,
    gui_lines,
    save_brainflow,
    sd_lines,
    sent,
)
from tests.formats.twins import save, times_of

ROWS = np.arange(3000)
COUNTS = np.random.default_rng(0).integers(-(2**23), 2**23, (600, 16))
MICROVOLTS = COUNTS * 187_500 / (2**23 - 1)


def assert_holds(recording, rows, n_channels, rate_hz):
    assert (recording.rate_hz, recording.unit) == (rate_hz, "uV")
    assert_allclose(recording.samples, sent(rows, n_channels))
    assert_allclose(times_of(recording), np.asarray(rows) / rate_hz)


@given(
    start=st.integers(400, 900),
    n_lost=st.integers(1, 20_000),
    burst=st.sampled_from([1, 10, 60]),
    piece=st.integers(7, 2000),
)
@example(start=625, n_lost=255, burst=1, piece=103)
@example(start=625, n_lost=127, burst=60, piece=103)
@example(start=625, n_lost=256, burst=60, piece=103)
def test_a_loss_of_any_length_is_counted_exactly_in_any_pieces(start, n_lost, burst, piece):
    rows = np.r_[:start, start + n_lost : 1500 + n_lost]
    packets = sent(rows, 16), rows * 2.0 % 256, arrivals_s(rows, 125, burst)
    clock = PacketClock(125, DAISY, 16)
    pieces = [Packets(*(a[at : at + piece] for a in packets)) for at in range(0, len(rows), piece)]
    positions = np.concatenate([t.positions for t in [*map(clock.push, pieces), clock.finish()]])
    assert clock.n_lost == n_lost
    # Whole turns leave no leap in the counter, so within one burst their place is unknown.
    assert np.count_nonzero(positions != rows) <= (0 if 0 < n_lost % 128 < 127 else burst)


@pytest.mark.parametrize(("n_channels", "rate_hz"), [(4, 200), (8, 250), (16, 125)])
def test_brainflow_logs_of_each_board_with_losses(tmp_path, n_channels, rate_hz):
    rows = np.delete(ROWS, [*range(100, 104), *range(1200, 2010)])
    table = brainflow_rows(rows, n_channels, burst=60)
    table[500, -1] = 7
    recording = read(save_brainflow(tmp_path / "log.csv", table))
    assert_holds(recording, rows, n_channels, rate_hz)
    assert [(m.time_s, m.label) for m in recording.markers] == [(rows[500] / rate_hz, "marker 7")]
    assert recording.header.start_time.timestamp() == pytest.approx(START_S, abs=0.5)
    assert "estimated" in recording.header.notes[1]


def test_a_repeated_daisy_counter_voids_half_a_row_and_is_no_loss(tmp_path):
    table, expected = brainflow_rows(ROWS), sent(ROWS, 16)
    table[200, [0, *range(9, 17)]] = table[199, [0, *range(9, 17)]]
    expected[200, 8:] = np.nan
    recording = read(save_brainflow(tmp_path / "log.csv", table))
    assert_allclose(recording.samples, expected)
    assert recording.times_s is None


@pytest.mark.parametrize("change_s", [-3600, -5, 7.6, 3600])
def test_a_change_of_the_computers_clock_is_no_gap(tmp_path, change_s):
    table = brainflow_rows(ROWS, burst=60)
    table[1500:, -2] += change_s
    recording = read(save_brainflow(tmp_path / "log.csv", table))
    assert_holds(recording, ROWS, 16, 125)
    assert "clock" in recording.header.notes[0]


def test_a_link_that_stalls_and_catches_up_loses_nothing(tmp_path):
    table = brainflow_rows(ROWS)
    table[1000:2024, -2] = table[2024, -2]
    assert_holds(read(save_brainflow(tmp_path / "log.csv", table)), ROWS, 16, 125)


def test_a_board_set_to_another_rate_is_known_by_its_timestamps(tmp_path):
    table = brainflow_rows(ROWS, 8)
    table[:, -2] = START_S + ROWS / 1000
    assert_holds(read(save_brainflow(tmp_path / "log.csv", table)), ROWS, 8, 1000)


@pytest.mark.parametrize("version", [2, 3, 4, 5, 6])
@pytest.mark.parametrize(("n_channels", "rate_hz"), [(4, 200), (8, 250), (16, 125)])
def test_gui_text_of_each_version_and_board(tmp_path, version, n_channels, rate_hz):
    rows = np.delete(ROWS[:1500], range(300, 310 if version == 2 else 900))
    recording = read(save(tmp_path, gui_lines(rows, version, n_channels, rate_hz)))
    assert_holds(recording, rows, n_channels, rate_hz)


def test_gui_markers_and_a_time_of_day_past_midnight(tmp_path):
    (marker,) = read(save(tmp_path, gui_lines(ROWS[:600], 6))).markers
    assert (marker.time_s, marker.label) == (2, "marker 3")
    rows = np.delete(ROWS, range(400, 1400))
    lines = gui_lines(rows, 3, start_s=86_400 * 20_000 - 3)
    assert_holds(read(save(tmp_path, lines)), rows, 8, 250)


def test_gui_decimal_commas_are_read_where_blanks_part_the_columns(tmp_path):
    lines = gui_lines(ROWS[:300], 2)
    commas = lines[:2] + [line.replace(".", ",") for line in lines[2:]]
    assert_holds(read(save(tmp_path, commas)), ROWS[:300], 8, 250)
    with pytest.raises(InputError, match="both as separator and as decimal mark"):
        read(save(tmp_path, [line.replace(", ", ",") for line in commas]))


def test_a_folder_of_hourly_files_is_one_study(tmp_path):
    parts = {"b_9.txt": ROWS[:900], "b_10.txt": ROWS[900:1500], "a.txt": ROWS[2500:]}
    for name, rows in parts.items():
        save(tmp_path, gui_lines(rows, 5), name)
    save_brainflow(tmp_path / "BrainFlow-RAW_0.csv", brainflow_rows(ROWS, 8))
    assert_holds(read(tmp_path), np.concatenate(list(parts.values())), 8, 250)
    save(tmp_path, gui_lines(ROWS[:50] + 9000, 5, 16, 125), "other.txt")
    with pytest.raises(InputError, match="differ in channels or rate"):
        read(tmp_path)


@pytest.mark.parametrize("n_channels", [8, 16])
def test_an_sd_card_log_with_its_footer_and_erased_tail(tmp_path, n_channels):
    footer = ["", "%Total time mS:", "00000960", "%block, uS", "00000012,00000FA0"]
    path = save(tmp_path, ["%STOP AT", "00010C2B", *sd_lines(COUNTS[:, :n_channels]), *footer])
    path.write_bytes(path.read_bytes() + b"\0" * 300 + b"\xff" * 3_000_000)
    recording = read(path, rate_hz=250)
    assert_allclose(recording.samples, MICROVOLTS[:, :n_channels])
    assert (recording.times_s, len(recording.header.notes)) == (None, 1)
    with pytest.raises(MissingRate, match="--rate: 250"):
        read(path, device="patch16")


def test_an_sd_card_pause_is_a_gap_and_a_damaged_line_a_loss(tmp_path):
    pause = ["%START AT", f"{5000:08X}", "%STOP AT", f"{65_000:08X}"]
    lines = sd_lines(COUNTS[:300]) + pause + sd_lines(COUNTS[300:])
    lines[100] = lines[100][:40]
    recording = read(save(tmp_path, lines), rate_hz=250)
    assert_allclose(recording.samples, np.delete(MICROVOLTS, 100, axis=0))
    assert_array_equal(recording.times_s[99:101], [0.396, 0.404])
    assert survey(recording).gaps == (Gap(1.2, 60),)
