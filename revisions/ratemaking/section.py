"""What every part of the settings has in common."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict

from ratecouncil.formats import exact

BOUNDS = {"gt": "above {}", "ge": "{} or more", "lt": "below {}", "le": "{} or less"}
SHAPES = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "bool": "true or false",
    "string": "text",
    "list": "a list",
    "dict": "a table",
    "model": "a table",
}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


def cause_of(fault: Mapping[str, Any], written: Callable[[float], str] = exact) -> str:
    """One of pydantic's faults as a plain clause. `written` writes a bound as its field shows it."""
    kind, context = fault["type"], fault.get("ctx", {})
    if bound := next((name for name in BOUNDS if name in context), ""):
        return f"it must be {BOUNDS[bound].format(written(context[bound]))}"
    known = {
        "value_error": str(context.get("error")),
        "extra_forbidden": "unknown key",
        "missing": "it must be given",
        "literal_error": f"it must be {str(context.get('expected')).replace(chr(39), '')}",
        "too_short": f"it needs at least {context.get('min_length')}",
        "string_too_short": "it must be given",
        "string_too_long": f"it may have up to {context.get('max_length')} characters",
        "string_pattern_mismatch": "use only letters, digits, hyphens and underscores",
    }
    return known.get(kind) or f"it must be {SHAPES.get(kind.partition('_')[0], 'something else')}"
