"""Numbers and users' words as text that is safe to show."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def format_clock(seconds: float) -> str:
    """h:mm:ss"""
    minutes, second = divmod(round(abs(seconds)), 60)
    return f"{'-' if seconds <= -0.5 else ''}{minutes // 60}:{minutes % 60:02}:{second:02}"


def printable(text: str) -> str:
    """Keep a name from a file or a stream from steering the terminal."""
    return _CONTROL.sub(" ", text)


def spreadsheet_text(text: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if is_formula else text
