"""The running spectrum and the dominant frequency.

Peaks are sought in the spectrum of the signal's slope, where electrode drift (1/f²) is level, and
are judged against the running median around them. A running median follows any steadily rising
or falling curve exactly, so the edge of a slope is no peak.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from egg_stream.core.arrays import Booleans, Floats, Integers
from egg_stream.core.errors import CannotEstimate
from egg_stream.core.plain import NOT_IN_JSON
from egg_stream.core.settings import Settings
from egg_stream.core.units import CPM_PER_HZ
from egg_stream.dsp.working import WORKING_RATE_HZ, WorkingSignal, working_samples

WINDOW_S = 200.0
STEP_S = 50.0

_BIN_CPM = 0.05
_SURROUNDINGS_CPM = 2.0  # either side of a peak
_MAIN_LOBE_CPM = 2 * CPM_PER_HZ / WINDOW_S  # half its width, for a Hann window
_MIN_UNMASKED = 0.75  # of a window's weight
_CLEAR_IN_WINDOW = 5.0  # times the background
_WEAKEST_PEAK = 1.1
_OUT_OF_REACH = 1e100
# Down here drift and an amplifier's high-pass make a hump, so a peak must be twice as clear.
_HUMP_BELOW_CPM = 1.2
_LENGTH = working_samples(WINDOW_S)
_AT_ONCE = 128  # windows, so that the work stays in the processor's cache
_RATE_CPM = WORKING_RATE_HZ * CPM_PER_HZ


@dataclass(frozen=True)
class Peak:
    frequency_cpm: float
    clearance: float  # its height over the background around it
    is_clear: bool  # False where noise alone could have made it


@dataclass(frozen=True)
class RunningSpectrum:
    """A row a window, timed at its middle. A window that is too far masked is NaN throughout."""

    times_s: Floats = field(metadata=NOT_IN_JSON)
    frequency_cpm: Floats = field(metadata=NOT_IN_JSON)
    power: Floats = field(metadata=NOT_IN_JSON)  # (window, frequency), in unit² per cpm
    dominant_cpm: Floats = field(metadata=NOT_IN_JSON)  # also NaN where there is no clear peak
    peak: Peak | None  # of the mean spectrum

    @property
    def usable(self) -> Booleans:
        return np.isfinite(self.power[:, 0])

    @property
    def mean_power(self) -> Floats:
        return np.asarray(self.power[self.usable].mean(axis=0))

    def power_around(self, centre_cpm: float) -> float:
        """Mean power of the peak at a frequency, in unit²: a²/2 for a sine of amplitude a."""
        near = np.abs(self.frequency_cpm - centre_cpm) <= _MAIN_LOBE_CPM
        # All of the lobe comes from its centre, so it all went through that frequency's gain.
        gain = _slope_gain(self.frequency_cpm[near]) / _slope_gain(np.array(centre_cpm))
        return float(self.mean_power[near] @ gain * _BIN_CPM)


def running_spectrum(
    signal: WorkingSignal, channel: int, settings: Settings | None = None
) -> RunningSpectrum:
    """Spectra of 200 s Hann windows, 50 s apart, from the masked signal with no other gain."""
    if len(signal) < _LENGTH:
        raise CannotEstimate(f"a spectrum needs {WINDOW_S:g} s of signal")
    settings = settings or Settings()
    edges_cpm = (*settings.bradygastria_cpm, *settings.normogastria_cpm, *settings.tachygastria_cpm)
    n_bins = round((max(edges_cpm) + _SURROUNDINGS_CPM) / _BIN_CPM) + 1
    frequency_cpm = np.arange(1, n_bins + 1, dtype=np.float64) * _BIN_CPM
    slope_power = _slope_power(signal, channel, n_bins)
    usable = np.isfinite(slope_power[:, 0])
    if not usable.any():
        raise CannotEstimate(f"no {WINDOW_S:g} s window holds enough artifact-free signal")

    searched = np.flatnonzero(_within(frequency_cpm, (min(edges_cpm), max(edges_cpm))))
    search = _PeakSearch(frequency_cpm, searched[searched > 0], slope_power[usable])
    dominant_cpm = np.full(len(usable), np.nan)
    peak = search.in_the_mean(settings.normogastria_cpm)
    dominant_cpm[usable] = search.in_each_window(peak)
    return RunningSpectrum(
        times_s=signal.start_s + WINDOW_S / 2 + STEP_S * np.arange(len(usable), dtype=np.float64),
        frequency_cpm=frequency_cpm,
        power=slope_power / _slope_gain(frequency_cpm),
        dominant_cpm=dominant_cpm,
        peak=peak,
    )


def _slope_power(signal: WorkingSignal, channel: int, n_bins: int) -> Floats:
    """Differences are taken within unmasked stretches only, so a masked step leaves no trace."""
    values = np.where(signal.unmasked(channel), signal.values[:, channel], np.nan)
    slope = np.diff(values, prepend=np.nan)
    windows = sliding_window_view(slope, _LENGTH)[:: working_samples(STEP_S)]
    firsts = range(0, len(windows), _AT_ONCE)
    return np.concatenate([_power(windows[first : first + _AT_ONCE], n_bins) for first in firsts])


def _power(windows: Floats, n_bins: int) -> Floats:
    hann = np.hanning(_LENGTH + 1)[:-1]
    is_known = np.isfinite(windows)
    taper = is_known * hann
    weight = (taper**2).sum(axis=1)
    windows = np.where(is_known, windows, 0.0)
    usable = (weight >= _MIN_UNMASKED * (hann**2).sum()) & windows.any(axis=1)

    tapered = _without_trend(windows[usable], taper[usable]) * taper[usable]
    transform = np.fft.rfft(tapered, round(_RATE_CPM / _BIN_CPM))[:, 1 : n_bins + 1]
    power = np.full((len(windows), n_bins), np.nan)
    power[usable] = 2 * np.abs(transform) ** 2 / (_RATE_CPM * weight[usable, None])
    return power


def _slope_gain(frequency_cpm: Floats) -> Floats:
    return np.asarray((2 * np.sin(np.pi * frequency_cpm / _RATE_CPM)) ** 2)


def _without_trend(windows: Floats, weights: Floats) -> Floats:
    """Take a weighted straight line out of each row."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    time = np.arange(windows.shape[1], dtype=np.float64)
    time = time - (weights * time).sum(axis=1, keepdims=True)
    centred = windows - (weights * windows).sum(axis=1, keepdims=True)
    rise = (weights * time * centred).sum(axis=1) / (weights * time**2).sum(axis=1)
    return np.asarray(centred - rise[:, None] * time)


