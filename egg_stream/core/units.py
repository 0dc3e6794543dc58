"""Voltage units as devices spell them, and frequency units."""

import math
import unicodedata

CPM_PER_HZ = 60.0
CPM_PER_RAD_S = 60.0 / math.tau

MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}

# MNE-LSL states a unit as its power of ten. NFKC turns the micro sign into a Greek mu.
_SPELLINGS = {
    "V": ("v", "volt", "volts", "0"),
    "mV": ("mv", "millivolt", "millivolts", "milliv", "-3"),
    "uV": ("uv", "μv", "microv", "microvolt", "microvolts", "μvolt", "μvolts", "uvolts", "-6"),
    "nV": ("nv", "nanovolt", "nanovolts", "-9"),
}


def parse_unit(text: str | None) -> str | None:
    """Return V, mV, uV or nV, or None where the text is no known voltage unit."""
    spelling = unicodedata.normalize("NFKC", text or "").strip(" \t[]()").lower().replace(" ", "")
    return next((unit for unit, known in _SPELLINGS.items() if spelling in known), None)


def unit_label(unit: str | None) -> str:
    """The unit as it is shown to people."""
    return "unknown unit" if unit is None else unit.replace("u", "µ")
