"""One pass over a file that finds its sound chunks, and says what was torn or damaged."""

import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from egg_stream.core.arrays import Floats, Integers
from egg_stream.core.errors import InputError
from egg_stream.formats.limits import MAX_HEADER_BYTES
from egg_stream.formats.xdf.chunks import BOUNDARY_MARK, MAGIC, SAMPLE_TYPES, Tag, is_xdf
from egg_stream.formats.xdf.description import StreamDescription, describe, parse_xml
from egg_stream.formats.xdf.walk import (
    AFTER_DAMAGE,
    BAD_START,
    BODY,
    COUNT,
    END,
    INCOMPLETE,
    N_COLUMNS,
    PAUSED,
    START,
    STREAM,
    TAG,
    walk,
)

BLOCK_BYTES = 4 << 20
MAX_CHUNK_BYTES = 256 << 20
MAX_STREAMS = 1024
MAX_CHUNKS = 20_000_000
MAX_DAMAGED_PLACES = 1000
_TABLE_ROWS = 16_384


@dataclass(frozen=True)
class Stream:
    path: Path
    id: int
    description: StreamDescription
    chunks: Integers  # its sound sample chunks, as walk.py lays them out
    offsets: Floats  # rows of position in the file, stamp and clock offset
    closed: bool

    @property
    def n_samples(self) -> int:
        return int(self.chunks[:, COUNT].sum())


@dataclass(frozen=True)
class Index:
    path: Path
    streams: tuple[Stream, ...]
    sound_spans: tuple[tuple[int, int], ...]  # of bytes, after the magic
    notes: tuple[str, ...]

    @property
    def closed(self) -> bool:
        return all(stream.closed for stream in self.streams)


def index_of(path: Path) -> Index:
    status = path.stat()
    return _index_of(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=2)
def _index_of(path: Path, *_identity: int) -> Index:
    with path.open("rb") as file:
        if not is_xdf(file.read(len(MAGIC))):
            raise InputError("It does not begin as an XDF file does. If it is packed, unpack it.")
        scan = _Scan(file)
        scan.run()
    return scan.index(path)


