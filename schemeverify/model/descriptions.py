"""States and the values of parameters, as messages and reports show them."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from schemeverify.model.values import Value, show_decimal, show_value


def show_description(description: Any) -> str:
    """A state, some parameters or one value, for a reader: 6/5 is 1.2, but 1/3 stays as it is."""
    if isinstance(description, Mapping):
        pairs = (f"{name}={show_description(value)}" for name, value in description.items())
        return ", ".join(pairs) or "()"
    if isinstance(description, tuple):
        return f"({', '.join(map(show_description, description))})"
    if isinstance(description, Fraction):
        return show_decimal(description) or str(description)
    return show_value(description)


def how_to_exclude(values: Mapping[str, Value]) -> str:
    """What to add to an error that `--for-all` meets at these values of the parameters."""
    low = [f"{n} >= 1" for n, value in values.items() if value <= 0 and value is not False]
    other = [f"{name} != {show_value(value)}" for name, value in values.items()]
    return (
        f"this happens with {show_description(values)}; to exclude that, put a condition such as "
        f'assume = ["{" ".join((low or other)[:1])}"] at the top of the file'
    )
