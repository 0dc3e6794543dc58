"""The paper's pipeline in plain NumPy and SciPy at the full rate, as a yardstick for speed.

It finds no artifacts and its bootstrap keeps the Huber weights, so it errs on the quick side.
"""

import numpy as np
from scipy import ndimage, signal


def analyze_plainly(samples, rate_hz):
    """Return β_eff and its error, after fitting all three regressions on the best channel."""
    sections = signal.butter(4, [0.02, 0.10], "bandpass", fs=rate_hz, output="sos")
    bands = [
        signal.sosfiltfilt(sections, _residual(each.astype(float), rate_hz)) for each in samples.T
    ]
    frequency_hz, _ = signal.welch(bands[0], rate_hz, nperseg=round(200 * rate_hz))
    gastric = (frequency_hz >= 0.03) & (frequency_hz <= 0.07)
    best = max(
        bands,
        key=lambda band: signal.welch(band, rate_hz, nperseg=round(200 * rate_hz))[1][
            gastric
        ].sum(),
    )
    analytic = signal.resample_poly(signal.hilbert(best), 2, round(rate_hz))[60:-60]

    envelope = np.abs(analytic) / np.median(np.abs(analytic))
    a, velocity = envelope[:-1], 2 * np.angle(analytic[1:] / analytic[:-1])
    bins = (a / 0.1).astype(int)
    density = np.bincount(bins)[bins]
    local_power, local_velocity = (x - ndimage.uniform_filter1d(x, 601) for x in (a**2, velocity))
    _fit(np.column_stack((a, -(a**3), 1 / a)), 2 * np.diff(envelope), density, robust=False)
    _fit(np.column_stack((np.ones_like(a), -(a**2))), velocity, density * a**2)
    beta_eff, error = _fit(-local_power[:, None], local_velocity, density * a**2)
    return beta_eff[0], error[0]


def _residual(x, rate_hz):
    mean, square = (ndimage.uniform_filter1d(each, round(20 * rate_hz)) for each in (x, x * x))
    return (x - mean) * x.var() / np.maximum(square - mean**2, x.var())


def _solve(x, y, weights):
    return np.linalg.solve(x.T * weights @ x, x.T @ (weights * y))


def _fit(x, y, weights, robust=True):
    estimate, final = _solve(x, y, weights), weights
    for _ in range(50 if robust else 0):
        residuals = y - x @ estimate
        limit = 1.345 * 1.4826 * np.median(np.abs(residuals - np.median(residuals)))
        final = weights * limit / np.maximum(np.abs(residuals), limit)
        before, estimate = estimate, _solve(x, y, final)
        if np.linalg.norm(estimate - before) < 1e-6 * np.linalg.norm(estimate):
            break
    starts = np.random.default_rng(0).integers(len(y) - 39, size=(400, len(y) // 40))
    resamples = ((each[:, None] + np.arange(40)).ravel() for each in starts)
    return estimate, np.std([_solve(x[i], y[i], final[i]) for i in resamples], axis=0)
