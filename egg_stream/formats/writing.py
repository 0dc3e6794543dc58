"""Write a recording in the format that the file's name asks for."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from egg_stream.core.errors import InputError
from egg_stream.core.recording import Reader
from egg_stream.formats.table.writer import write_table

_WRITERS: dict[str, Callable[[Reader, Path], object]] = {
    ".csv": write_table,
    ".csv.gz": write_table,
    ".tsv": partial(write_table, separator="\t"),
}


def write(reader: Reader, path: str | Path, *, overwrite: bool = False) -> list[Path]:
    """Return the files written. They appear whole or not at all."""
    path = Path(path)
    writer = next((one for end, one in _WRITERS.items() if path.name.lower().endswith(end)), None)
    if writer is None:
        raise InputError(f"{path}: End the name in one of {', '.join(_WRITERS)}.")
    return write_whole(path, partial(writer, reader), overwrite=overwrite)


def write_whole(path: Path, writer: Callable[[Path], object], *, overwrite: bool) -> list[Path]:
    """Let `writer` make a file and its sidecars out of sight, then move them into place."""
    _check_free(path, overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".egg-stream-", dir=path.parent) as folder:
        writer(Path(folder) / path.name)
        drafts = sorted(Path(folder).iterdir(), key=lambda draft: draft.name != path.name)
        for draft in drafts:
            _check_free(path.with_name(draft.name), overwrite)
        return [draft.replace(path.with_name(draft.name)) for draft in drafts]


def _check_free(path: Path, overwrite: bool) -> None:
    if path.is_dir() or (path.exists() and not overwrite):
        raise InputError(f"{path} exists already. Choose another name, or move it away.")
