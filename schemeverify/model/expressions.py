"""Typed expression trees. `apply` is the only way to build one: it checks types and folds."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from schemeverify.model import limits
from schemeverify.model.values import (
    UNLIMITED,
    ExpressionError,
    Value,
    divide,
    simplest,
    within_limits,
)


class Kind(Enum):
    BOOLEAN = "true or false"
    INTEGER = "a whole number"
    RATIONAL = "a number"
    SEQUENCE = "a list of whole numbers"

    def admits(self, other: Kind) -> bool:
        return self is other or (self, other) == (Kind.RATIONAL, Kind.INTEGER)


@dataclass(frozen=True, slots=True)
class Constant:
    value: Value
    kind: Kind  # also keeps true and 1 apart, which Python counts as equal


@dataclass(frozen=True, slots=True)
class Symbol:
    """A variable, or a parameter left open for a proof. Other parameters become constants."""

    name: str
    kind: Kind


@dataclass(frozen=True, slots=True)
class Operation:
    operator: str
    operands: tuple[Expression, ...]
    kind: Kind
    depth: int = field(compare=False)
    size: int = field(compare=False)


Expression = Constant | Symbol | Operation

ORDERINGS = ("<", "<=", ">", ">=")
COMPARISONS = (*ORDERINGS, "==", "!=")
CONNECTIVES = ("and", "or", "not")
DIVISIONS = ("/", "//", "%")

# What each operator does to values; "and", "or" and "if" are lazy and so are not here.
MEANING: Mapping[str, Callable[..., Any]] = {
    "+": lambda *terms: sum(terms),
    "neg": operator.neg,
    "*": operator.mul,
    "/": divide,
    "//": operator.floordiv,
    "%": operator.mod,
    "min": min,
    "max": max,
    "abs": abs,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "not": operator.not_,
    "list": lambda *items: items,
    "join": lambda *lists: sum(lists, ()),
    "len": len,
    "first": lambda items: items[0] if items else 0,
    "rest": lambda items: items[1:],
    "count": tuple.count,
}
_SIGNATURES = {
    "len": ((Kind.SEQUENCE,), Kind.INTEGER),
    "first": ((Kind.SEQUENCE,), Kind.INTEGER),
    "rest": ((Kind.SEQUENCE,), Kind.SEQUENCE),
    "count": ((Kind.SEQUENCE, Kind.INTEGER), Kind.INTEGER),
}
LIST_FUNCTIONS = tuple(_SIGNATURES)


def constant(value: Value) -> Constant:
    if isinstance(value, bool):
        return Constant(value, Kind.BOOLEAN)
    if isinstance(value, float):
        return Constant(value, Kind.INTEGER)
    value = within_limits(simplest(value))
    return Constant(value, Kind.INTEGER if isinstance(value, int) else Kind.RATIONAL)


TRUE, FALSE = constant(True), constant(False)
ZERO, ONE = constant(0), constant(1)


def is_unlimited(expression: Expression) -> bool:
    return isinstance(expression, Constant) and isinstance(expression.value, float)


def apply(name: str, *operands: Expression) -> Expression:
    """Build `name(*operands)`. The operands of "if" are the condition and the two branches.

    No `Operation` ever contains `inf`: it is folded away here or refused, so that the
    interpreter and the solver deal in rationals only.
    """
    kind = _result_kind(name, operands)
    if name == "+" and kind is Kind.SEQUENCE:
        name = "join"
    if name == "exp" and not is_unlimited(operands[0]):
        return _node(name, operands, Kind.RATIONAL)  # in measures only, and never folded
    if name in ("and", "or"):
        return _connect(name, operands)
    if name == "if" and isinstance(operands[0], Constant):
        return operands[1] if operands[0].value else operands[2]
    if any(map(is_unlimited, operands)):
        return _fold_unlimited(name, operands)
    values = [operand.value for operand in operands if isinstance(operand, Constant)]
    # A division by zero stays in the tree: it is an error only if it is ever evaluated.
    # A list also stays in the tree, since a `Constant` holds only a number or a Boolean.
    if (
        len(values) == len(operands)
        and name != "list"
        and not (name in DIVISIONS and not values[1])
    ):
        return constant(MEANING[name](*values))
    return _node(name, operands, kind)


def _node(name: str, operands: tuple[Expression, ...], kind: Kind) -> Operation:
    inner = [operand for operand in operands if isinstance(operand, Operation)]
    depth = 1 + max((operand.depth for operand in inner), default=0)
    size = len(operands) + sum(operand.size for operand in inner)
    if depth > limits.NESTING:
        raise ExpressionError(f"nested more than {limits.NESTING} deep, which is the limit")
    if size > limits.EXPRESSION_NODES:
        raise ExpressionError(
            f"more than {limits.EXPRESSION_NODES:,} terms once definitions are written out, "
            "which is the limit"
        )
    return Operation(name, operands, kind, depth, size)


def _result_kind(name: str, operands: tuple[Expression, ...]) -> Kind:
    kinds = [operand.kind for operand in operands]
    if name in CONNECTIVES:
        if any(kind is not Kind.BOOLEAN for kind in kinds):
            raise ExpressionError(f"'{name}' needs true or false, not a number; write 'n > 0'")
        return Kind.BOOLEAN
    if name == "if" and kinds.pop(0) is not Kind.BOOLEAN:
        raise ExpressionError("the condition after 'if' must be true or false, not a number")
    if name in ("list", *_SIGNATURES) or Kind.SEQUENCE in kinds:
        return _list_result_kind(name, kinds)
    if Kind.BOOLEAN in kinds:
        if name in ("if", "==", "!=") and set(kinds) == {Kind.BOOLEAN}:
            return Kind.BOOLEAN
        raise ExpressionError(
            f"'{'-' if name == 'neg' else name}' is given true or false where it needs a number; "
            "write '1 if x else 0' to count a Boolean"
        )
    if name in COMPARISONS:
        return Kind.BOOLEAN
    if name != "//" and (name == "/" or Kind.RATIONAL in kinds):
        return Kind.RATIONAL
    return Kind.INTEGER


def _list_result_kind(name: str, kinds: list[Kind]) -> Kind:
    if name in _SIGNATURES:
        wanted, result = _SIGNATURES[name]
        if tuple(kinds) != wanted:
            raise ExpressionError(f"{name} takes {' and '.join(kind.value for kind in wanted)}")
        return result
    if name == "list":
        if any(kind is not Kind.INTEGER for kind in kinds):
            raise ExpressionError("a list holds whole numbers only")
        return Kind.SEQUENCE
    if name not in ("+", "join", "if", "==", "!=") or set(kinds) != {Kind.SEQUENCE}:
        raise ExpressionError("a list can only be added to a list, or compared with one by ==")
    return Kind.BOOLEAN if name in COMPARISONS else Kind.SEQUENCE


def _connect(name: str, operands: tuple[Expression, ...]) -> Expression:
    neutral, decisive = (TRUE, FALSE) if name == "and" else (FALSE, TRUE)
    kept = [operand for operand in operands if operand != neutral]
    if decisive in kept:
        del kept[kept.index(decisive) + 1 :]
    if len(kept) > 1:
        return _node(name, tuple(kept), Kind.BOOLEAN)
    return kept[0] if kept else neutral


def _fold_unlimited(name: str, operands: tuple[Expression, ...]) -> Expression:
    # Beside inf every finite operand behaves alike, so 0 can stand in for it.
    values = [o.value if isinstance(o, Constant) and is_unlimited(o) else 0 for o in operands]
    if name in ("min", "max"):
        winner = -UNLIMITED if name == "min" else UNLIMITED
        finite = [operand for operand in operands if not is_unlimited(operand)]
        if winner in values or not finite:
            return constant(MEANING[name](values))
        return apply(name, *finite) if len(finite) > 1 else finite[0]
    if name in ("+", "neg", "abs", *COMPARISONS):
        value = MEANING[name](*values)
        if not math.isnan(value):
            return constant(value)
    elif name == "*":
        factors = [operand.value for operand in operands if isinstance(operand, Constant)]
        if len(factors) == 2 and all(factors):
            return constant(factors[0] * factors[1])
    raise ExpressionError("inf has no meaning here; it can be compared, added to, or used in min")


def floor(number: Expression) -> Expression:
    if isinstance(number, Operation) and number.operator == "/":
        return apply("//", *number.operands)
    return number if number.kind is Kind.INTEGER else apply("//", number, ONE)


def ceiling(number: Expression) -> Expression:
    return apply("neg", floor(apply("neg", number)))


def walk(expression: Expression) -> Iterator[Expression]:
    """The expression and all its parts, parents first."""
    pending = [expression]
    while pending:
        part = pending.pop()
        yield part
        if isinstance(part, Operation):
            pending.extend(reversed(part.operands))


def symbols(expression: Expression) -> set[str]:
    return {part.name for part in walk(expression) if isinstance(part, Symbol)}


def substitute(expression: Expression, values: Mapping[str, Expression]) -> Expression:
    if isinstance(expression, Operation):
        return apply(expression.operator, *(substitute(o, values) for o in expression.operands))
    return values.get(expression.name, expression) if isinstance(expression, Symbol) else expression


def renamed(symbol: Symbol, copy: str) -> Symbol:
    """The same variable in one of several copies of a model."""
    return Symbol(f"{copy}.{symbol.name}", symbol.kind)


def conjuncts(expression: Expression) -> list[Expression]:
    if isinstance(expression, Operation) and expression.operator == "and":
        return [part for operand in expression.operands for part in conjuncts(operand)]
    return [] if expression == TRUE else [expression]


_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def negation(test: Expression) -> Expression:
    """`not test`, as a reader would write it."""
    if isinstance(test, Operation) and test.operator in _OPPOSITES:
        return apply(_OPPOSITES[test.operator], *test.operands)
    if isinstance(test, Operation) and test.operator == "not":
        return test.operands[0]
    return apply("not", test)
