"""Results as JSON."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import chain
from typing import TYPE_CHECKING, Any

from schemeverify.errors import InputError
from schemeverify.results.certificates import Congruence
from schemeverify.results.checks import CheckResult, Judgement
from schemeverify.results.comparisons import Comparison, Extraction
from schemeverify.results.confirmations import RecheckResult
from schemeverify.results.estimates import SimulationResult
from schemeverify.results.steps import Step, String, streaks
from schemeverify.results.summaries import Summary

if TYPE_CHECKING:
    from schemeverify.results.advice import Advice
    from schemeverify.results.solutions import MarkovResult
    from schemeverify.results.sweeps import Sweep

    Result = (
        Advice
        | CheckResult
        | Comparison
        | Extraction
        | Judgement
        | MarkovResult
        | RecheckResult
        | SimulationResult
        | Summary
        | Sweep
    )

FORMAT = 1

# Keys that stay in the document when null; any other empty field is left out.
NULLABLE = {"witness", "epoch", "event", "state", "low", "high", "value", "effect"}


# Their verdict is a property and not a field, so it is written separately.
WITH_VERDICT = CheckResult | Comparison | RecheckResult


def to_json(result: Result) -> str:
    """Write a result as the JSON document that its command prints under `--json`.

    Parameters
    ----------
    result
        What an analysis returned. Formulas are written as text, and the `epochs` of a simulation
        are left out.

    Returns
    -------
    str
        The document. Exact numbers that may not be whole are strings, such as "7/2".

    Raises
    ------
    InputError
        If `result` is not a result. To write a model, use `export`.

    Examples
    --------
    >>> import schemeverify as sv
    >>> import json
    >>> json.loads(sv.to_json(sv.info(sv.load("loss-queue", k=3))))["states"]
    4
    """
    if not (dataclasses.is_dataclass(result) or isinstance(result, Mapping)):
        found = type(result).__name__
        raise InputError(f"result: expected what an analysis such as check returns, found {found}")
    head: dict[str, object] = {"format": FORMAT}
    if isinstance(result, WITH_VERDICT):
        head["verdict"] = result.verdict
    if isinstance(result, SimulationResult):
        result = dataclasses.replace(result, epochs=None)  # epochs go to a CSV file instead
    return _layout({**head, **_data(result)}, "")


def strings_json(prefix: String, strings: tuple[String, ...]) -> str:
    return _layout({"format": FORMAT, "prefix": _data(prefix), "strings": _data(strings)}, "")


def _data(value: Any) -> Any:
    if isinstance(value, Step):
        return value.event if value.outcome is None else list(value)
    if isinstance(value, Fraction) or (isinstance(value, float) and not math.isfinite(value)):
        return str(value)
    if isinstance(value, Congruence):  # it may list a million states, which need no converting
        return {"kind": value.kind, "states": value.states, "classes": value.classes}
    if isinstance(value, tuple) and value and isinstance(value[0], Step | Fraction):
        return [*chain.from_iterable([_data(item)] * count for item, count in streaks(value))]
    if isinstance(value, tuple):
        return [_data(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _data(item) for key, item in value.items()}
    if not dataclasses.is_dataclass(value):
        is_formula = type(value).__module__.startswith("sympy.")  # SymPy is slow to load
        return str(value) if is_formula else value
    # A certificate names its kind in its class, and not in a field.
    data = {"kind": kind} if isinstance(kind := vars(type(value)).get("kind"), str) else {}
    for field in dataclasses.fields(value):
        item = getattr(value, field.name)
        absent = item is None or (field.name == "parameters" and not item)
        if not absent or field.name in NULLABLE:
            data[field.name] = _data(item)
    return data


def _layout(data: Any, indent: str) -> str:
    """Objects take a line per key; a list of plain values takes one line, however long."""
    inner = indent + "  "
    if isinstance(data, dict) and data:
        lines = (f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in data.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(data, list) and data and isinstance(data[0], dict):
        return "[\n" + ",\n".join(inner + json.dumps(item) for item in data) + f"\n{indent}]"
    return json.dumps(data)
