"""A copy of a torn or damaged XDF file that other programs load."""

from pathlib import Path

from egg_stream.core.errors import InputError
from egg_stream.formats.xdf.chunks import MAGIC, STRING, footer_chunk
from egg_stream.formats.xdf.index import BLOCK_BYTES, Stream, index_of
from egg_stream.formats.xdf.samples import numeric_blocks, texts


def repair_xdf(source: Path, target: Path) -> tuple[str, ...]:
    """Copy every sound chunk as it is and add the missing footers. Returns what was wrong."""
    index = index_of(source)
    if not index.streams:
        raise InputError(f"{source} ends before its first stream, so nothing can be saved.")
    with source.open("rb") as original, target.open("xb") as copy:
        copy.write(MAGIC)
        for start, end in index.sound_spans:
            original.seek(start)
            for position in range(start, end, BLOCK_BYTES):
                copy.write(original.read(min(BLOCK_BYTES, end - position)))
        for stream in index.streams:
            if not stream.closed:
                copy.write(footer_chunk(stream.id, *_ends_s(stream), stream.n_samples))
    return index.notes


def _ends_s(stream: Stream) -> tuple[float, float]:
    if stream.description.sample_type == STRING:
        stamps_s = [text.stamp_s for text in texts(stream)]
    else:
        stamps_s = [s for block in numeric_blocks(stream) for s in block.stamps_s[[0, -1]].tolist()]
    return (stamps_s[0], stamps_s[-1]) if stamps_s else (0.0, 0.0)
