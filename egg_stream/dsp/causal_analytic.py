"""Phase and amplitude as they come: one complex FIR stands in for the zero-phase band-pass and
the Hilbert transform, at the price of a fixed delay."""

import math
from functools import cache

import numpy as np

from egg_stream.core.arrays import Complexes, Floats
from egg_stream.core.settings import Profile
from egg_stream.dsp.band import MIRROR_S, band_pass_gain, flattening_gain, mean_removal_gain
from egg_stream.dsp.compiled import kernel
from egg_stream.dsp.wiener import REACH, mirrored_index, wiener_residual
from egg_stream.dsp.working import WORKING_RATE_HZ, working_samples

BEHIND = working_samples(MIRROR_S)
AHEAD = 98  # 49 s
TAPS = BEHIND + 1 + AHEAD
_DESIGN_POINTS = 4096


@cache
def analytic_taps(profile: Profile) -> Complexes:
    """Row j estimates Z at sample BEHIND + j of a window of TAPS samples.

    Row 0 is the tracker's. The later rows look less far ahead, and serve only for drawing.
    The design is least squares, weighted by a spectrum like a gastric signal's.
    """
    frequency_hz = np.fft.fftfreq(_DESIGN_POINTS, 1 / WORKING_RATE_HZ).astype(np.float64)
    target = np.where(frequency_hz > 0, 2 * band_pass_gain(frequency_hz), 0.0)
    if profile is Profile.FLAT:
        target *= flattening_gain(frequency_hz)
    spectrum = 10 / (1 + ((np.abs(frequency_hz) - 0.05) / 0.01) ** 2)  # the rhythm
    spectrum += 0.002 / np.maximum(frequency_hz**2, 1e-5)  # 1/f² background
    spectrum = spectrum * mean_removal_gain(frequency_hz) ** 2 + 0.003
    auto, cross = np.fft.ifft(spectrum).real, np.fft.ifft(spectrum * target)
    taps = np.arange(TAPS)
    wanted = cross[np.subtract.outer(taps[BEHIND:], taps)]
    solved = np.linalg.solve(auto[np.subtract.outer(taps, taps)], wanted.T).T
    return np.ascontiguousarray(solved, np.complex128)


@kernel
def analytic_span(
    values: Floats, spread: Floats, floor: float, taps: Floats, first: int, stop: int
) -> Complexes:
    """Z at samples `first` to `stop` of one run, which is mirrored at its ends.

    `taps` holds the real and the imaginary part of one FIR as its two rows.
    """
    offset = max(0, first - BEHIND - REACH)
    end = min(len(values), stop + AHEAD + REACH)
    residual = wiener_residual(values[offset:end].copy(), spread[offset:end].copy(), floor)
    padded = np.empty(stop - first + TAPS - 1)
    for i in range(len(padded)):
        padded[i] = residual[mirrored_index(first - offset - BEHIND + i, len(residual))]
    return _correlate(padded, taps)


def split_taps(profile: Profile) -> Floats:
    taps = analytic_taps(profile)[0]
    return np.stack((taps.real, taps.imag))


def drawn_analytic(values: Floats, spread: Floats, *, ongoing: bool) -> Complexes:
    """The whole of one run at its true amplitude, with a provisional end if it is ongoing."""
    values, spread = values.copy(), spread.copy()
    analytic = analytic_span(values, spread, math.inf, split_taps(Profile.FLAT), 0, len(values))
    if ongoing:
        residual = wiener_residual(values[-TAPS:], spread[-TAPS:], math.inf)
        window = np.pad(residual, (TAPS - len(residual), 0), "reflect")
        newest = (analytic_taps(Profile.FLAT) * window).sum(axis=1)[-len(values) :]
        analytic[-len(newest) :] = newest
    return analytic


@kernel(reorder=True)
def _correlate(padded: Floats, taps: Floats) -> Complexes:
    analytic = np.empty(len(padded) - TAPS + 1, np.complex128)
    for i in range(len(analytic)):
        window, real, imaginary = padded[i : i + TAPS], 0.0, 0.0
        for j in range(TAPS):
            real += taps[0, j] * window[j]
            imaginary += taps[1, j] * window[j]
        analytic[i] = complex(real, imaginary)
    return analytic
