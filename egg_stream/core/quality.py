"""The grades that a channel can get."""

from enum import StrEnum


class Quality(StrEnum):
    GOOD = "good"
    NOISY = "noisy"
    NO_PEAK = "no gastric peak"
    FLAT = "flat"  # also a channel that sends no values
    RAILED = "railed"
    UNKNOWN = "unknown"  # too little signal so far
