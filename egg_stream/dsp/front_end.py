"""From raw samples to the flagged working signal, for a whole recording."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from egg_stream.core.arrays import Floats, Samples
from egg_stream.core.errors import InputError
from egg_stream.core.limits import MAX_DURATION_S
from egg_stream.core.markers import Marker, MarkerKind
from egg_stream.core.recording import Reader, channel_index
from egg_stream.core.text import format_clock
from egg_stream.dsp.artifacts import ArtifactDetector, mask_run_up
from egg_stream.dsp.clock import SampleClock
from egg_stream.dsp.decimation import Decimated, Decimator
from egg_stream.dsp.working import WORKING_RATE_HZ, Flag, WorkingSignal

_MAX_WORKING_VALUES = 100_000_000  # 14 days of 40 channels


def to_working_signal(
    reader: Reader,
    *,
    auto_artifacts: bool = True,
    rail: float | None = None,
    markers: Iterable[Marker] = (),
    clock: SampleClock | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> WorkingSignal:
    """Decimate and flag a signal in one pass. `on_progress` gets the seconds done."""
    n_channels = len(reader.header.channels)
    detector = ArtifactDetector(n_channels, automatic=auto_artifacts, rail=rail)
    # These grow in place, so that a long recording is never held twice.
    values, spread, lost_s, flags = bytearray(), bytearray(), bytearray(), bytearray()
    for piece in decimate(reader, clock, on_progress):
        values += piece.values.tobytes()
        spread += piece.spread.tobytes()
        lost_s += piece.lost_s.astype(np.float32).tobytes()
        flags += detector.push(piece.values, piece.spread, piece.flags).tobytes()
    flags += detector.finish().tobytes()
    signal = WorkingSignal(
        0.0,
        np.frombuffer(values, np.float64).reshape(-1, n_channels),
        np.frombuffer(spread, np.float64).reshape(-1, n_channels),
        np.frombuffer(flags, np.uint8).reshape(-1, n_channels),
        np.frombuffer(lost_s, np.float32).reshape(-1, n_channels),
    )
    mask_run_up(signal.flags, 0)
    mask_marked(signal, markers, reader.header.channels)
    return signal


def decimate(
    reader: Reader,
    clock: SampleClock | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Iterator[Decimated]:
    """The only work that is done at the full rate."""
    rate_hz, n_channels = reader.header.rate_hz, len(reader.header.channels)
    longest_s = min(MAX_DURATION_S, _MAX_WORKING_VALUES / n_channels / WORKING_RATE_HZ)
    decimator = Decimator(rate_hz, n_channels)
    for samples, times_s in timed_samples(reader, clock or SampleClock(rate_hz)):
        if not len(samples):
            continue
        if times_s[-1] > longest_s:
            raise InputError(
                f"{reader.header.path or 'The recording'} spans at least "
                f"{format_clock(times_s[-1])}, and {format_clock(longest_s)} is the limit for "
                f"{n_channels} channels. Check its rate and timestamps, or split it."
            )
        yield decimator.push(samples, times_s, times_s[-1])
        if on_progress:
            on_progress(times_s[-1])
    yield decimator.finish()


def mask_marked(signal: WorkingSignal, markers: Iterable[Marker], channels: Sequence[str]) -> None:
    """Flag, in place, every working sample that a marked artifact reaches."""
    step_s = 1 / WORKING_RATE_HZ
    for marker in markers:
        if marker.kind is MarkerKind.ARTIFACT:
            flags = signal.between(marker.time_s - step_s + 1e-6, marker.end_s + step_s).flags
            if marker.channel is not None:
                flags = flags[:, channel_index(channels, marker.channel)]
            flags[flags != Flag.GAP.value] = Flag.MARKED


def timed_samples(reader: Reader, clock: SampleClock) -> Iterator[tuple[Samples, Floats]]:
    """A reader's samples with the times at which they were taken."""
    held: Samples = np.empty((0, len(reader.header.channels)), np.float32)
    count = 0
    for samples, stamps_s in reader.chunks():
        if stamps_s is None:
            times_s = np.arange(count, count + len(samples), dtype=np.float64)
            yield samples, np.divide(times_s, clock.rate_hz, out=times_s)
            count += len(samples)
            continue
        times_s = clock.push(len(samples), np.ascontiguousarray(stamps_s, np.float64))
        from_held = min(len(held), len(times_s))
        from_new = len(times_s) - from_held
        yield held[:from_held], times_s[:from_held]
        yield samples[:from_new], times_s[from_held:]
        held = np.concatenate((held[from_held:], samples[from_new:]))
    yield held, clock.finish()
