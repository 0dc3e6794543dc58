"""The gains that batch and live filters share."""

import numpy as np

from egg_stream.core.arrays import Floats
from egg_stream.dsp.wiener import WINDOW_S
from egg_stream.dsp.working import GASTRIC_BAND_HZ, WORKING_RATE_HZ

BUTTERWORTH_ORDER = 4
WARPED_EDGES = np.tan(np.pi * np.array(GASTRIC_BAND_HZ) / WORKING_RATE_HZ)  # bilinear transform
EDGE_S = 30.0  # at each end of a run, where no rows are taken
MIRROR_S = 120.0
_LEAST_MEAN_REMOVAL_GAIN = 0.15


def band_pass_gain(frequency_hz: Floats) -> Floats:
    """The Butterworth band-pass, forward and backward."""
    low, high = WARPED_EDGES
    warped = np.tan(np.pi * frequency_hz / WORKING_RATE_HZ)
    inside = (warped * (high - low)) ** (2 * BUTTERWORTH_ORDER)
    gain: Floats = inside / (inside + (warped**2 - low * high) ** (2 * BUTTERWORTH_ORDER))
    return gain


def mean_removal_gain(frequency_hz: Floats) -> Floats:
    """The gain of subtracting a centred 20 s mean. It slopes across the gastric band."""
    return 1 - np.sinc(WINDOW_S * frequency_hz)


def flattening_gain(frequency_hz: Floats) -> Floats:
    """What the flat profile multiplies by, to undo that slope."""
    return 1 / np.maximum(mean_removal_gain(frequency_hz), _LEAST_MEAN_REMOVAL_GAIN)
