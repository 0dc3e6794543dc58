"""Which carriers without shear, in which backgrounds, could have given a block's spectrum.

The spectrum of such a carrier is a line, widened by phase diffusion, on a pedestal that the
envelope's fluctuation raises. The background is a power law. A Metropolis chain on the Whittle
likelihood draws their six numbers, so that what the data leave open stays open. The carrier's
power is not drawn: it is whatever the background leaves of the power around the peak.
"""

import math
from typing import NamedTuple

import numpy as np

from egg_stream.core.arrays import Floats
from egg_stream.dsp.compiled import kernel
from egg_stream.dsp.working import GASTRIC_BAND_HZ

FITTED_HZ = (0.012, 0.17)  # above electrode drift, below breathing
PIVOT_HZ = 0.05
MOST_MODULATED = 1 - 2 / math.pi  # the envelope's variance over its mean square, for |u|

_BURN_IN = 400
_THINNING = 6
_DRAWN = 6
_CARRIER_REACH_HZ = 0.018


class Match(NamedTuple):
    frequency_hz: float
    modulation: float  # the envelope's variance over its mean square
    log_envelope_time_s: float
    log_dephasing_per_s: float
    log_background: float  # density at PIVOT_HZ
    exponent: float
    power: float

    def background_density(self, frequency_hz: Floats) -> Floats:
        return math.exp(self.log_background) * (frequency_hz / PIVOT_HZ) ** -self.exponent

    @property
    def background_ratio(self) -> float:
        """The background's SD within the gastric band, over the carrier's RMS amplitude."""
        low_hz, high_hz = GASTRIC_BAND_HZ
        density = self.background_density(np.linspace(low_hz, high_hz, 200))
        return math.sqrt(density.mean() * (high_hz - low_hz) / (2 * self.power))


def draw_matches(
    frequency_hz: Floats,
    density: Floats,
    averaged: float,
    run_s: float,
    peak_hz: float,
    count: int,
    rng: np.random.Generator,
) -> list[Match]:
    """`averaged` is how many independent periodogram values each density stands for."""
    near = np.abs(frequency_hz - peak_hz) < _CARRIER_REACH_HZ
    background = float(np.median((density * frequency_hz / PIVOT_HZ)[~near]))
    start = np.array([peak_hz, 0.2, math.log(26), -5, math.log(background), 1, np.nan])
    shape = _BURN_IN + count * _THINNING, _DRAWN
    spectrum = frequency_hz, np.log(frequency_hz / PIVOT_HZ), density, near.astype(np.float64)
    chain = _chain(
        spectrum, averaged, 1 / run_s, start, rng.standard_normal(shape), rng.random(shape)
    )
    return [Match(*draw) for draw in chain[_BURN_IN::_THINNING].tolist()]


# Frequencies, their logarithms over the pivot, densities, and 1 around the peak.
_Spectrum = tuple[Floats, Floats, Floats, Floats]


@kernel
def _chain(
    spectrum: _Spectrum,
    averaged: float,
    leakage_per_s: float,
    start: Floats,
    proposals: Floats,
    chances: Floats,
) -> Floats:
    chain, now = np.empty((len(proposals), len(start))), start.copy()
    strides = np.full(_DRAWN, 0.2)
    strides[0] = 0.001
    score = -np.inf
    for sweep in range(len(chain)):
        for which in range(_DRAWN):
            before = now[which]
            now[which] += strides[which] * proposals[sweep, which]
            trial, power = _log_prior(now, start), 0.0
            if trial > -np.inf:
                misfit, power = _misfit(now, spectrum, leakage_per_s)
                trial -= averaged * misfit
            accepted = math.log(chances[sweep, which]) < trial - score
            if accepted:
                score, now[_DRAWN] = trial, power
            else:
                now[which] = before
            if sweep < _BURN_IN:
                strides[which] *= 1.06 if accepted else 0.96
        for which in range(len(start)):
            chain[sweep, which] = now[which]
    return chain


@kernel
def _log_prior(match: Floats, start: Floats) -> float:
    """Flat within wide limits, but for the envelope's time, which leans to the paper's 26 s."""
    frequency_hz, modulation, log_time_s, log_dephasing, log_background, exponent = match[:_DRAWN]
    inside = (
        abs(frequency_hz - start[0]) < 0.012
        and 0 < modulation < MOST_MODULATED
        and -9 < log_dephasing < -2.5
        and log_background - start[4] > -12
        and -1 < exponent < 4
    )
    return float(-(((log_time_s - start[2]) / 0.6) ** 2) / 2) if inside else -np.inf


@kernel(reorder=True)
def _misfit(match: Floats, spectrum: _Spectrum, leakage_per_s: float) -> tuple[float, float]:
    """Whittle's negative log likelihood, and the carrier's power."""
    centre_hz, modulation, log_time_s, log_dephasing, log_background, exponent = match[:_DRAWN]
    frequency_hz, log_ratio, density, near = spectrum
    line = math.exp(log_dephasing) + leakage_per_s
    pedestal = line + math.exp(-log_time_s)
    background, shape = np.empty(len(density)), np.zeros(len(density))
    observed = unexplained = 0.0
    for i in range(len(density)):
        background[i] = math.exp(log_background - exponent * log_ratio[i])
        for side in (1, -1):
            apart = (math.tau * (frequency_hz[i] - side * centre_hz)) ** 2
            shape[i] += 2 * (1 - modulation) * line / (line**2 + apart)
            shape[i] += 2 * modulation * pedestal / (pedestal**2 + apart)
        observed += near[i] * density[i]
        unexplained += near[i] * (density[i] - background[i])
    within = (1 - modulation) * _share_within(line) + modulation * _share_within(pedestal)
    power = max(unexplained, 0.01 * observed) * (frequency_hz[1] - frequency_hz[0]) / within
    misfit = 0.0
    for i in range(len(density)):
        model = background[i] + power * shape[i]
        misfit += math.log(model) + density[i] / model
    return misfit, power


@kernel(inline=True)
def _share_within(width_per_s: float) -> float:
    """The share of a Lorentzian's power that lies around the peak."""
    return 2 / math.pi * math.atan(math.tau * _CARRIER_REACH_HZ / width_per_s)
