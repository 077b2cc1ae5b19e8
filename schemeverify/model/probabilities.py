"""Probabilities that were meant to sum to 1, and miss it because they were rounded."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from schemeverify.errors import excerpt
from schemeverify.model import limits
from schemeverify.model.expressions import Constant, Expression, Operation, apply, constant
from schemeverify.model.values import Rational, simplest

# With two decimals, a sum of 0.99 is as likely to be a slip of the pen as rounding.
_FEWEST_DECIMALS = 3
# With this many decimals, a sum just short of 1 is rounding, not an intended chance of leaving.
_MANY_DECIMALS = 5
# Arithmetic in doubles spoils the digits after these.
_DOUBLE_DECIMALS = 15
_LARGEST_DENOMINATOR = 1000


def unrounded(
    chances: Sequence[Rational], *, may_fall_short: bool = False
) -> list[Rational] | None:
    """What was meant, if the sum misses 1 by rounding alone; otherwise None.

    That is the simple fractions which the decimals stand for, or else the decimals divided by
    their sum. Where a sum `may_fall_short` on purpose, it takes more to show that it was rounded.
    """
    total = Fraction(sum(chances))
    if total == 1 or not chances or min(chances) < 0:
        return None
    decimals = min(max(map(_decimals, chances)), _DOUBLE_DECIMALS)
    unit = Fraction(1, 10**decimals)
    # A rounded number may have dropped one trailing zero. Any shorter number is taken as exact.
    rounded = sum(_decimals(chance) >= decimals - 1 for chance in chances)
    if decimals < _FEWEST_DECIMALS or abs(total - 1) > rounded * unit:
        return None
    simple = [_simple(chance, decimals) for chance in chances]
    if sum(simple) == 1:
        return simple
    if may_fall_short and total < 1 and decimals < _MANY_DECIMALS:
        return None
    if abs(total - 1) >= rounded * unit / 2:
        return None
    return [simplest(Fraction(chance, total)) for chance in chances]


def unrounded_expressions(chances: Sequence[Expression]) -> tuple[Sequence[Expression], str | None]:
    """The same for constants, or for cases of them under one condition; with a warning or None."""
    varying = [chance for chance in chances if not isinstance(chance, Constant)]
    if not varying:
        given = [Fraction(chance.value) for chance in chances if isinstance(chance, Constant)]
        if meant := unrounded(given):
            return [*map(constant, meant)], rounding_warning(given, meant)
        return chances, None
    tests = {
        c.operands[0] if isinstance(c, Operation) and c.operator == "if" else None for c in varying
    }
    if len(tests) > 1 or (test := tests.pop()) is None:
        return chances, None
    (then, first), (otherwise, second) = (
        unrounded_expressions([c.operands[n] if isinstance(c, Operation) else c for c in chances])
        for n in (1, 2)
    )
    if not (first or second):
        return chances, None
    return [apply("if", test, *case) for case in zip(then, otherwise, strict=True)], first or second


def rounding_warning(given: Sequence[Rational], meant: Sequence[Rational]) -> str:
    gap = Fraction(sum(given)) - 1
    reading = "scaled to sum to 1"
    if all(chance.denominator <= _LARGEST_DENOMINATOR for chance in meant):
        reading = f"read as {excerpt(', '.join(map(str, meant)))}"
    return (
        f"the probabilities sum to 1 {'+' if gap > 0 else '-'} {float(abs(gap)):.2g}, "
        f"which is taken for rounding; they are {reading}"
    )


def _decimals(chance: Rational) -> int:
    """The length of its decimal numeral. A fraction such as 1/3 has none, and was not rounded."""
    return next((n for n in range(limits.DIGITS) if 10**n % chance.denominator == 0), 0)


def _simple(chance: Rational, decimals: int) -> Rational:
    """The fraction that it was rounded or cut from, if one is too simple to be a coincidence."""
    own = min(_decimals(chance), decimals)
    if own < decimals - 1 and own < 2 * _FEWEST_DECIMALS:
        return chance  # much shorter than the others, like 0.25 beside 0.3333, so exact
    simple = Fraction(chance).limit_denominator(min(_LARGEST_DENOMINATOR, 2 * 3 ** (own - 1) + 2))
    return simplest(simple) if 0 < simple < 1 and abs(simple - chance) * 10**own < 1 else chance
