"""PRISM's built-in functions, in terms of the operators that rules have."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from schemeverify.errors import unknown_name
from schemeverify.formats.translation import product
from schemeverify.model import limits
from schemeverify.model.expressions import (
    ONE,
    ZERO,
    Constant,
    Expression,
    Kind,
    Symbol,
    apply,
    ceiling,
    constant,
    floor,
    substitute,
    symbols,
)
from schemeverify.model.values import ExpressionError, Rational, read_number, too_large

_ARGUMENTS = {"min": 0, "max": 0, "floor": 1, "ceil": 1, "round": 1, "mod": 2, "pow": 2, "log": 2}
_HIGHEST_PRODUCT = 32
_FINEST = 10 ** (limits.DIGITS // 2)  # leaves digits for the rest of the rate
_DECIMALS = limits.DIGITS - 1  # the most that a numeral can have
_ROUNDED = "some values of pow or log are rounded to doubles, as in PRISM"
_TINY = (
    f"some values of pow are so small that they are rounded to {_DECIMALS} decimals, "
    f"and those below 1e-{_DECIMALS} up to that"
)
_HUGE = (
    f"some values of pow have over {limits.DIGITS} digits, which is the limit; "
    "a state that needs one is reported as a division by zero"
)
_UNDEFINED = apply("//", ONE, ZERO)  # an error only in a state that needs its value


class Functions:
    """Rules have neither powers nor logarithms. These are multiplied out, or tabulated."""

    def __init__(self, values: Mapping[str, Expression], domains: Mapping[str, range]) -> None:
        self._values = values  # of the constants
        self._domains = domains  # of the variables
        self.warnings: dict[str, None] = {}

    def call(self, name: str, arguments: Sequence[Expression]) -> Expression:
        if name not in _ARGUMENTS:
            raise ExpressionError(unknown_name("function", name, _ARGUMENTS))
        if _ARGUMENTS[name] not in (0, len(arguments)):
            raise ExpressionError(
                f"{name} takes {_ARGUMENTS[name]}, not {len(arguments)} arguments"
            )
        if any(argument.kind is Kind.BOOLEAN for argument in arguments):
            raise ExpressionError(f"{name} needs numbers, not true or false")
        first = arguments[0]
        match name:
            case "min" | "max":
                return apply(name, *arguments) if len(arguments) > 1 else first
            case "floor":
                return floor(first)
            case "ceil":
                return ceiling(first)
            case "round":
                return floor(apply("+", first, constant(Fraction(1, 2))))
            case "mod":
                divisor = substitute(arguments[1], self._values)
                if isinstance(divisor, Constant) and divisor.value < 0:
                    raise ExpressionError(f"mod needs a positive divisor, not {divisor.value}")
                return apply("%", *arguments)
        exponent = substitute(arguments[1], self._values)
        times = exponent.value if isinstance(exponent, Constant) else None
        if name == "pow" and isinstance(times, int) and self._can_multiply(first, abs(times)):
            power = product([first] * abs(times))
            return power if times >= 0 else apply("/", ONE, power)
        return self._tabulated(name, [substitute(part, self._values) for part in arguments])

    def _can_multiply(self, base: Expression, times: int) -> bool:
        if times > _HIGHEST_PRODUCT:
            return False
        value = substitute(base, self._values)
        return not (isinstance(value, Constant) and too_large(Fraction(value.value) ** times))

    def _tabulated(self, name: str, arguments: list[Expression]) -> Expression:
        variables = sorted(set().union(*map(symbols, arguments)))
        if lacking := [variable for variable in variables if variable not in self._domains]:
            raise ExpressionError(f"{name} needs {lacking[0]} to have a value or a finite range")
        domains = [self._domains[variable] for variable in variables]
        if not 0 < math.prod(d.stop - d.start for d in domains) <= limits.TABULATED_VALUES:
            raise ExpressionError(
                f"{name} is tabulated, and may have up to {limits.TABULATED_VALUES:,} values"
            )
        meaning = self._power if name == "pow" else self._logarithm
        points = (
            dict(zip(variables, map(constant, p), strict=True)) for p in itertools.product(*domains)
        )
        table = [_value(meaning, [substitute(part, at) for part in arguments]) for at in points]
        if table == [_UNDEFINED]:
            raise ExpressionError(f"this {name} is undefined, or has over {limits.DIGITS} digits")
        return _lookup(list(zip(variables, domains, strict=True)), table)

    def _power(self, base: Rational, exponent: Rational) -> Rational | float:
        rough = math.pow(base, exponent)
        if abs(rough) >= limits.LARGEST:
            self.warnings[_HUGE] = None
        if (whole := int(exponent)) == exponent and abs(whole) <= 4 * limits.DIGITS:
            exact = Fraction(base) ** whole
            if exact.denominator < _FINEST:
                return exact
        # A whole double is taken as exact, unless it underflowed to 0 or is very large.
        if base and not (rough.is_integer() and 0 < abs(rough) < 2**32):
            self.warnings[_ROUNDED] = None
        if (decimal := Fraction(repr(rough))).denominator >= limits.LARGEST:
            self.warnings[_TINY] = None  # never to zero, which would remove a transition
            units = round(decimal * 10**_DECIMALS) or (1 if rough > 0 else -1)
            return Fraction(units, 10**_DECIMALS)
        return rough

    def _logarithm(self, number: Rational, base: Rational) -> Rational | float:
        rough = math.log(number) / math.log(base)
        if abs(whole := round(rough)) <= 4 * limits.DIGITS and Fraction(base) ** whole == number:
            return whole
        self.warnings[_ROUNDED] = None
        return rough


def _value(meaning: Callable[..., Rational | float], arguments: list[Expression]) -> Expression:
    numbers = [argument.value for argument in arguments if isinstance(argument, Constant)]
    try:
        return constant(read_number(meaning(*numbers))) if len(numbers) == 2 else _UNDEFINED
    except (ArithmeticError, ValueError, ExpressionError):
        return _UNDEFINED


def _lookup(axes: list[tuple[str, range]], table: list[Expression]) -> Expression:
    """A binary search of a table in which the last axis varies fastest."""
    if len(set(table)) == 1:
        return table[0]
    (name, domain), *rest = axes
    if len(domain) == 1:
        return _lookup(rest, table)
    half = len(domain) // 2
    cut = half * len(table) // len(domain)
    return apply(
        "if",
        apply("<", Symbol(name, Kind.INTEGER), constant(domain[half])),
        _lookup([(name, domain[:half]), *rest], table[:cut]),
        _lookup([(name, domain[half:]), *rest], table[cut:]),
    )
