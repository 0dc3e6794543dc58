"""Compiled loops over the bytes of chunks. Every length is checked before it is followed."""

import numpy as np

from egg_stream.core.arrays import Bytes, Floats, Integers
from egg_stream.dsp.compiled import kernel
from egg_stream.formats.xdf.chunks import Tag

# The columns of a table of chunks. BODY is where the samples, numbers or XML begin.
START, BODY, END, TAG, STREAM, COUNT, AFTER_DAMAGE = range(7)
N_COLUMNS = 7

# Why a walk stopped.
PAUSED, INCOMPLETE, BAD_START, BAD_BODY = range(4)

_STREAM_HEADER, _SAMPLES, _OFFSET = int(Tag.STREAM_HEADER), int(Tag.SAMPLES), int(Tag.CLOCK_OFFSET)
_BOUNDARY, _FOOTER = int(Tag.BOUNDARY), int(Tag.STREAM_FOOTER)
_LAST_TAG = 255  # a later XDF may add kinds of chunk, which are skipped
_HUGE = 1 << 56


@kernel
def walk(data: Bytes, at: int, streams: Integers, table: Integers) -> tuple[int, int, int, int]:
    """Fill `table` with the sound chunks from `at` on, pausing after a stream header.

    A row of `streams` is an id, the bytes in a sample's values (0 for text) and its channels.
    Returns the rows filled, the position reached, why, and the size of the chunk there.
    """
    for row in range(len(table)):
        if at == len(data):
            return row, at, INCOMPLETE, 0
        width = int(data[at])
        if width != 1 and width != 4 and width != 8:
            return row, at, BAD_START, 0
        head = at + 1 + width
        if head + 2 > len(data):
            return row, at, INCOMPLETE, 0
        end, tag = head + _integer(data, at + 1, width), _integer(data, head, 2)
        if end < head + 2 or tag == 0 or tag > _LAST_TAG:
            return row, at, BAD_START, 0
        if end > len(data):
            return row, at, INCOMPLETE, end - at
        if tag > _FOOTER and not _may_begin_a_chunk(data, end):
            return row, at, BAD_START, 0
        body, stream, count = _look_inside(data, head + 2, end, tag, streams)
        if body < 0:
            return row, at, BAD_BODY, end - at
        table[row, START], table[row, BODY], table[row, END] = at, body, end
        table[row, TAG], table[row, STREAM], table[row, COUNT] = tag, stream, count
        at = end
        if tag == _STREAM_HEADER:
            return row + 1, at, PAUSED, 0
    return len(table), at, PAUSED, 0


@kernel
def unpack(
    data: Bytes, table: Integers, rate_hz: float, clock: Floats, values: Bytes, stamps_s: Floats
) -> int:
    """Copy out the samples of walked chunks; return how many, or -1 if the bytes have changed.

    `clock` carries the last stamp, its age in samples, and whether damage has come since. Samples
    between damage and the next stamp have no known time, and are left out.
    """
    size, sample = values.shape[1], 0
    stamp_bytes = np.empty(8, np.uint8)
    stamp = stamp_bytes.view(np.float64)
    period_s = 1 / rate_hz if rate_hz > 0 else 0.0
    last_s, age, untimed = clock[0], clock[1], clock[2] > 0
    for row in range(len(table)):
        at, end = table[row, BODY], table[row, END]
        untimed |= table[row, AFTER_DAMAGE] > 0
        for _ in range(table[row, COUNT]):
            if at >= end or at + 1 + size + (8 if data[at] else 0) > end:
                return -1
            age += 1
            if data[at]:
                for i in range(8):
                    stamp_bytes[i] = data[at + 1 + i]
                last_s, age, untimed = stamp[0], 0, False
                at += 8
            stamps_s[sample] = last_s + age * period_s
            source, target = data[at + 1 : at + 1 + size], values[sample]
            for i in range(size):
                target[i] = source[i]
            at += 1 + size
            sample += 0 if untimed else 1
    clock[0], clock[1], clock[2] = last_s, age, untimed
    return sample


@kernel(inline=True)
def _integer(data: Bytes, at: int, width: int) -> int:
    value = 0
    for i in range(min(width, 7)):
        value |= np.int64(data[at + i]) << (8 * i)  # type: ignore[assignment]
    return _HUGE if width == 8 and data[at + 7] else value


@kernel(inline=True)
def _may_begin_a_chunk(data: Bytes, at: int) -> bool:
    if at + 11 > len(data):
        return True
    length, head = _counted(data, at, len(data))
    return length >= 2 and 0 < _integer(data, head, 2) <= _LAST_TAG


@kernel(inline=True)
def _counted(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """A number of variable width, and the position after it; -1 where there is none."""
    width = int(data[at]) if at < end else 0
    if (width != 1 and width != 4 and width != 8) or at + 1 + width > end:
        return -1, end
    return _integer(data, at + 1, width), at + 1 + width


@kernel
def _look_inside(
    data: Bytes, at: int, end: int, tag: int, streams: Integers
) -> tuple[int, int, int]:
    """The body's position (-1 if the chunk is unsound), its stream and its sample count."""
    if tag == _BOUNDARY:
        return at if end - at == 16 else -1, -1, 0
    if tag > _FOOTER:
        return at, -1, 0
    if tag != _SAMPLES and tag != _OFFSET and data[end - 1] == 0:
        return -1, -1, 0  # XML that ends in zeros
    if tag < _STREAM_HEADER or end - at < 4:
        return at if tag < _STREAM_HEADER else -1, -1, 0
    stream = _integer(data, at, 4)
    if tag == _STREAM_HEADER:
        return at + 4, stream, 0
    for known in range(len(streams)):
        if streams[known, 0] != stream:
            continue
        if tag != _SAMPLES:
            return at + 4 if tag == _FOOTER or end - at == 20 else -1, stream, 0
        count, body = _counted(data, at + 4, end)
        fits = _samples_fit(data, body, end, count, streams[known, 1], streams[known, 2])
        return body if fits else -1, stream, count
    return -1, stream, 0


@kernel
def _samples_fit(data: Bytes, at: int, end: int, count: int, size: int, n_channels: int) -> bool:
    for _ in range(count):
        if at >= end or (data[at] != 0 and data[at] != 8):
            return False
        at += 1 + int(data[at]) + size
        for _ in range(0 if size else n_channels):
            length, at = _counted(data, at, end)
            if length < 0:
                return False
            at += length
    return count >= 0 and at == end
