"""Limits on files, set well above real use. Those on any signal are in core/limits.py."""

MAX_COLUMNS = 2048
MAX_LINE_BYTES = 1 << 20
MAX_HEADER_BYTES = 16 << 20  # all that stands above the samples, or a sidecar
MAX_SHEET_BYTES = 16 << 20
MAX_MARKERS = 100_000
MAX_LOADED_BYTES = 4 << 30  # of a format that cannot be read in pieces
MAX_INFLATED_BYTES = 256 << 30
MAX_INFLATION = 200  # beyond the first FREE_INFLATED_BYTES; recordings shrink 3 to 20 times
FREE_INFLATED_BYTES = 32 << 20
MAX_FILL_S = 86_400.0  # of gaps, in a format that must fill them
MAX_RECORD_BYTES = 64 << 20  # of one EDF data record
