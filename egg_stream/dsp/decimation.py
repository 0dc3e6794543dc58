"""Causal decimation of any rate to the working rate, bridging short losses.

Each working sample is a mean under a triangle that reaches to its two neighbours. The triangle's
double zeros lie on every multiple of 2 Hz, which are the frequencies that would alias into the
gastric band. A source that is already at 2 Hz passes unchanged.
"""

import math
from typing import NamedTuple

import numpy as np

from egg_stream.core.arrays import Bytes, Floats, Integers, Samples
from egg_stream.dsp.clock import MAX_BRIDGE_S
from egg_stream.dsp.compiled import kernel
from egg_stream.dsp.working import WORKING_RATE_HZ, Flag

REACH = 6  # working samples to either side that bridging looks at
_MIN_COVERAGE = 0.3  # of a triangle's weight; with less, mains and heart do not average out
_LARGEST = 1e100  # beyond this a square could overflow, so the sample counts as missing

# The planes of a table of working samples, (plane, time, channel).
_VALUE, _SPREAD, _SWING, _LOST_S, _LONGEST_S, _CENTRE = range(6)
# What a channel carries from one half second to the next.
_WEIGHT, _MOMENT, _REFERENCE, _SUM, _SQUARES, _LAST_S = range(6)


class Decimated(NamedTuple):
    """Working samples, (time, channel)."""

    values: Floats
    spread: Floats  # variance under the triangle
    swing: Floats  # largest less smallest raw sample in the half second that follows
    lost_s: Floats  # of losses short enough to bridge
    flags: Bytes


class Decimator:
    def __init__(self, rate_hz: float, n_channels: int) -> None:
        self._rate_hz = rate_hz
        self._carried = np.zeros((n_channels, 6))
        self._carried[:, _LAST_S] = -1 / rate_hz
        self._next = 0
        self._waiting: tuple[Samples, Floats] = np.empty((0, n_channels), np.float32), np.empty(0)
        self._context = np.full((6, REACH, n_channels), np.nan)

    def push(self, samples: Samples, times_s: Floats, until_s: float) -> Decimated:
        """Take samples in order of time, where no later one comes before `until_s`."""
        stop = max(self._next, math.floor(until_s * WORKING_RATE_HZ))
        table = np.empty((6, self._context.shape[1] + stop - self._next, samples.shape[1]))
        table[:, : self._context.shape[1]] = self._context
        # Only the half second in progress is joined to the new samples, which spares a copy.
        joined = int(np.searchsorted(times_s, (self._next + 1) / WORKING_RATE_HZ))
        if stop == self._next:
            joined = len(times_s)
        self._waiting = (
            np.concatenate((self._waiting[0], samples[:joined])),
            np.concatenate((self._waiting[1], times_s[:joined])),
        )
        if stop > self._next:
            self._reduce(*self._waiting, self._next + 1, table, self._context.shape[1])
            self._reduce(
                samples[joined:], times_s[joined:], stop, table, self._context.shape[1] + 1
            )
        return self._bridge(table)

    def finish(self) -> Decimated:
        """The working samples that were held back, up to the last raw sample."""
        samples, times_s = self._waiting
        last = self.push(
            samples[:0], times_s[:0], (self._next + (len(times_s) > 0)) / WORKING_RATE_HZ
        )
        beyond = np.full((6, REACH, samples.shape[1]), np.nan)
        rest = self._bridge(np.concatenate((self._context, beyond), axis=1))
        return Decimated._make(map(np.concatenate, zip(last, rest, strict=True)))

    def _reduce(self, samples: Samples, times_s: Floats, stop: int, table: Floats, at: int) -> None:
        edges = np.searchsorted(times_s, np.arange(self._next, stop + 1) / WORKING_RATE_HZ)
        # One layout, so that each sample type is compiled once.
        rows = np.ascontiguousarray(samples).view()
        rows.flags.writeable = False
        _average(rows, times_s, edges, self._next, self._rate_hz, self._carried, table, at)
        self._waiting = samples[edges[-1] :].copy(), times_s[edges[-1] :].copy()
        self._next = stop

    def _bridge(self, table: Floats) -> Decimated:
        ready = slice(REACH, max(REACH, table.shape[1] - REACH))
        values, spread, flags = _interpolate(table, ready.stop)
        self._context = table[:, ready.stop - REACH :].copy()
        return Decimated(values, spread, table[_SWING, ready], table[_LOST_S, ready], flags)


