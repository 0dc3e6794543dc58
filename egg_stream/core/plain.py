"""Results as plain JSON values."""

import dataclasses
import math
from collections.abc import Mapping
from datetime import datetime
from enum import Enum
from pathlib import PurePath
from typing import Any

import numpy as np

# Field metadata for arrays that reports draw but JSON leaves out.
NOT_IN_JSON = {"json": False}


def to_plain(value: Any) -> Any:
    """Convert dataclasses, arrays and enums. What is not finite becomes None."""
    if dataclasses.is_dataclass(value):
        kept = (field for field in dataclasses.fields(value) if field.metadata.get("json", True))
        return {field.name: to_plain(getattr(value, field.name)) for field in kept}
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return to_plain(value.tolist())
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, PurePath):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
