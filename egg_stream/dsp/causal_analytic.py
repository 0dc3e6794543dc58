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
_FREQUENCY_HZ = np.fft.fftfreq(4096, 1 / WORKING_RATE_HZ).astype(np.float64)
# Like a gastric signal's: the rhythm on a 1/f² background. It weights the least-squares designs.
_SPECTRUM = 10 / (1 + ((np.abs(_FREQUENCY_HZ) - 0.05) / 0.01) ** 2)
_SPECTRUM += 0.002 / np.maximum(_FREQUENCY_HZ**2, 1e-5)


@cache
def analytic_taps(profile: Profile) -> Floats:
    """The FIR from the Wiener residual to Z. Its rows are the real and the imaginary part."""
    taps = _design(_one_sided(profile), _SPECTRUM * mean_removal_gain(_FREQUENCY_HZ) ** 2 + 0.003)[
        0
    ]
    return np.stack((taps.real, taps.imag))


@cache
def _provisional_taps() -> Complexes:
    """FIRs that look ever less far ahead. They act on differences, as no 20 s mean is ready."""
    difference = 1 - np.exp(-2j * np.pi * _FREQUENCY_HZ / WORKING_RATE_HZ)
    difference[0] = 1
    target = _one_sided(Profile.FLAT) * mean_removal_gain(_FREQUENCY_HZ) / difference
    breathing = 0.5 * (np.abs(_FREQUENCY_HZ) > 0.15)
    return _design(target, (_SPECTRUM + breathing) * np.abs(difference) ** 2)


def _one_sided(profile: Profile) -> Floats:
    gain = np.where(_FREQUENCY_HZ > 0, 2 * band_pass_gain(_FREQUENCY_HZ), 0.0)
    return gain * flattening_gain(_FREQUENCY_HZ) if profile is Profile.FLAT else gain


def _design(target: Floats | Complexes, spectrum: Floats) -> Complexes:
    """Row j gives the filtered value at sample BEHIND + j of a window of TAPS samples."""
    auto, cross = np.fft.ifft(spectrum).real, np.fft.ifft(spectrum * target)
    taps = np.arange(TAPS)
    wanted = cross[np.subtract.outer(taps[BEHIND:], taps)]
    solved = np.linalg.solve(auto[np.subtract.outer(taps, taps)], wanted.T).T
    return np.ascontiguousarray(solved, np.complex128)


@kernel
def analytic_span(
    values: Floats, spread: Floats, floor: float, taps: Floats, first: int, stop: int
) -> Complexes:
    """Z at samples `first` to `stop` of one run, which is mirrored at its ends."""
    offset = max(0, first - BEHIND - REACH)
    end = min(len(values), stop + AHEAD + REACH)
    residual = wiener_residual(values[offset:end].copy(), spread[offset:end].copy(), floor)
    padded = np.empty(stop - first + TAPS - 1)
    for i in range(len(padded)):
        padded[i] = residual[mirrored_index(first - offset - BEHIND + i, len(residual))]
    return _correlate(padded, taps)


def drawn_analytic(values: Floats, spread: Floats, *, ongoing: bool) -> Complexes:
    """The whole of one run at its true amplitude, with a provisional end if it is ongoing."""
    values, spread = values.copy(), spread.copy()
    analytic = analytic_span(values, spread, math.inf, analytic_taps(Profile.FLAT), 0, len(values))
    if ongoing:
        steps = np.diff(values[-TAPS - 1 :])
        window = np.pad(steps, (TAPS - len(steps), 0), "mean")
        newest = (_provisional_taps() * window).sum(axis=1)[-len(values) :]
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
