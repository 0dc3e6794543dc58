"""The hash by which a result can be traced to its input."""

import hashlib

import numpy as np

from egg_stream.core.recording import Reader


def input_sha256(reader: Reader) -> str:
    """Of the file, as `sha256sum` gives it; for a folder or an array, of the samples."""
    path = reader.header.path
    if path is not None and path.is_file():
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    digest = hashlib.sha256()
    for chunk in reader.chunks():
        digest.update(np.ascontiguousarray(chunk.samples, "<f8").tobytes())
    return digest.hexdigest()
