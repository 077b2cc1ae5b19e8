"""The laws of clock times. No verdict depends on them: the conditions hold for every law."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from immutabledict import immutabledict
from lark import Token, Tree

from schemeverify.errors import excerpt, unknown_name
from schemeverify.model.descriptions import show_description
from schemeverify.model.expressions import (
    FALSE,
    ZERO,
    Constant,
    Expression,
    Kind,
    apply,
    is_unlimited,
)
from schemeverify.model.probabilities import unrounded_expressions
from schemeverify.model.syntax import Scope, parse, parse_syntax, resolve, show
from schemeverify.model.values import ExpressionError

Argument = Expression | tuple[Expression, ...]


@dataclass(frozen=True)
class Distribution:
    family: str
    arguments: Mapping[str, Argument]
    warning: str | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        """With 1/5 for 0.2. The fingerprint of a spreadsheet depends on this text."""
        return self._written(show)

    def in_decimals(self) -> str:
        """For a reader: with 0.2 for 1/5."""
        return self._written(_decimal)

    def _written(self, number: Callable[[Expression], str]) -> str:
        def text(argument: Argument) -> str:
            if isinstance(argument, tuple):
                return f"[{', '.join(map(number, argument))}]"
            return number(argument)

        arguments = ", ".join(f"{name}={text(value)}" for name, value in self.arguments.items())
        return f"{self.family}({arguments})"


class _Family(NamedTuple):
    forms: tuple[tuple[str, ...], ...]  # the ways to give its arguments; the first is positional
    requirements: tuple[str, ...] = ()  # besides those that `_SIGNS` states
    may_be_zero: tuple[str, ...] = ()


_FAMILIES = {
    "exponential": _Family((("rate",), ("mean",))),
    "deterministic": _Family((("value",),)),
    "uniform": _Family((("low", "high"),), ("low < high",)),
    "erlang": _Family((("shape", "rate"), ("shape", "mean")), ("shape % 1 == 0",)),
    "gamma": _Family((("shape", "rate"), ("shape", "scale"), ("shape", "mean"))),
    "weibull": _Family((("shape", "scale"),)),
    "lognormal": _Family((("mu", "sigma"), ("mean", "sd"))),
    "hyperexponential": _Family((("probabilities", "rates"),)),
    "coxian": _Family((("rates", "probabilities"),)),
    "triangular": _Family(
        (("low", "mode", "high"),), ("low <= mode", "mode <= high", "low < high"), ("mode",)
    ),
    "normal": _Family((("mean", "sd"),), may_be_zero=("mean",)),
    "pareto": _Family((("shape", "scale"),)),
    "recorded": _Family((("times",),)),
}
_LISTS = ("probabilities", "rates", "times")
_SIGNS = {"mu": None, **dict.fromkeys(("low", "value", "times", "probabilities"), ">=")}
_POISSON_RATE = re.compile(r"\((?:\s*(?:rate|lambda)\s*=)?([^=,()]+)\)\s*$")


def parse_distribution(text: str, scope: Scope) -> Distribution:
    """Read `erlang(shape=2, rate=5)`. Arguments may use the parameters in `scope`."""
    call = parse_syntax(text)
    if call.data != "call":
        raise ExpressionError("expected a distribution, such as exponential(rate=1)")
    family = str(call.children[0]).lower()
    if family == "poisson":
        rate = excerpt(found[1].strip()) if (found := _POISSON_RATE.search(text)) else "..."
        advice = f"for Poisson arrivals write exponential(rate={rate})"
        raise ExpressionError(f"unknown distribution {family!r}; {advice}", 0)
    if family not in _FAMILIES:
        raise ExpressionError(unknown_name("distribution", str(call.children[0]), _FAMILIES), 0)
    forms = _FAMILIES[family].forms
    given = [child for child in call.children if isinstance(child, Tree)]
    names = [_argument_name(tree, index, family) for index, tree in enumerate(given)]
    if sorted(names) not in [sorted(form) for form in forms]:
        wanted = " or ".join(f"({', '.join(form)})" for form in forms)
        raise ExpressionError(f"{family} takes {wanted}")
    arguments = {n: _argument(family, n, t, scope) for n, t in zip(names, given, strict=True)}
    warning, chances, rates = None, arguments.get("probabilities"), arguments.get("rates")
    if family == "coxian" and isinstance(chances, tuple) and isinstance(rates, tuple):
        arguments["probabilities"] = _chances_of_going_on(chances, len(rates))
    elif isinstance(chances, tuple):
        meant, warning = unrounded_expressions(chances)
        arguments["probabilities"] = tuple(meant)
    elif all(tree.data != "keyword" for tree in given):
        warning = _likely_misreading(family, arguments)
    distribution = Distribution(family, immutabledict(arguments), warning)
    _validate(distribution)
    return distribution


def _likely_misreading(family: str, arguments: Mapping[str, Argument]) -> str | None:
    """A warning, if arguments without names are absurd here but usual in another convention."""
    given = [argument for argument in arguments.values() if isinstance(argument, Constant)]
    if len(given) != 2:
        return None
    (x, y), (first, second) = (float(it.value) for it in given), map(_decimal, given)
    if family == "lognormal" and x > 0 and (y >= 3 or x + y * y / 2 >= 9):
        power = (x + y * y / 2) / math.log(10)
        mean = f"{10**power:,.0f}" if power < 6 else f"10^{power:.3g}"
        reading, other = f"mu={first}, sigma={second}", f"mean={first}, sd={second}"
    elif family == "weibull" and x >= 20 and y <= 5:
        mean = f"{y * math.gamma(1 + 1 / x):.3g}"
        reading, other = f"shape={first}, scale={second}", f"scale={first}, shape={second}"
    else:
        return None
    return (
        f"this is read as {family}({reading}), whose mean is about {mean}; "
        f"if you meant {family}({other}), write that"
    )


def _decimal(number: Expression) -> str:
    return show_description(number.value) if isinstance(number, Constant) else show(number)


def _argument_name(tree: Tree[Token], index: int, family: str) -> str:
    forms = _FAMILIES[family].forms
    if tree.data != "keyword":
        return forms[0][index] if index < len(forms[0]) else ""
    name, known = str(tree.children[0]), dict.fromkeys(name for form in forms for name in form)
    if name not in known:
        raise ExpressionError(unknown_name(f"argument of {family}", name, known))
    return name


def _chances_of_going_on(given: tuple[Expression, ...], phases: int) -> tuple[Expression, ...]:
    """One for each phase of a Coxian law. The last is 0, and may be left out."""
    chances = (*given, ZERO) if len(given) == phases - 1 else given
    if len(chances) != phases or chances[-1] != ZERO:
        raise ExpressionError(
            "the probabilities of coxian are those of going on after each phase, "
            "so give one fewer than there are rates, or as many with 0 as the last"
        )
    for chance in chances:
        _require("probabilities <= 1", {"probabilities": chance})
    return chances


def _argument(family: str, name: str, tree: Tree[Token], scope: Scope) -> Argument:
    if tree.data == "keyword":
        tree = next(child for child in tree.children if isinstance(child, Tree))
    if name not in _LISTS:
        return _number(family, name, tree, scope)
    may_be_empty = (family, name) == ("coxian", "probabilities")
    items = [item for item in tree.children if isinstance(item, Tree)]
    if tree.data != "list" or not (items or may_be_empty):
        raise ExpressionError(f"{name} must be a list of numbers, such as [1, 2]")
    return tuple(_number(family, name, item, scope) for item in items)


def _number(family: str, name: str, tree: Tree[Token], scope: Scope) -> Expression:
    number = resolve(tree, scope)
    if not Kind.RATIONAL.admits(number.kind) or is_unlimited(number):
        raise ExpressionError(f"{name} must be a finite number, not {show(number)}")
    if sign := _SIGNS.get(name, ">=" if name in _FAMILIES[family].may_be_zero else ">"):
        _require(f"{name} {sign} 0", {name: number})
    return number


def _validate(distribution: Distribution) -> None:
    scalars = {n: a for n, a in distribution.arguments.items() if not isinstance(a, tuple)}
    lists = {n: a for n, a in distribution.arguments.items() if isinstance(a, tuple)}
    for requirement in _FAMILIES[distribution.family].requirements:
        _require(requirement, scalars)
    if len({len(items) for items in lists.values()}) > 1:
        raise ExpressionError(f"{' and '.join(lists)} must have the same length")
    if distribution.family == "hyperexponential":
        total = apply("+", *lists["probabilities"])
        if isinstance(total, Constant) and total.value != 1:
            raise ExpressionError(f"the probabilities sum to {_decimal(total)}, not 1")


def _require(requirement: str, arguments: Scope) -> None:
    if parse(requirement, arguments) == FALSE:
        found = ", ".join(f"{name}={_decimal(value)}" for name, value in arguments.items())
        raise ExpressionError(f"the distribution needs {requirement}, but has {found}")
