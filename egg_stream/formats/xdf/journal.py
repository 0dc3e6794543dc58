"""What makes an XDF file a study of ours: its identity, and a stream of JSON entries."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from egg_stream.core.errors import InputError
from egg_stream.core.markers import Marker
from egg_stream.core.plain import to_plain
from egg_stream.formats.xdf.chunks import MAGIC, Tag, is_xdf
from egg_stream.formats.xdf.description import parse_xml

FORMAT_VERSION = 1
JOURNAL_TYPE = "egg-stream journal"
_MAX_FILE_HEADER_BYTES = 1 << 16


@dataclass(frozen=True)
class Identity:
    study: str  # shared by the parts of a continued study; empty in a converted file
    part: int = 1


@dataclass(frozen=True)
class MarkerChange:
    added: tuple[Marker, ...] = ()
    removed: tuple[Marker, ...] = ()

    @classmethod
    def between(cls, old: tuple[Marker, ...], new: tuple[Marker, ...]) -> "MarkerChange":
        before, after = set(old), set(new)
        return cls(
            tuple(m for m in new if m not in before), tuple(m for m in old if m not in after)
        )

    def applied_to(self, markers: tuple[Marker, ...]) -> tuple[Marker, ...]:
        removed = set(self.removed)
        kept = dict.fromkeys((*(m for m in markers if m not in removed), *self.added))
        return tuple(sorted(kept, key=lambda marker: marker.time_s))


@dataclass(frozen=True)
class Pin:
    channel: str | None  # None chooses automatically


def entry_text(kind: str, fields: Any) -> str:
    return json.dumps({"entry": kind, **to_plain(fields)})


def file_header(path: Path) -> Element:
    """The file's first chunk, or an empty element where it has none."""
    with path.open("rb") as file:
        head = file.read(_MAX_FILE_HEADER_BYTES)
    body = len(MAGIC) + 1 + int.from_bytes(head[len(MAGIC) : len(MAGIC) + 1])
    end = body + int.from_bytes(head[len(MAGIC) + 1 : body], "little")
    is_header = int.from_bytes(head[body : body + 2], "little") == Tag.FILE_HEADER
    if not (is_xdf(head) and is_header and end <= len(head)):
        return Element("info")
    return parse_xml(head[body + 2 : end].decode(errors="replace"))


def identity_of(path: Path) -> Identity | None:
    """None for another program's file."""
    ours = file_header(path).find("egg_stream")
    if ours is None:
        return None
    version, part = ours.findtext("version") or "", ours.findtext("part") or ""
    if version != str(FORMAT_VERSION) or not (part.isdecimal() and len(part) < 9):
        raise InputError(
            f"It is in version {version[:20]!r} of the study format, and this egg-stream reads "
            f"version {FORMAT_VERSION}. Update egg-stream."
        )
    return Identity(ours.findtext("study") or "", int(part))