class _Scan:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, os.fstat(file.fileno()).st_size
        self._descriptions: dict[int, StreamDescription] = {}
        self._layouts = np.empty((0, 3), np.int64)
        self._header_bytes = self._n_chunks = 0
        self._tables = [np.empty((0, N_COLUMNS), np.int64)]
        self._offsets = [np.empty((0, 4))]
        self._left_out: list[tuple[int, int]] = []

    def run(self) -> None:
        position = len(MAGIC)
        while True:
            position, reason = self._walk_from(position)
            unsound = self._drop_doubtful_chunk(position, reason)
            position = self._next_boundary(position + 1)
            if unsound < position:
                self._left_out.append((unsound, position))
            if position == self._size:
                return
            if len(self._left_out) > MAX_DAMAGED_PLACES:
                raise InputError(
                    f"It is damaged in over {MAX_DAMAGED_PLACES} places. Use another copy."
                )

    def index(self, path: Path) -> Index:
        table, offsets = np.concatenate(self._tables), np.concatenate(self._offsets)
        self._tables.clear()
        streams = []
        for number, description in self._descriptions.items():
            own = table[:, STREAM] == number
            chunks = table[own & (table[:, TAG] == Tag.SAMPLES) & (table[:, COUNT] > 0)]
            after = np.searchsorted(chunks[:, START], [start for start, _ in self._left_out])
            chunks[after[after < len(chunks)], AFTER_DAMAGE] = 1
            closed = bool((table[own, TAG] == Tag.STREAM_FOOTER).any())
            own_offsets = offsets[offsets[:, 0] == number, 1:]
            streams.append(Stream(path, number, description, chunks, own_offsets, closed))
        edges = [len(MAGIC), *(edge for span in self._left_out for edge in span), self._size]
        notes = self._notes(all(stream.closed for stream in streams))
        if unknown := int((table[:, TAG] > Tag.STREAM_FOOTER).sum()):
            notes.append(f"{unknown} chunks of a kind that XDF 1.0 does not have were left out.")
        spans = tuple(zip(edges[::2], edges[1::2], strict=True))
        return Index(path, tuple(streams), spans, tuple(notes))

    def _walk_from(self, position: int) -> tuple[int, int]:
        """Go on to the end of the file or to the first unsound chunk."""
        wanted, table = BLOCK_BYTES, np.zeros((_TABLE_ROWS, N_COLUMNS), np.int64)
        while True:
            block = self._read(position, wanted)
            data, at, reason, size = np.frombuffer(block, np.uint8), 0, PAUSED, 0
            while reason == PAUSED:
                count, at, reason, size = walk(data, at, self._layouts, table)
                self._keep(block, table[:count].copy(), position)
            ended = position + len(block) >= self._size or len(block) < wanted
            position += at
            if reason != INCOMPLETE or ended or position + size > self._size:
                return position, reason
            if size > MAX_CHUNK_BYTES:
                return position, BAD_START
            wanted = max(BLOCK_BYTES, size)

    def _keep(self, block: bytes, table: Integers, position: int) -> None:
        if not len(table):
            return
        if table[-1, TAG] == Tag.STREAM_HEADER:
            self._declare(int(table[-1, STREAM]), block[table[-1, BODY] : table[-1, END]])
        rows = table[table[:, TAG] == Tag.CLOCK_OFFSET]
        pairs = np.frombuffer(block, np.uint8)[rows[:, BODY, None] + np.arange(16)].view("<f8")
        self._offsets.append(np.column_stack((rows[:, STREAM], rows[:, START] + position, pairs)))
        table[:, : END + 1] += position
        self._tables.append(table)
        self._n_chunks += len(table)
        if self._n_chunks > MAX_CHUNKS:
            raise InputError(f"It holds over {MAX_CHUNKS:,} chunks, which is the limit. Split it.")

    def _declare(self, number: int, xml: bytes) -> None:
        self._header_bytes += len(xml)
        if self._header_bytes > MAX_HEADER_BYTES or len(self._descriptions) == MAX_STREAMS:
            raise InputError(
                f"It has over {MAX_STREAMS} streams or over {MAX_HEADER_BYTES >> 20} MB of "
                "headers, which are the limits. Record fewer streams into one file."
            )
        if number in self._descriptions:
            raise InputError(
                f"Stream {number} is declared twice, as when one recording is appended to "
                "another. Use the original files."
            )
        stream = self._descriptions[number] = describe(parse_xml(xml.decode(errors="replace")))
        sample_type, count = SAMPLE_TYPES.get(stream.sample_type), len(stream.columns)
        size = 0 if sample_type is None else sample_type.itemsize * count
        self._layouts = np.vstack((self._layouts, (number, size, count)))

    def _drop_doubtful_chunk(self, position: int, reason: int) -> int:
        """Return where the unsound bytes begin, which may be one chunk before `position`.

        A chunk can have the right layout although power loss turned its end to zeros, or although
        it was cut short and written on from. Only what follows it tells.
        """
        last = self._tables[-1][-1:]
        if not len(last) or last[0, END] != position:
            return position
        if last[0, TAG] not in (Tag.SAMPLES, Tag.CLOCK_OFFSET):
            return position
        final_byte, width, *rest = self._read(position - 1, 18).ljust(2, b"\0")
        if not width:
            is_sound = final_byte != 0 and not any(rest)
        else:  # the next chunk's start may itself run into zeros
            is_sound = reason != BAD_START or (width in (1, 4, 8) and not any(rest[width:]))
        if is_sound:
            return position
        self._tables[-1] = self._tables[-1][:-1]
        self._offsets[-1] = self._offsets[-1][self._offsets[-1][:, 1] < last[0, START]]
        return int(last[0, START])

    def _next_boundary(self, position: int) -> int:
        """Where reading can be taken up again: after a boundary chunk, or at the end."""
        for start in range(position, self._size, 1 << 16):
            found = self._read(start, (1 << 16) + len(BOUNDARY_MARK)).find(BOUNDARY_MARK)
            if found >= 0:
                return start + found + len(BOUNDARY_MARK)
        return self._size

    def _read(self, position: int, count: int) -> bytes:
        self._file.seek(position)
        return self._file.read(min(count, self._size - position))

    def _notes(self, closed: bool) -> list[str]:
        inside = [(start, end) for start, end in self._left_out if end < self._size]
        notes = []
        if inside:
            notes.append(
                f"The file is damaged at byte {inside[0][0]:,} (places in all: {len(inside)}). "
                f"{sum(end - start for start, end in inside):,} bytes were left out as gaps."
            )
        if len(inside) < len(self._left_out):
            notes.append(
                f"The file has a torn tail: its last {self._size - self._left_out[-1][0]:,} bytes "
                "were left out. `egg-stream convert` makes a repaired copy for other programs."
            )
        elif not closed:
            notes.append("The file was not closed: its recorder is still running, or was cut off.")
        return notes
