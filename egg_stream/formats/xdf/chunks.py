"""The chunks that an XDF 1.0 file is made of, as bytes."""

import struct
from collections.abc import Mapping
from enum import IntEnum
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from egg_stream.core.arrays import Floats
from egg_stream.core.text import printable

MAGIC = b"XDF:"
SAMPLE_TYPES: dict[str, np.dtype] = {
    "float32": np.dtype("<f4"),
    "double64": np.dtype("<f8"),
    "int8": np.dtype("i1"),
    "int16": np.dtype("<i2"),
    "int32": np.dtype("<i4"),
    "int64": np.dtype("<i8"),
}
STRING = "string"
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def is_xdf(head: bytes) -> bool:
    return head.startswith(MAGIC)


def element(tag: str, fields: Mapping[str, object]) -> Element:
    """Nested mappings as XML. A list repeats its tag, and None leaves it out."""
    parent = Element(tag)
    for name, values in fields.items():
        for value in values if isinstance(values, list) else [values]:
            if isinstance(value, Mapping):
                parent.append(element(name, value))
            elif value is not None:
                SubElement(parent, name).text = printable(str(value))
    return parent


def xml_chunk(tag: Tag, info: Element, stream_id: int | None = None) -> bytes:
    text = '<?xml version="1.0"?>' + tostring(info, encoding="unicode")
    return _chunk(tag, text.encode(errors="replace"), stream_id)


def footer_chunk(stream_id: int, first_s: float, last_s: float, count: int) -> bytes:
    fields = {"first_timestamp": first_s, "last_timestamp": last_s, "sample_count": count}
    return xml_chunk(Tag.STREAM_FOOTER, element("info", fields), stream_id)


def samples_chunk(
    stream_id: int, values: np.ndarray, stamps_s: Floats, *, even: bool = False
) -> bytes:
    """With `even`, only the first stamp is written, and the rest follow from the rate."""
    row = (values.dtype.newbyteorder("<"), values.shape[1:])
    n_stamped = 1 if even else len(values)
    stamped = np.empty(n_stamped, [("size", "u1"), ("stamp", "<f8"), ("values", *row)])
    stamped["size"], stamped["stamp"] = 8, stamps_s[:n_stamped]
    stamped["values"] = values[:n_stamped]
    following = np.zeros(len(values) - n_stamped, [("size", "u1"), ("values", *row)])
    following["values"] = values[n_stamped:]
    content = _length(len(values)) + stamped.tobytes() + following.tobytes()
    return _chunk(Tag.SAMPLES, content, stream_id)


def text_chunk(stream_id: int, text: str, stamp_s: float) -> bytes:
    encoded = text.encode(errors="replace")
    content = _length(1) + struct.pack("<Bd", 8, stamp_s) + _length(len(encoded)) + encoded
    return _chunk(Tag.SAMPLES, content, stream_id)


def offset_chunk(stream_id: int, stamp_s: float, offset_s: float) -> bytes:
    return _chunk(Tag.CLOCK_OFFSET, struct.pack("<dd", stamp_s, offset_s), stream_id)


def boundary_chunk() -> bytes:
    return _chunk(Tag.BOUNDARY, BOUNDARY_MARK)


def _chunk(tag: Tag, content: bytes, stream_id: int | None = None) -> bytes:
    head = struct.pack("<H", tag) if stream_id is None else struct.pack("<HI", tag, stream_id)
    return _length(len(head) + len(content)) + head + content


def _length(count: int) -> bytes:
    return struct.pack("<BB", 1, count) if count < 256 else struct.pack("<BI", 4, count)
