"""A clean signal, and ways of saving it."""

import numpy as np

from egg_stream.core.recording import Recording

RATE_HZ = 4.0


def clean_samples(n_rows=600, n_channels=3, rate_hz=RATE_HZ, seed=0):
    times_s = np.arange(n_rows)[:, None] / rate_hz
    wave = 100 * np.sin(0.31 * times_s + np.arange(n_channels))
    return (wave + np.random.default_rng(seed).normal(0, 5, wave.shape)).round(3)


def table_lines(samples, first_cells=None, separator=","):
    rows = [[f"{value:.3f}" for value in row] for row in samples]
    if first_cells is not None:
        rows = [[str(cell), *row] for cell, row in zip(first_cells, rows, strict=True)]
    return [separator.join(row) for row in rows]


def save(folder, lines, name="table.csv", encoding="utf-8", ending="\n"):
    path = folder / name
    path.write_bytes("".join(line + ending for line in lines).encode(encoding))
    return path


def times_of(recording: Recording):
    even_s = np.arange(recording.n_samples) / recording.rate_hz
    return even_s if recording.times_s is None else recording.times_s
