"""Text exports of AcqKnowledge and LabChart, which name their channels in ways of their own."""

import re
from dataclasses import replace

from egg_stream.formats.table.layout import Layout, split_cells


def with_vendor_headings(layout: Layout) -> Layout:
    return _acqknowledge(layout) or _labchart(layout) or layout


def _acqknowledge(layout: Layout) -> Layout | None:
    """A name and a unit a line, then CH1 CH2…, then a row of sample counts."""
    lines = [line.strip() for line in layout.preamble]
    columns = [at for at, name in enumerate(layout.names) if re.fullmatch(r"CH\d+", name)]
    count_line = f"{len(columns)} channels"
    if count_line not in lines:
        return None
    described = lines[lines.index(count_line) + 1 :]
    names, units = list(layout.names), list(layout.units)
    for at, name, unit in zip(columns, described[::2], described[1::2], strict=False):
        names[at], units[at] = name, unit
    has_counts = all(cell.isdecimal() for cell in layout.first_row if cell)
    first_line = layout.first_line + has_counts
    return replace(layout, names=tuple(names), units=tuple(units), first_line=first_line)


def _labchart(layout: Layout) -> Layout | None:
    """Lines such as `ChannelTitle=`, whose cells stand over the last columns."""
    rows = [split_cells(line.rstrip(), layout.separator) for line in layout.preamble]
    listed = {row[0]: row[1:] for row in rows if row}
    titles, width = listed.get("ChannelTitle=", []), len(layout.kinds)
    if not 0 < len(titles) <= width:
        return None
    units = listed.get("UnitName=") or [
        cell.rpartition(" ")[2] for cell in listed.get("Range=", [])
    ]
    units = units if len(units) == len(titles) else [""] * len(titles)
    before = [""] * (width - len(titles))
    return replace(layout, names=(*before, *titles), units=(*before, *units))
