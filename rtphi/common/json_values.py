"""Results as values that strict JSON can hold."""

import json
import math
import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TextIO

import numpy as np

json_streams: list[TextIO] = []
"""Where JSON goes in place of `sys.stdout`, while that leads to standard error."""


def plain_values(value: Any) -> Any:
    """Convert a value for JSON: a dataclass to a dict, an array to a list, NaN or inf to None."""
    if is_dataclass(value):
        value = {item.name: getattr(value, item.name) for item in fields(value)}
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_values(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(values: Mapping[str, Any]) -> None:
    stream = json_streams[-1] if json_streams else sys.stdout
    print(json.dumps(values, indent=2, allow_nan=False), file=stream)
