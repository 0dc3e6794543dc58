"""Bytes to text, as Windows and spreadsheets save it."""

import codecs

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(head: bytes) -> str:
    """The encoding of text that begins with `head`. What is not Unicode is Windows-1252."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even_zeros, odd_zeros = head[:4096:2].count(0), head[1:4096:2].count(0)
    if abs(even_zeros - odd_zeros) > len(head[:4096]) // 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode_text(content: bytes) -> str:
    """Decode a whole file, with every kind of line ending made a line feed."""
    text = content.decode(detect_encoding(content), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
