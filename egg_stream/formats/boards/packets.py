"""Time from a board's packet counter, for logs and for live boards alike.

The counter shows each lost sample but starts again every second. Arrival times are too bursty
to time a sample, yet good enough to count how often the counter went round during a loss.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from egg_stream.core.arrays import Booleans, Floats, Integers
from egg_stream.core.limits import MAX_DURATION_S
from egg_stream.dsp.clock import MAX_BRIDGE_S

_LOOK_AHEAD_S = 1.0  # of arrivals, in which a link that only stalled catches up
_LOOK_BACK_S = 3.0
_SAME_BURST_S = 0.1
_TURN_TOLERANCE_S = 0.15
_DAISY_CHANNELS = slice(8, 16)
# `step` is the samples since the row before; `surplus` is how far that exceeds the counter's word.
_ROW = np.dtype([("step", "i8"), ("surplus", "i8"), ("arrival_s", "f8"), ("is_break", "?")])


@dataclass(frozen=True)
class CounterScheme:
    step: int = 1
    modulus: int = 256
    rows_per_packet: int = 1

    @property
    def cycle(self) -> int:
        """Samples in one turn of the counter."""
        return self.modulus // self.step * self.rows_per_packet


CYTON = CounterScheme()
DAISY = CounterScheme(step=2)  # a sample takes two radio packets
GANGLION = CounterScheme(modulus=100, rows_per_packet=2)


def scheme_of(counter: Floats) -> CounterScheme | None:
    """None where the column does not count."""
    steps = np.diff(counter)
    if not np.any(steps > 0):
        return None
    if 0.4 < np.mean(steps == 0) < 0.7 and np.mean(steps == 1) > 0.2:
        return GANGLION
    step = 2 if np.mean(steps % 2 == 0) > 0.99 else 1
    if np.mean(steps == step) < 0.3:
        return None
    if counter.max() > 255:
        return CounterScheme(step, 1 << 40)
    seen_whole = np.count_nonzero(steps < 0) > 1 and step == 1
    return CounterScheme(
        step, next(m for m in (128, 201, 256)[0 if seen_whole else 2 :] if m > counter.max())
    )


class Packets(NamedTuple):
    samples: Floats
    counter: Floats
    arrival_s: Floats  # NaN where unknown
    follows_break: bool = False  # a new file or connection starts here


class Timed(NamedTuple):
    samples: Floats
    positions: Integers  # in samples from the first one, counting those that were lost


class PacketClock:
    """Places samples in time. After a silence they are held for a second, to judge it."""

    def __init__(self, rate_hz: float, scheme: CounterScheme, n_channels: int) -> None:
        self.n_lost = self.n_half_lost = self.n_estimated = self.n_clock_changes = 0
        self._rate_hz, self._scheme = rate_hz, scheme
        self._cycle_s = min(scheme.cycle / rate_hz, MAX_BRIDGE_S)
        self._counter: float | None = None
        self._n_repeats = 0
        self._stamp_s, self._arrival_s = np.nan, 0.0
        self._position = -1
        self._recent_lateness_s = np.empty(0)
        self._samples = np.empty((0, n_channels))
        self._held = np.empty(0, _ROW)

    def push(self, packets: Packets) -> Timed:
        if len(packets.counter):
            steps, is_stale = self._count(packets.counter)
            rows = np.zeros(len(steps), _ROW)
            rows["step"] = np.maximum(steps, 1)
            rows["surplus"] = rows["step"] - steps
            rows["arrival_s"] = self._unwound(packets.arrival_s, rows["step"])
            rows["is_break"][0] = packets.follows_break
            samples = np.array(packets.samples, np.float64)
            samples[is_stale, _DAISY_CHANNELS] = np.nan
            self.n_half_lost += int(is_stale.sum())
            self._samples = np.concatenate([self._samples, samples])
            self._held = np.concatenate([self._held, rows])
        return self._release(is_final=False)

    def finish(self) -> Timed:
        """Release what is held. Pushing may go on afterwards."""
        return self._release(is_final=True)

    def _count(self, counter: Floats) -> tuple[Integers, Booleans]:
        """Samples from each row's predecessor to it, and the rows whose Daisy half is stale."""
        scheme = self._scheme
        before = counter[0] - scheme.step if self._counter is None else self._counter
        self._counter = counter[-1]
        turns = (np.diff(counter, prepend=before) % scheme.modulus // scheme.step).astype(np.int64)
        if scheme.rows_per_packet > 1:
            return np.maximum((turns - 1) * scheme.rows_per_packet + 1, 1), turns < 0
        # A Daisy row whose first packet was lost repeats the counter. The next row then leaps
        # over it, which is no second loss.
        rows = np.arange(len(turns))
        fresh = np.maximum.accumulate(np.where(turns > 0, rows, -1 - self._n_repeats))
        repeats_before = np.append(self._n_repeats, rows - fresh)
        self._n_repeats = int(repeats_before[-1])
        steps = np.where(turns > 0, turns - repeats_before[:-1], 1)
        return steps, (turns == 0) & (scheme.step == 2)

    def _unwound(self, stamps_s: Floats, steps: Integers) -> Floats:
        """Arrivals that run on where the computer's clock was set back or gave no time."""
        waits_s = np.diff(stamps_s, prepend=self._stamp_s)
        self._stamp_s = stamps_s[-1]
        is_sound = (waits_s > -self._cycle_s / 2) & (waits_s < MAX_DURATION_S)
        self.n_clock_changes += int(np.sum(~is_sound & np.isfinite(waits_s)))
        waits_s = np.where(is_sound, waits_s, steps / self._rate_hz)
        arrivals_s: Floats = self._arrival_s + np.cumsum(waits_s)
        self._arrival_s = arrivals_s[-1]
        return arrivals_s

    def _release(self, *, is_final: bool) -> Timed:
        steps, arrivals_s = self._held["step"], self._held["arrival_s"]
        n_past, count = len(self._recent_lateness_s), len(steps)
        expected_s = (self._position + np.cumsum(steps)) / self._rate_hz
        lateness_s = np.append(self._recent_lateness_s, arrivals_s - expected_s)
        look_back = round(_LOOK_BACK_S * self._rate_hz)
        latest_s = np.maximum.accumulate(arrivals_s)
        for at in (np.flatnonzero(np.diff(lateness_s) > self._cycle_s / 2) + 1).tolist():
            if (row := at - n_past) < 0:
                continue
            end = int(np.searchsorted(latest_s, latest_s[row] + _LOOK_AHEAD_S))
            if end == len(latest_s) and not is_final:
                count = row
                break
            before_s = lateness_s[max(at - look_back, 0) : at].min()
            excess_s = lateness_s[at : n_past + end].min() - before_s
            if excess_s > self._cycle_s / 2:
                burst_end = int(np.searchsorted(latest_s, latest_s[row] + _SAME_BURST_S))
                lateness_s[at:] -= self._explain(excess_s, row, burst_end)
        positions = self._position + np.cumsum(steps[:count])
        timed = Timed(self._samples[:count], positions)
        self.n_lost += int(steps[:count].sum()) - count
        self._position += int(steps[:count].sum())
        self._recent_lateness_s = lateness_s[: n_past + count][-look_back:]
        self._samples, self._held = self._samples[count:], self._held[count:]
        return timed

    def _explain(self, excess_s: float, row: int, burst_end: int) -> float:
        """Account for time that the counter does not show; return how much."""
        cycle_s = self._scheme.cycle / self._rate_hz
        turns = round(excess_s / cycle_s)
        is_whole_turns = abs(excess_s - turns * cycle_s) < _TURN_TOLERANCE_S
        # The last samples before a loss can wait in the dongle until the first ones after it.
        burst = self._held[row:burst_end]
        leaps = np.where(burst["is_break"], self._scheme.cycle + 1, burst["step"])
        if leaps.max() == 1 and not is_whole_turns:
            self._held["arrival_s"][row:] -= excess_s
            self._arrival_s -= excess_s
            self.n_clock_changes += 1
            return excess_s
        at = row + int(np.argmax(leaps))
        if is_whole_turns and not burst["is_break"].any():
            missing = turns * self._scheme.cycle - int(
                self._held["surplus"][row : burst_end + 1].sum()
            )
        else:
            missing = round(excess_s * self._rate_hz)
        if at > row and np.isnan(self._samples[at - 1]).any():
            self._samples[at - 1] = np.nan  # a half sample from either side of the loss
        self._held["step"][at] += missing
        self.n_estimated += 1
        return missing / self._rate_hz
