"""Limits on any signal, set well above real use."""

from egg_stream.core.errors import InputError

MIN_RATE_HZ = 2.0
MAX_RATE_HZ = 100_000.0
MAX_CHANNELS = 1024
MAX_DURATION_S = 14 * 86_400.0


def check_rate(rate_hz: float) -> float:
    # A nominal 2 Hz measured from a time column can come out a hair lower.
    if not 0.995 * MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"A sampling rate of {rate_hz:g} Hz cannot be used. Give the true rate, "
            f"from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz (--rate)."
        )
    return float(rate_hz)


def check_channel_count(n_channels: int) -> int:
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise InputError(
            f"{n_channels} channels cannot be used; the limit is 1 to {MAX_CHANNELS}. "
            "Samples must run down the rows, with one column a channel."
        )
    return n_channels
