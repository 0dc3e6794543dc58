"""Batch analysis, the front end, the tracker and start-up, each against its yardstick.

The data are simulated: 16 channels, 125 Hz, float32. The 80 h row needs 4 GB of memory, and the
GastroPy row needs `pip install gastropy`.
"""

import subprocess
import sys
import time
from collections import deque
from functools import partial
from importlib.util import find_spec

import numba
import numpy as np
from scipy import signal

from benchmarks.plain_paper import analyze_plainly
from egg_stream import Recording, Tracker, analyze
from egg_stream.dsp.front_end import decimate
from egg_stream.sources.simulated import PatchScenario, SimulatedPatch

RATE_HZ = 125.0


def best_s(work, repeats=5):
    spans_s = []
    for _ in range(repeats):
        started_s = time.perf_counter()
        work()
        spans_s.append(time.perf_counter() - started_s)
    return min(spans_s)


def in_turn_s(*works, repeats=5):
    """The best time of each. They take turns, so that all meet the same load on the machine."""
    return np.min([[best_s(work, 1) for work in works] for _ in range(repeats)], axis=0)


def show(name, ours, theirs, ratio, target):
    print(f"{name:40}{ours:>10.4g}{theirs:>11.4g}{ratio:>8.1f}   {target}", flush=True)


@numba.njit(fastmath=True)
def sums(samples):
    total, squares = np.zeros(samples.shape[1]), np.zeros(samples.shape[1])
    for row in range(samples.shape[0]):
        for channel in range(samples.shape[1]):
            value = np.float64(samples[row, channel])
            total[channel] += value
            squares[channel] += value * value
    return total, squares


def with_gastropy(samples):
    import gastropy

    slow = np.array([gastropy.resample_signal(each, RATE_HZ, 10.0)[0] for each in samples.T])
    gastropy.egg_process(slow[gastropy.select_best_channel(slow, 10.0)[0]], 10.0)


def push_costs_us(samples):
    """Both over the second half hour, when the tracker's window is full."""
    half = round(1800 * RATE_HZ)
    chunks = np.split(samples[half : 2 * half], half // 12)
    stamps_s = np.split(np.arange(half, 2 * half) / RATE_HZ, half // 12)
    sections = signal.butter(4, [0.02, 0.10], "bandpass", fs=RATE_HZ, output="sos")
    state = np.zeros((len(sections), 2, 16))
    tracker = Tracker(RATE_HZ, 16)
    tracker.push(samples[:half], np.arange(half) / RATE_HZ)
    ours_s = theirs_s = 0.0
    for minute in range(30):  # in turn
        part = slice(minute * len(chunks) // 30, (minute + 1) * len(chunks) // 30)
        pushes = map(tracker.push, chunks[part], stamps_s[part])
        filterings = (signal.sosfilt(sections, each, 0, state) for each in chunks[part])
        ours_s += best_s(partial(deque, pushes, 0), 1)
        theirs_s += best_s(partial(deque, filterings, 0), 1)
    return 1e6 * ours_s / len(chunks), 1e6 * theirs_s / len(chunks)


def main():
    recording = Recording.from_reader(
        SimulatedPatch(PatchScenario(duration_s=8 * 3600, meal_s=None))
    )
    samples = recording.samples
    print(f"{'':40}{'ours':>10}{'yardstick':>11}{'ratio':>8}   target")
    ours_s = best_s(lambda: analyze(recording))
    plain_s = best_s(lambda: analyze_plainly(samples, RATE_HZ), 1)
    show("analyze 8 h (s), plain SciPy", ours_s, plain_s, plain_s / ours_s, "10 times faster")
    if find_spec("gastropy"):
        peer_s = best_s(lambda: with_gastropy(samples), 1)
        show("analyze 8 h (s), GastroPy", ours_s, peer_s, peer_s / ours_s, "50 times faster")
    front_s, pass_s = in_turn_s(lambda: deque(decimate(recording), 0), lambda: sums(samples))
    show("front end (s), one pass of sums", front_s, pass_s, front_s / pass_s, "at most 4")
    push_us, sosfilt_us = push_costs_us(samples)
    show("Tracker.push (µs), sosfilt", push_us, sosfilt_us, push_us / sosfilt_us, "at most 2")
    long = Recording(np.tile(samples, (10, 1)), RATE_HZ)
    long_s, ten_s = in_turn_s(
        lambda: analyze(long), lambda: [analyze(recording) for _ in range(10)]
    )
    ours_s = ten_s / 10
    show("analyze 80 h (s), 8 h", long_s, ours_s, long_s / ours_s, "at most 12")
    command = [sys.executable, "-m", "egg_stream", "--help"]
    help_s = best_s(lambda: subprocess.run(command, check=True, capture_output=True))
    print(f"--help takes {help_s:.2f} s; the target is under 0.5 s")


if __name__ == "__main__":
    main()