@kernel
def _average(
    samples: Samples,
    times_s: Floats,
    edges: Integers,
    first: int,
    rate_hz: float,
    carried: Floats,
    table: Floats,
    at: int,
) -> None:
    """Fill `table` from row `at`. Half second k holds the samples from edges[k] to edges[k + 1]."""
    n_channels = samples.shape[1]
    least_weight = _MIN_COVERAGE * rate_hz / WORKING_RATE_HZ
    reference, sums = np.zeros(n_channels), np.empty((6, n_channels))
    for k in range(len(edges) - 1):
        rows, row_times_s = samples[edges[k] : edges[k + 1]], times_s[edges[k] : edges[k + 1]]
        _sum_channels(rows, row_times_s, first + k, reference, sums)
        shared = _sum_times(row_times_s, first + k, rate_hz)
        for channel in range(n_channels):
            timing = shared
            if not (sums[2, channel] < _LARGEST**2 and abs(reference[channel]) < _LARGEST):
                timing = _sum_present(
                    rows, row_times_s, first + k, rate_hz, channel, reference, sums
                )
            _close_triangle(
                timing,
                reference[channel],
                sums,
                channel,
                rate_hz,
                least_weight,
                carried,
                table,
                at + k,
            )


@kernel(reorder=True)
def _sum_channels(rows: Samples, times_s: Floats, k: int, reference: Floats, sums: Floats) -> None:
    """Sums of x and x², plain and weighted by the position in half second k; least and greatest.

    They are taken about the first sample, so that a large offset cancels nothing.
    """
    for channel in range(rows.shape[1]):
        origin = float(rows[0, channel]) if len(rows) else 0.0
        total = rising = squares = rising_squares = least = greatest = 0.0
        for i in range(len(rows)):
            position = times_s[i] * WORKING_RATE_HZ - k
            x = rows[i, channel] - origin
            total += x
            rising += position * x
            squares += x * x
            rising_squares += position * x * x
            least = x if x < least else least
            greatest = x if x > greatest else greatest
        reference[channel] = origin
        sums[0, channel], sums[1, channel] = total, rising
        sums[2, channel], sums[3, channel] = squares, rising_squares
        sums[4, channel], sums[5, channel] = least, greatest


_Timing = tuple[float, float, float, float, float, float]


@kernel
def _sum_times(times_s: Floats, k: int, rate_hz: float) -> _Timing:
    """Count, sums of the position and its square, first and last time, and signal lost between."""
    positions = squares = lost_s = 0.0
    for i in range(len(times_s)):
        position = times_s[i] * WORKING_RATE_HZ - k
        positions += position
        squares += position * position
        if i and (times_s[i] - times_s[i - 1]) * rate_hz > 1.75:
            lost_s += times_s[i] - times_s[i - 1] - 1 / rate_hz
    if len(times_s) == 0:
        return 0.0, 0.0, 0.0, np.nan, np.nan, 0.0
    return float(len(times_s)), positions, squares, times_s[0], times_s[-1], lost_s


@kernel
def _sum_present(
    rows: Samples,
    times_s: Floats,
    k: int,
    rate_hz: float,
    channel: int,
    reference: Floats,
    sums: Floats,
) -> _Timing:
    """Both kinds of sum again, for one channel that has NaN or infinities."""
    kept, kept_times_s, count = np.empty((len(rows), 1)), np.empty(len(rows)), 0
    for i in range(len(rows)):
        if abs(rows[i, channel]) < _LARGEST:
            kept[count, 0], kept_times_s[count] = rows[i, channel], times_s[i]
            count += 1
    own_reference, own_sums = np.empty(1), np.empty((6, 1))
    _sum_channels(kept[:count], kept_times_s[:count], k, own_reference, own_sums)
    reference[channel] = own_reference[0]
    for which in range(6):
        sums[which, channel] = own_sums[which, 0]
    return _sum_times(kept_times_s[:count], k, rate_hz)


