"""Print a goal's values with enough digits to tell them apart, and no more than are known."""

from __future__ import annotations

import math
import sys
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from schemeverify.model.values import show_decimal

_FEWEST = 3
DIGITS_OF_TABLES = 6


def exact(number: int | Fraction) -> str:
    """As a decimal if it has one, such as 9.3, and otherwise as a fraction."""
    return show_decimal(number) or str(number)


def rounded(value: float | Fraction, digits: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    number = Context(digits, rounding).divide(*Fraction(value).as_integer_ratio())
    return number.quantize(_unit(number, digits), context=Context(digits)) if number else number


def show_number(number: Decimal) -> str:
    return f"{number:,f}" if -7 < number.adjusted() < 12 else f"{number:e}"


def about(value: float) -> str:
    """An estimate that has no interval of its own."""
    return f"about {show_number(rounded(value, 2))}"


def briefly(change: float) -> str:
    """A change, most often a percentage, to three digits, or to two if it is below 1."""
    return show_number(rounded(change, 3 if abs(change) >= 1 else 2))


def told_apart(
    before: float | Fraction, after: float | Fraction, most: int, *, bounds: bool = False
) -> tuple[str, str]:
    """Bounds are rounded towards each other, so that they are still bounds."""
    ways = (ROUND_CEILING, ROUND_FLOOR) if before < after else (ROUND_FLOOR, ROUND_CEILING)
    first, second = ways if bounds else (ROUND_HALF_EVEN, ROUND_HALF_EVEN)
    for digits in range(_FEWEST, most + 1):
        one, other = rounded(before, digits, first), rounded(after, digits, second)
        if before == after or (one < other if before < after else one > other):
            break
    return show_number(one), show_number(other)


def interval(low: float, high: float) -> tuple[str, str]:
    """Rounded outwards, at the second digit of its width."""
    if not (width := high - low or high):
        return "0", "0"
    unit = _unit(Decimal(width), 2)
    ends = Decimal(low).quantize(unit, ROUND_FLOOR), Decimal(high).quantize(unit, ROUND_CEILING)
    return show_number(ends[0] + 0), show_number(ends[1] + 0)  # adding turns -0 into 0


def _unit(number: Decimal, digits: int) -> Decimal:
    return Decimal(1).scaleb(number.adjusted() + 1 - digits)


def trusted_digits(number: float, error: float | None, most: int = 9) -> str:
    """Format only the digits that the error bound supports, so the last is off by at most one."""
    if not error:
        return f"{number:.{most}g}"
    error = min(error, sys.float_info.max / 4)
    digits = (
        math.floor(math.log10(abs(number))) + 1 - math.ceil(math.log10(2 * error)) if number else 0
    )
    if digits < 1:
        return f"0 to within {1.05 * (abs(number) + error):.1e}"
    return f"{number:.{min(digits, most)}g}"
