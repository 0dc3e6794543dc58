"""Which module reads a file."""

from egg_stream.formats.contents import Contents, Request
from egg_stream.formats.table.layout import SNIFFED_LINES, sniff_layout
from egg_stream.formats.table.lines import check_is_text, leading_bytes, leading_lines
from egg_stream.formats.table.reader import open_table


def open_contents(request: Request) -> Contents:
    check_is_text(leading_bytes(request.path, 4096))
    return open_table(request, sniff_layout(leading_lines(request.path, SNIFFED_LINES)))