@kernel
def _close_triangle(
    timing: _Timing,
    reference: float,
    sums: Floats,
    channel: int,
    rate_hz: float,
    least_weight: float,
    carried: Floats,
    table: Floats,
    row: int,
) -> None:
    """Join the rising side carried from the half second before to this one's falling side."""
    count, positions, position_squares, first_s, last_s, lost_s = timing
    if count == 0:
        reference = carried[channel, _REFERENCE]
    before = carried[channel, _WEIGHT]
    shift = carried[channel, _REFERENCE] - reference
    weight = before + count - positions
    total = carried[channel, _SUM] + before * shift + sums[0, channel] - sums[1, channel]
    squares = carried[channel, _SQUARES] + shift * (2 * carried[channel, _SUM] + before * shift)
    squares += sums[2, channel] - sums[3, channel]
    mean = total / weight if weight >= least_weight else np.nan
    table[_VALUE, row, channel] = reference + mean
    table[_SPREAD, row, channel] = max(squares / weight - mean * mean, 0.0)
    table[_SWING, row, channel] = sums[5, channel] - sums[4, channel]
    table[_CENTRE, row, channel] = (
        carried[channel, _MOMENT] + positions - position_squares
    ) / weight

    missing_s = first_s - carried[channel, _LAST_S] - 1 / rate_hz
    missing_s = missing_s if missing_s * rate_hz > 0.75 else 0.0
    table[_LONGEST_S, row, channel] = missing_s
    table[_LOST_S, row, channel] = lost_s + (missing_s if missing_s <= MAX_BRIDGE_S + 1e-6 else 0.0)

    carried[channel, _WEIGHT] = positions
    carried[channel, _MOMENT] = position_squares - positions
    carried[channel, _REFERENCE] = reference
    carried[channel, _SUM], carried[channel, _SQUARES] = sums[1, channel], sums[3, channel]
    if count:
        carried[channel, _LAST_S] = last_s


@kernel
def _interpolate(table: Floats, stop: int) -> tuple[Floats, Floats, Bytes]:
    """Move each mean from its triangle's centre of weight onto the grid, and bridge losses."""
    shape = (stop - REACH, table.shape[2])
    values, spread, flags = np.empty(shape), np.empty(shape), np.zeros(shape, np.uint8)
    for row in range(REACH, stop):
        for channel in range(shape[1]):
            value, centre = table[_VALUE, row, channel], table[_CENTRE, row, channel]
            variance = table[_SPREAD, row, channel]
            if math.isnan(value):
                value, variance = _across_loss(table, row, channel)
                flags[row - REACH, channel] = Flag.GAP if math.isnan(value) else Flag.BRIDGED
            elif centre != 0:
                other = row - 1 if centre > 0 else row + 1
                if math.isnan(table[_VALUE, other, channel]):
                    other = 2 * row - other
                run = other - row + table[_CENTRE, other, channel] - centre
                if abs(run) > 0.25 and not math.isnan(table[_VALUE, other, channel]):
                    value -= centre * (table[_VALUE, other, channel] - value) / run
            values[row - REACH, channel], spread[row - REACH, channel] = value, variance
    return values, spread, flags


@kernel
def _across_loss(table: Floats, row: int, channel: int) -> tuple[float, float]:
    before, after = row - 1, row + 1
    while before > row - REACH and math.isnan(table[_VALUE, before, channel]):
        before -= 1
    while after < row + REACH and math.isnan(table[_VALUE, after, channel]):
        after += 1
    for between in range(before + 1, after + 1):
        if table[_LONGEST_S, between, channel] > MAX_BRIDGE_S + 1e-6:
            return np.nan, np.nan
    start, end = before + table[_CENTRE, before, channel], after + table[_CENTRE, after, channel]
    rise = table[_VALUE, after, channel] - table[_VALUE, before, channel]
    value = table[_VALUE, before, channel] + rise * (row - start) / (end - start)
    return value, np.nan if math.isnan(value) else table[_SPREAD, before, channel]
