"""Reading a study of ours: its parts, its runs of samples and what was done along the way."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from egg_stream.core.arrays import Integers
from egg_stream.core.errors import InputError
from egg_stream.core.limits import check_rate
from egg_stream.core.markers import Marker
from egg_stream.core.recording import Chunk
from egg_stream.core.settings import Settings
from egg_stream.core.text import format_clock
from egg_stream.core.units import parse_unit
from egg_stream.formats.contents import EGG, Column
from egg_stream.formats.limits import MAX_MARKERS
from egg_stream.formats.xdf.chunks import STRING
from egg_stream.formats.xdf.conform import Conformer, StudyShape
from egg_stream.formats.xdf.index import Index, Stream, index_of
from egg_stream.formats.xdf.journal import JOURNAL_TYPE, MarkerChange, Pin
from egg_stream.formats.xdf.samples import numeric_blocks, texts
from egg_stream.formats.xdf.walk import COUNT, START


class Run(NamedTuple):
    """Chunks of one stream whose time in the study is their stamp less one origin."""

    stream: Stream
    chunks: Integers
    origin_s: float


class Action(NamedTuple):
    n_samples: int  # of the study that came before it
    change: MarkerChange | Pin


@dataclass
class Study:
    shape: StudyShape
    unit: str | None
    device: str | None
    participant: str
    settings: Settings | None  # None in a converted file
    start_time: datetime | None = None
    closed: bool = True
    n_samples: int = 0
    runs: list[Run] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    alarms: list[tuple[float, str, str, str]] = field(default_factory=list)  # as AlarmEntry
    notes: list[str] = field(default_factory=list)

    @property
    def columns(self) -> tuple[Column, ...]:
        return tuple(
            replace(
                column,
                role=EGG if index in self.shape.columns else "not monitored",
                unit=self.unit or ""
                if index in self.shape.columns
                or (parse_unit(column.unit) and self.shape.stated_unit)
                else column.unit,
            )
            for index, column in enumerate(self.shape.first.columns)
        )

    @property
    def markers(self) -> tuple[Marker, ...]:
        kept: dict[Marker, None] = {}
        for _, change in self.actions:
            if isinstance(change, MarkerChange):
                for marker in change.removed:
                    kept.pop(marker, None)
                kept |= dict.fromkeys(change.added)
        return tuple(sorted(kept, key=lambda marker: marker.time_s))

    @property
    def end_s(self) -> float:
        """The time of the last sample."""
        stream, chunks, origin_s = self.runs[-1]
        *_, last = numeric_blocks(stream, chunks[-1:])
        return float(last.stamps_s[-1]) - origin_s

    def read(self, columns: Sequence[int]) -> Iterator[Chunk]:
        for stream, chunks, origin_s in self.runs:
            conformer = Conformer(self.shape, stream.description, columns)
            for values, stamps_s, _ in numeric_blocks(stream, chunks):
                with np.errstate(invalid="ignore"):  # a stamp that is no number
                    chunk = conformer.convert(values, stamps_s - origin_s)
                yield chunk


def read_study(parts: Sequence[Path]) -> Study:
    """Parts that were begun as studies of their own are placed by the wall clock."""
    study: Study | None = None
    for path in parts:
        index = index_of(path)
        try:
            study = _add_part(study, index, f"{path.name}: " if len(parts) > 1 else "")
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"The journal in {path.name} is damaged ({error!r}). Use another copy, or "
                "give --stream 1 to read the samples alone."
            ) from error
    if study is None or not study.runs:
        reason = " ".join(("It holds no samples.", *index_of(parts[0]).notes))
        raise InputError(f"{reason} Use another copy, if there is one.")
    return study


def _add_part(study: Study | None, index: Index, prefix: str) -> Study | None:
    entries = list(_entries(index))
    signals = [s for s in index.streams if s.description.sample_type != STRING]
    begun = [entry for _, entry in entries if entry["entry"] == "study"]
    anchors = [(position, entry) for position, entry in entries if entry["entry"] == "anchor"]
    if not (signals and begun):
        return study
    study = study or _begin(begun[0], signals[0])
    stated = anchors[0][1]["study_start"] if anchors else None
    start_time = datetime.fromisoformat(stated) if stated else None
    study.start_time = study.start_time or start_time
    shift_s = (
        (start_time - study.start_time).total_seconds() if start_time and study.start_time else 0.0
    )
    runs = _runs(study, signals, [(at, entry["origin_s"] - shift_s) for at, entry in anchors])
    for position, entry in entries:
        if change := _change(entry, shift_s):
            study.actions.append(Action(study.n_samples + _count(study, runs, position), change))
        elif entry["entry"] == "alarm":
            kind, step, text = (str(entry[name]) for name in ("kind", "change", "text"))
            study.alarms.append((entry["time_s"] + shift_s, kind, step, text))
        elif entry["entry"] == "notice":
            study.notes.append(f"At {format_clock(entry['time_s'] + shift_s)}: {entry['text']}")
    study.n_samples += _count(study, runs, np.iinfo(np.int64).max)
    study.runs += runs
    study.notes += [prefix + note for note in index.notes]
    study.closed = index.closed
    return study


def _entries(index: Index) -> Iterator[tuple[int, dict[str, Any]]]:
    for stream in index.streams:
        if stream.description.type == JOURNAL_TYPE:
            if stream.n_samples > 10 * MAX_MARKERS:
                raise InputError(f"Its journal has over {10 * MAX_MARKERS:,} entries. Split it.")
            yield from ((position, json.loads(text)) for text, _, position in texts(stream))


def _begin(entry: dict[str, Any], first: Stream) -> Study:
    every_column = range(len(first.description.columns))
    columns = tuple(every_column[index] for index in entry["columns"])
    known = Settings.__dataclass_fields__.keys() & (entry["settings"] or {}).keys()
    shape = StudyShape(first.description, check_rate(entry["rate_hz"]), columns)
    return Study(
        shape,
        parse_unit(entry["unit"]) or shape.stated_unit,
        entry["device"] and str(entry["device"]),
        str(entry["participant"]),
        entry["settings"] and Settings(**{name: entry["settings"][name] for name in known}),
    )


def _runs(study: Study, signals: list[Stream], anchors: list[tuple[int, float]]) -> list[Run]:
    """An anchor holds for the chunks that follow it in the file."""
    runs = []
    for stream in signals:
        if not study.shape.admits(stream.description):
            continue
        cuts = np.searchsorted(stream.chunks[:, START], [position for position, _ in anchors])
        pieces = zip(np.split(stream.chunks, cuts)[1:], anchors, strict=True)
        runs += [Run(stream, chunks, origin_s) for chunks, (_, origin_s) in pieces if len(chunks)]
    return sorted(runs, key=lambda run: run.chunks[0, START])


def _count(study: Study, runs: list[Run], position: int) -> int:
    """The study's samples that come from before a position in the file."""
    return sum(
        study.shape.count_from(
            stream.description,
            int(chunks[: np.searchsorted(chunks[:, START], position), COUNT].sum()),
        )
        for stream, chunks, _ in runs
    )


def _change(entry: dict[str, Any], shift_s: float) -> MarkerChange | Pin | None:
    if entry["entry"] == "pin":
        return Pin(entry["channel"])
    if entry["entry"] != "markers":
        return None
    added, removed = (
        tuple(Marker(**fields | {"time_s": fields["time_s"] + shift_s}) for fields in entry[name])
        for name in ("added", "removed")
    )
    return MarkerChange(added, removed)
