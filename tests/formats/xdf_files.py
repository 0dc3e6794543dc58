"""XDF files as another recorder would write them, built without the product's own encoder."""

import struct

import numpy as np

BOUNDARY = b"\x01\x12\x05\x00" + bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
TYPES = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
}


def number(value, width=4):
    return bytes([width]) + value.to_bytes(width, "little")


def chunk(tag, content, width=4):
    return number(len(content) + 2, width) + struct.pack("<H", tag) + content


def opening():
    return b"XDF:" + chunk(1, b'<?xml version="1.0"?><info><version>1.0</version></info>')


def header(stream, name="patch", kind="EEG", n_channels=2, rate=10, sample_type="float32", desc=""):
    xml = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{n_channels}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{sample_type}</channel_format>"
        f"<desc>{desc}</desc></info>"
    )
    return chunk(2, struct.pack("<I", stream) + xml.encode())


def marker_header(stream, name="events"):
    return header(stream, name, "Markers", 1, 0, "string")


def samples(stream, rows, stamps, width=4):
    """A stamp of None is left to be deduced. A row is an array, or one string."""
    content = struct.pack("<I", stream) + number(len(rows), width)
    for row, stamp in zip(rows, stamps, strict=True):
        content += b"\0" if stamp is None else struct.pack("<Bd", 8, stamp)
        content += (
            number(len(row.encode())) + row.encode() if isinstance(row, str) else row.tobytes()
        )
    return chunk(3, content, width)


def offset(stream, stamp, value):
    return chunk(4, struct.pack("<Idd", stream, stamp, value))


def footer(stream):
    return chunk(6, struct.pack("<I", stream) + b"<info></info>")


def values(count, n_channels=2, seed=0):
    return np.random.default_rng(seed).normal(50, 20, (count, n_channels)).astype("<f4")


def saved(folder, *chunks, name="file.xdf"):
    (folder / name).write_bytes(opening() + b"".join(chunks))
    return folder / name
