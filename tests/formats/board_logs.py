"""What a board sends, and the logs that programs make of it."""

from datetime import UTC, datetime

import numpy as np

START_S = 1_710_000_000.0


def sent(rows, n_channels):
    """Each value names its row and channel."""
    return np.asarray(rows)[:, None] + 1 + np.arange(n_channels) / 100


def arrivals_s(rows, rate_hz, burst=1):
    """A dongle passes rows on when it has `burst` of them."""
    rows = np.asarray(rows)
    last = np.minimum(np.arange(len(rows)) // burst * burst + burst - 1, len(rows) - 1)
    return START_S + rows[last] / rate_hz


def brainflow_rows(rows, n_channels=16, burst=1):
    width, rate_hz = {4: (15, 200), 8: (24, 250), 16: (32, 125)}[n_channels]
    rows = np.asarray(rows)
    table = np.zeros((len(rows), width))
    table[:, 0] = {4: rows // 2 % 100 + 100, 8: rows % 256, 16: rows * 2 % 256}[n_channels]
    table[:, 1 : n_channels + 1] = sent(rows, n_channels)
    table[:, n_channels + 1 : n_channels + 4] = 0.5
    table[:, -2] = arrivals_s(rows, rate_hz, burst)
    return table


def save_brainflow(path, table):
    np.savetxt(path, table, "%.6f", "\t")
    return path


def gui_lines(rows, version, n_channels=8, rate_hz=250, start_s=START_S):
    lines = [f"%OpenBCI Raw {'EXG' if version == 6 else 'EEG'} Data"]
    lines += [f"%Number of channels = {n_channels}"] * (version > 3)
    lines += [f"%Sample Rate = {rate_hz}{'.0' * (version < 5)} Hz"]
    if version >= 5:
        names = [f"EXG Channel {n}" for n in range(n_channels)] + ["Accel Channel 0"] * 3
        tail = ["Timestamp", *["Marker Channel"] * (version == 6), "Timestamp (Formatted)"]
        lines += [
            "%Board = OpenBCI_GUI$BoardCytonSerial",
            ", ".join(["Sample Index", *names, *tail]),
        ]
    for row, values in zip(rows, sent(rows, n_channels), strict=True):
        unix_s = start_s + row / rate_hz
        dated = f"{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d %H:%M:%S.%f}"[:-3]
        tail = {
            2: [],
            3: [dated[11:]],
            4: [dated[11:], f"{unix_s * 1000:.0f}"],
            5: [f"{unix_s / 1e9:.12f}E12", dated],
            6: [f"{unix_s / 1e9:.14f}E9", "3.0" if row == 500 else "0.0", dated],
        }[version]
        counter = {4: row % 201, 8: row % 256, 16: row * 2 % 256}[n_channels]
        aux = ["0.040"] * 3 if version > 2 or row % 10 == 0 else []
        lines.append(", ".join([str(counter), *(f"{value:.2f}" for value in values), *aux, *tail]))
    return lines


def sd_lines(counts, first_counter=0):
    return [
        ",".join([f"{row % 256:02X}", *(f"{count & 0xFFFFFF:06X}" for count in values)])
        + ",FFB0,0E60,03B0" * (row % 10 == 0)
        for row, values in enumerate(counts.tolist(), first_counter)
    ]
