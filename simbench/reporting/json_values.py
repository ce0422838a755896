"""Values as JSON can hold them."""

import math
from typing import Any


def json_ready(value: Any) -> Any:
    """Plain JSON values. NaN and infinity, which JSON lacks, become null."""
    if hasattr(value, "columns"):
        value = value.to_dict("records")
    if isinstance(value, dict):
        return {name: json_ready(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(each) for each in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def with_open_ends(row: dict[str, Any]) -> dict[str, Any]:
    """The row, with a key beside each end of an interval that says whether it is open."""
    ends = {name: value for name, value in row.items() if name.endswith(("lower", "upper"))}
    return row | {
        f"{name}_open": bool(math.isinf(end) or (end == 0 and "lower" in name))
        for name, end in ends.items()
    }
