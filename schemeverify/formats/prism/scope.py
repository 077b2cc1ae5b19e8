"""Resolve the names in a PRISM file, and translate its expressions into those of rules.

Constants stay symbols, so that they become parameters. Formulas are written out.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import reduce

from immutabledict import immutabledict
from lark import Token, Tree

from schemeverify.errors import Place, unknown_name
from schemeverify.formats.fields import Field
from schemeverify.formats.prism.functions import Functions
from schemeverify.formats.prism.grammar import Node, Source
from schemeverify.formats.translation import MissingValuesError, Names, written
from schemeverify.model import limits
from schemeverify.model.expressions import (
    FALSE,
    TRUE,
    Constant,
    Expression,
    Kind,
    Symbol,
    apply,
    constant,
    negation,
    substitute,
    symbols,
)
from schemeverify.model.syntax import is_name
from schemeverify.model.values import ExpressionError, read_decimal

Renaming = immutabledict[str, str]
AS_WRITTEN: Renaming = immutabledict()

_KINDS = {"int": Kind.INTEGER, "bool": Kind.BOOLEAN}  # the other types are kinds of double
# Placeholders for constants with no value. Rules infer a parameter's kind from its value.
_STAND_INS: dict[Kind, int | str] = {Kind.INTEGER: 2, Kind.RATIONAL: "1/2", Kind.BOOLEAN: True}
_FROM_THE_LEFT = "a^b^c is read as (a^b)^c, since PRISM's operators group from the left"


class Scope:
    def __init__(
        self, source: Source, settings: Mapping[str, object], open_names: Collection[str]
    ) -> None:
        self.source = source
        self._settings = settings
        self._open = open_names
        self.names = Names(is_name)
        self._spellings: dict[str, str] = {}  # 'inf' and 'if' are names in PRISM alone
        self.constants: dict[str, Node] = {}
        self.formulas: dict[str, Node] = {}
        self.variables: dict[str, Symbol] = {}
        self.parameters: dict[str, int | str] = {}  # each after those that it uses
        self.values: dict[str, Expression] = {}  # of the parameters, in terms of the open ones
        self.domains: dict[str, range] = {}
        self.functions = Functions(self.values, self.domains)
        self._meanings: dict[tuple[str, Renaming], Expression | None] = {}

    def declare(self, name: str, where: Node | Token) -> str:
        if name in self._spellings:
            raise self.source.error(where, f"{name!r} is declared twice")
        self._spellings[name] = self.names.fresh(name)
        return self._spellings[name]

    def spelling(self, name: str) -> str:
        return self._spellings[name]

    def bind_constants(self, may_lack: Collection[str]) -> None:
        known = [self.spelling(name) for name in self.constants]
        for name in (*self._settings, *self._open):
            if name not in known:
                place = Field(name, Place(self.source.file))
                raise place.error(unknown_name("constant", name, known))
        unset = [self.spelling(n) for n, node in self.constants.items() if not node.children[2]]
        if lacking := [n for n in unset if n not in (*self._settings, *self._open, *may_lack)]:
            flags = " ".join(f"--set {name}=VALUE" for name in lacking)
            error = MissingValuesError(
                f"{self.source.file}: the file gives no value to {', '.join(lacking)}; add {flags}"
            )
            error.names = tuple(lacking)
            raise error
        for node in self.constants.values():
            self.meaning(node.children[1], AS_WRITTEN)

    def value(self, expression: Expression) -> Expression:
        """With the constants filled in, but for those that are open."""
        return substitute(expression, self.values)

    def varies(self, expression: Expression) -> bool:
        """Whether it depends on the state."""
        return not symbols(expression) <= self.values.keys()

    def read(
        self, node: Node, kind: Kind | None, renaming: Renaming = AS_WRITTEN, depth: int = 0
    ) -> Expression:
        """A double may stand for an int; rules refuse it once its value is known not to be one."""
        result = self._expression(node, renaming, depth)
        if kind and (kind is Kind.BOOLEAN) != (result.kind is Kind.BOOLEAN):
            raise self.source.error(node, f"expected {kind.value}, found {result.kind.value}")
        return result

    def fixed(
        self, node: Node, kind: Kind | None, renaming: Renaming = AS_WRITTEN, depth: int = 0
    ) -> Expression:
        if self.varies(result := self.read(node, kind, renaming, depth)):
            raise self.source.error(node, "this must be constant, but depends on a variable")
        return result

    def meaning(self, token: Token, renaming: Renaming, depth: int = 0) -> Expression:
        name = str(token)
        if name not in self.formulas:  # a formula is written out first, and renamed afterwards
            name, renaming = renaming.get(name, name), AS_WRITTEN
        if name in self.variables:
            return self.variables[name]
        if name not in self._spellings:
            raise self.source.error(token, unknown_name("name", name, self._spellings))
        if (key := (name, renaming)) not in self._meanings:
            self._meanings[key] = None
            if name in self.formulas:
                self._meanings[key] = self.read(self.formulas[name], None, renaming, depth + 1)
            else:
                self._meanings[key] = self._constant(self.constants[name], depth + 1)
        if (meaning := self._meanings[key]) is None:
            raise self.source.error(token, f"{name} is defined in terms of itself")
        return meaning

    def _constant(self, node: Node, depth: int) -> Symbol:
        declared, token, definition = node.children
        name, kind = self.spelling(token), _KINDS.get(declared or "int", Kind.RATIONAL)
        if definition:
            value = self.fixed(definition, kind if declared else None, depth=depth)
            kind = kind if declared else value.kind
        if definition and name not in self._open:
            self.parameters[name] = written(value)
        else:
            self.parameters[name] = _STAND_INS[kind]
            value = Field(_STAND_INS[kind], Place()).expression({})
        if name in self._settings:
            setting = Field(self._settings[name], Place(self.source.file, (f"setting {name}",)))
            value = constant(setting.constant({}, kind))
            if not definition and name not in self._open:
                self.parameters[name] = written(value)
        self.values[name] = value = Symbol(name, kind) if name in self._open else self.value(value)
        if isinstance(value, Constant) and not kind.admits(value.kind):
            raise self.source.error(token, f"{name} is an int, but its value is {value.value}")
        return Symbol(name, kind)

    def _expression(self, node: Node, renaming: Renaming, depth: int) -> Expression:
        if depth > limits.NESTING:
            cause = f"nested more than {limits.NESTING} deep, which is the limit"
            raise self.source.error(node, cause)
        if node.data == "name":
            return self.meaning(node.children[0], renaming, depth)
        words = [str(child) for child in node.children if isinstance(child, Token)]
        trees = [child for child in node.children if isinstance(child, Tree)]
        if words == ["func"] and trees[0].data == "name":
            words = [str(trees.pop(0).children[0])]
        parts = [self._expression(tree, renaming, depth + 1) for tree in trees]
        try:
            if node.data == "call" and parts:
                return self.functions.call(renaming.get(words[0], words[0]), parts)
            if node.data == "power":
                if len(parts) > 2:
                    self.functions.warnings[_FROM_THE_LEFT] = None
                return reduce(lambda *pair: self.functions.call("pow", pair), parts)
            return _combine(str(node.data), words, parts)
        except ExpressionError as error:
            raise self.source.error(node, str(error).partition("; write")[0]) from None


def _combine(rule: str, words: list[str], parts: list[Expression]) -> Expression:
    match rule:
        case "number":
            return constant(read_decimal(words[0]))
        case "true" | "false":
            return TRUE if rule == "true" else FALSE
        case "call":
            raise ExpressionError(f"{words[0]} has no arguments")
        case "conditional":
            return apply("if", *parts)
        case "implication":
            return apply("or", negation(parts[0]), parts[1])
        case "equivalence":
            return reduce(lambda a, b: apply("==", apply("and", a), apply("and", b)), parts)
        case "disjunction" | "conjunction":
            return apply("or" if rule == "disjunction" else "and", *parts)
        case "denial":
            return negation(parts[0])
        case "negative":
            return apply("neg", *parts)
        case "sum":
            signed = zip(words, parts[1:], strict=True)
            return apply("+", parts[0], *(apply("neg", p) if s == "-" else p for s, p in signed))
    result = parts[0]
    for word, part in zip(words, parts[1:], strict=True):
        result = apply("==" if word == "=" else word, result, part)
    return result
