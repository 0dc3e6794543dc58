"""Working signals whose truth is known."""

import numpy as np

from egg_stream.dsp.working import Flag, WorkingSignal


def times(duration_s):
    return np.arange(0, duration_s, 0.5)


def sine(duration_s, frequency_cpm=3.0, amplitude=1.0):
    return amplitude * np.cos(2 * np.pi * frequency_cpm / 60 * times(duration_s))


def drift(duration_s, seed, step=0.05):
    """A random walk, whose spectrum falls as 1/f²."""
    return np.random.default_rng(seed).normal(0, step, len(times(duration_s))).cumsum()


def working(values, masked=(), start_s=0.0):
    """`masked` holds (start_s, end_s) or (start_s, end_s, channel)."""
    values = np.asarray(values, float).reshape(len(values), -1)
    flags = np.zeros(values.shape, np.uint8)
    for first_s, end_s, *channel in masked:
        flags[round(2 * first_s) : round(2 * end_s), channel or slice(None)] = Flag.MOTION
    return WorkingSignal(start_s, values, np.zeros_like(values), flags)