def _within(frequency_cpm: Floats, band_cpm: tuple[float, float]) -> Booleans:
    low, high = band_cpm
    return (frequency_cpm > low - _BIN_CPM / 2) & (frequency_cpm < high + _BIN_CPM / 2)


class _PeakSearch:
    """Finds the peak with the most power above its background, among those clear enough."""

    def __init__(self, frequency_cpm: Floats, searched: Integers, slope_power: Floats) -> None:
        self._frequency_cpm = frequency_cpm
        self._searched = searched
        self._windows = slope_power
        self._mean = slope_power.mean(axis=0, keepdims=True)
        self._caution = np.where(frequency_cpm < _HUMP_BELOW_CPM, 2.0, 1.0)
        self._background = np.zeros(len(frequency_cpm))
        self._background[searched] = [_surroundings(self._mean, index)[0] for index in searched]

    def in_each_window(self, of_the_mean: Peak | None) -> Floats:
        """Noise has few chances to mimic a rhythm that is known, so there half as high will do."""
        needed = _CLEAR_IN_WINDOW * self._caution
        if of_the_mean and of_the_mean.is_clear:
            needed[np.abs(self._frequency_cpm - of_the_mean.frequency_cpm) <= _MAIN_LOBE_CPM] /= 2
        return self._largest(self._windows, needed)

    def in_the_mean(self, normal_cpm: tuple[float, float]) -> Peak | None:
        """Where the rhythm is expected a weak peak counts too, and is marked as weak."""
        # Noise evens out over windows. It passes this height in up to one record in twenty.
        n_windows = len(self._windows)
        clear = max(1 + 5 / n_windows**0.5 + 9 / n_windows, 2.0) * self._caution
        inside_cpm = normal_cpm[0] + _BIN_CPM, normal_cpm[1] - _BIN_CPM
        is_normal = _within(self._frequency_cpm, inside_cpm)
        peak_cpm = float(self._largest(self._mean, np.where(is_normal, _WEAKEST_PEAK, clear))[0])
        if np.isnan(peak_cpm):
            return None
        if peak_cpm > normal_cpm[1]:
            peak_cpm = self._fundamental_cpm(peak_cpm, is_normal)
        index = self._bin(peak_cpm)
        clearance = float(self._mean[0, index] / self._background[index])
        return Peak(peak_cpm, clearance, bool(clearance >= clear[index]))

    def _fundamental_cpm(self, peak_cpm: float, is_normal: Booleans) -> float:
        """A peak at twice or three times a more powerful one is its harmonic, not tachygastria."""
        power = self._mean[0] / _slope_gain(self._frequency_cpm)
        is_below = np.abs(self._frequency_cpm[:, None] - peak_cpm / np.array([2, 3])) <= 0.2
        allowed = is_normal & is_below.any(axis=1) & (power > power[self._bin(peak_cpm)])
        found_cpm = self._largest(self._mean, np.where(allowed, _WEAKEST_PEAK, _OUT_OF_REACH))[0]
        return peak_cpm if np.isnan(found_cpm) else float(found_cpm)

    def _bin(self, frequency_cpm: float) -> int:
        return int(np.abs(self._frequency_cpm - frequency_cpm).argmin())

    def _largest(self, power: Floats, needed: Floats) -> Floats:
        excess = np.zeros_like(power)
        is_top = np.zeros(power.shape, dtype=bool)
        is_top[:, 1:-1] = (power[:, 1:-1] > power[:, :-2]) & (power[:, 1:-1] >= power[:, 2:])
        is_top &= power >= needed * self._background
        for index in self._searched[is_top[:, self._searched].any(axis=0)]:
            rows = np.flatnonzero(is_top[:, index])
            # A disturbed window raises its own background; a calm one gets the record's.
            background = np.maximum(_surroundings(power[rows], index), self._background[index])
            height = power[rows, index]
            excess[rows, index] = (height >= needed[index] * background) * (height - background)
        rows = np.flatnonzero(excess.any(axis=1))
        best = (excess[rows] / _slope_gain(self._frequency_cpm)).argmax(axis=1)
        below, top, above = (power[rows, best + offset] for offset in (-1, 0, 1))
        between_bins = (below - above) / (2 * (below - 2 * top + above))
        peaks_cpm = np.full(len(power), np.nan)
        peaks_cpm[rows] = self._frequency_cpm[best] + between_bins * _BIN_CPM
        return peaks_cpm


def _surroundings(power: Floats, index: int) -> Floats:
    """Each row's median over a band centred on one bin."""
    reach = min(index, round(_SURROUNDINGS_CPM / _BIN_CPM))
    return np.partition(power[:, index - reach : index + reach + 1], reach, axis=1)[:, reach]
