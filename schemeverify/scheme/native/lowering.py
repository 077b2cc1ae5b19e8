"""Translate a kernel to LLVM's language.

Numba would take seconds to infer what is known here beforehand: every value is an integer, a float
or an array of them, and a variable keeps the type of its first value. Only the statements that the
kernels use are known; any other is an error.

The simulator's event loop takes 0.5 s of CPU time to compile in each process, and no file is
written. Numba takes 10 s for it wherever it has no copy on disk, and 0.3 s just to be imported.
Array indexes are checked only in the tests.
"""

from __future__ import annotations

import ast
import builtins
import inspect
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from llvmlite import ir

from schemeverify.scheme.native.intrinsics import lowest_bit, prefetch

WORD, FLOAT = ir.IntType(64), ir.DoubleType()
OUT_OF_BOUNDS = -(2**63)  # what a kernel returns for a bad index, if indexes are checked
_INT = ir.IntType(32)

_ARITHMETIC = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.BitAnd: "and_",
    ast.BitOr: "or_",
    ast.BitXor: "xor",
    ast.LShift: "shl",
    ast.RShift: "ashr",
}
_FLOAT_ARITHMETIC = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_SIGNS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


class Array(NamedTuple):
    items: ir.Value
    shape: tuple[ir.Value, ...]
    checked: bool


class _Loop(NamedTuple):
    onward: ir.Block
    out: ir.Block


def lower(kernel: Callable[..., int], function: ir.Function, arguments: Sequence[Any]) -> None:
    """Give `function` the body of `kernel`, with its parameters bound to `arguments`."""
    builder = ir.IRBuilder(function.append_basic_block())
    start = function.append_basic_block()
    builder.branch(start)
    builder.position_at_end(start)
    builder.ret(_Call(builder, kernel, arguments).result())


def _known(thing: Any) -> Any:
    if isinstance(thing, float):
        return FLOAT(thing)
    return WORD(int(thing)) if isinstance(thing, int) else thing


@cache
def _definition(function: Callable[..., Any]) -> Any:
    return ast.parse(inspect.getsource(function)).body[0]


class _Call:
    """One call of a Python function, written out in place."""

    def __init__(self, builder: ir.IRBuilder, function: Any, arguments: Sequence[Any]) -> None:
        self._builder = builder
        self._function = function
        self._fixed: dict[str, Any] = {}  # arrays, tuples and compiled rules
        self._cells: dict[str, ir.Value] = {}  # numbers, which may be assigned to
        self._results = 0  # how many numbers it returns
        self._loops: list[_Loop] = []
        self._exit = builder.append_basic_block()
        for parameter, value in zip(_definition(function).args.args, arguments, strict=True):
            if getattr(value, "type", None) in (WORD, FLOAT):
                self._store(parameter.arg, value)
            else:
                self._fixed[parameter.arg] = value

    def result(self) -> Any:
        self._block(_definition(self._function).body, self._exit)
        self._builder.position_at_end(self._exit)
        found = [self._builder.load(self._cells[f"return {n}"]) for n in range(self._results)]
        return found[0] if len(found) == 1 else found

    def _store(self, name: str, value: ir.Value) -> None:
        if name not in self._cells:
            with self._builder.goto_entry_block():
                self._cells[name] = self._builder.alloca(value.type)
        self._builder.store(value, self._cells[name])  # it refuses a value of another type

    def _block(self, statements: Sequence[ast.stmt], then: ir.Block) -> None:
        for statement in statements:
            self._statement(statement)
        if not self._builder.block.is_terminated:
            self._builder.branch(then)

    def _statement(self, node: ast.stmt) -> None:
        builder = self._builder
        match node:
            case ast.Expr(ast.Constant(str())):
                pass
            case ast.Expr(call):
                self._value(call)
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                self._assign(target, self._value(value))
            case ast.AugAssign(target, operator, value):
                self._assign(target, self._value(ast.BinOp(target, operator, value)))
            case ast.Return(ast.expr() as value):
                found = self._value(value)
                parts = found if isinstance(found, list) else [found]
                self._results = len(parts)
                for number, part in enumerate(parts):
                    self._store(f"return {number}", part)
                builder.branch(self._exit)
            case ast.Break():
                builder.branch(self._loops[-1].out)
            case ast.Continue():
                builder.branch(self._loops[-1].onward)
            case ast.If(test, body, otherwise):
                yes, no, after = (builder.append_basic_block() for _ in range(3))
                self._branch(test, yes, no)
                for block, statements in ((yes, body), (no, otherwise)):
                    builder.position_at_end(block)
                    self._block(statements, after)
                builder.position_at_end(after)
            case ast.While(test, body, []):
                self._loop(lambda inside, out: self._branch(test, inside, out), body)
            case ast.For(target, ast.Call(ast.Name("range"), [_] | [_, _] as ends), body, []):
                self._count(target, *[WORD(0), *map(self._value, ends)][-2:], body=body)
            case _:
                raise self._unknown(node)

    def _loop(self, enter: Callable[[ir.Block, ir.Block], None], body: list[ast.stmt]) -> None:
        builder = self._builder
        head, inside, out = (builder.append_basic_block() for _ in range(3))
        builder.branch(head)
        builder.position_at_end(head)
        enter(inside, out)
        builder.position_at_end(inside)
        self._loops.append(_Loop(head, out))
        self._block(body, head)
        self._loops.pop()
        builder.position_at_end(out)

    def _count(self, target: ast.expr, *ends: ir.Value, body: list[ast.stmt]) -> None:
        builder, (start, stop) = self._builder, ends
        self._store(name := f"for {len(self._loops)}", start)
        counter = self._cells[name]

        def enter(inside: ir.Block, out: ir.Block) -> None:
            number = builder.load(counter)
            builder.cbranch(builder.icmp_signed("<", number, stop), inside, out)
            builder.position_at_end(inside)
            builder.store(builder.add(number, WORD(1)), counter)
            self._assign(target, number)

        self._loop(enter, body)

    def _branch(self, test: ast.expr, yes: ir.Block, no: ir.Block) -> None:
        builder = self._builder
        match test:
            case ast.BoolOp(operator, [*earlier, last]):
                for part in earlier:
                    onward = builder.append_basic_block()
                    ways = (onward, no) if isinstance(operator, ast.And) else (yes, onward)
                    self._branch(part, *ways)
                    builder.position_at_end(onward)
                self._branch(last, yes, no)
            case ast.UnaryOp(ast.Not(), operand):
                self._branch(operand, no, yes)
            case _:
                builder.cbranch(self._truth(test), yes, no)

    def _truth(self, test: ast.expr) -> ir.Value:
        match test:
            case ast.Compare(left, [sign], [right]):
                return self._compare(_SIGNS[type(sign)], self._value(left), self._value(right))
        return self._compare("!=", self._value(test), WORD(0))

    def _compare(self, sign: str, left: ir.Value, right: ir.Value) -> ir.Value:
        builder = self._builder
        if left.type == right.type == WORD:
            return builder.icmp_signed(sign, left, right)
        compare = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered  # as for nan
        return compare(sign, self._float(left), self._float(right))

    def _float(self, value: ir.Value) -> ir.Value:
        return value if value.type == FLOAT else self._builder.sitofp(value, FLOAT)

    def _assign(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Tuple(targets):
                for each, part in zip(targets, value, strict=True):
                    self._assign(each, part)
            case ast.Name(name):
                self._store(name, value)
            case ast.Subscript(array, index):
                item = self._item(array, index)
                if (kind := item.type.pointee) == FLOAT:
                    self._builder.store(self._float(value), item)
                else:
                    self._builder.store(self._builder.trunc(value, kind), item)
            case _:
                raise self._unknown(target)

    def _item(self, name: ast.expr, index: ast.expr, *, read: bool = True) -> ir.Value:
        builder, array, found = self._builder, self._value(name), self._value(index)
        indexes, offset = found if isinstance(found, list) else [found], None
        for position, length in zip(indexes, array.shape, strict=True):
            if array.checked and read:
                with builder.if_then(builder.icmp_unsigned(">=", position, length)):
                    builder.ret(WORD(OUT_OF_BOUNDS))
            offset = builder.add(builder.mul(offset, length), position) if offset else position
        return builder.gep(array.items, [offset])

    def _value(self, node: ast.expr) -> Any:
        builder = self._builder
        match node:
            case ast.Constant(number):
                return _known(number)
            case ast.Tuple(parts):
                return [*map(self._value, parts)]
            case ast.UnaryOp(ast.USub(), operand):
                value = self._value(operand)
                return builder.fneg(value) if value.type == FLOAT else builder.neg(value)
            case ast.Name(name) if name in self._fixed:
                return self._fixed[name]
            case ast.Name(name) if name in self._function.__code__.co_varnames:
                return builder.load(self._cells[name])
            case ast.Name(name):
                return _known(self._function.__globals__.get(name, getattr(builtins, name, None)))
            case ast.Attribute(record, field):
                return _known(getattr(self._value(record), field))
            case ast.Subscript(array, index):
                item = builder.load(self._item(array, index))
                return item if item.type == FLOAT else builder.sext(item, WORD)
            case ast.Compare():
                return builder.zext(self._truth(node), WORD)
            case ast.BinOp(left, operator, right):
                return self._operate(type(operator), self._value(left), self._value(right))
            case ast.Call(callee, arguments, []):
                return self._call(self._value(callee), arguments)
        raise self._unknown(node)

    def _operate(self, operator: type[ast.operator], left: ir.Value, right: ir.Value) -> ir.Value:
        builder = self._builder
        if operator is ast.Div or FLOAT in (left.type, right.type):
            operate = getattr(builder, _FLOAT_ARITHMETIC[operator])
            return operate(self._float(left), self._float(right))
        if operator is ast.FloorDiv:  # by a positive number; the processor rounds towards zero
            rounded_up = builder.icmp_signed("<", builder.srem(left, right), WORD(0))
            return builder.sub(builder.sdiv(left, right), builder.zext(rounded_up, WORD))
        return getattr(builder, _ARITHMETIC[operator])(left, right)

    def _call(self, callee: Any, arguments: list[ast.expr]) -> Any:
        builder = self._builder
        if callee is prefetch:
            item = builder.bitcast(self._item(*arguments, read=False), WORD.as_pointer())
            kind = ir.FunctionType(ir.VoidType(), [item.type, _INT, _INT, _INT])
            hint = builder.module.declare_intrinsic("llvm.prefetch.p0", (), kind)
            return builder.call(hint, [item, _INT(0), _INT(3), _INT(1)])  # to read, keep, as data
        values = [*map(self._value, arguments)]
        if isinstance(callee, ir.Value):
            items = [value.items if isinstance(value, Array) else value for value in values]
            return builder.call(callee, items)
        if callee is lowest_bit:
            return builder.cttz(*values, ir.IntType(1)(1))
        if callee is len:
            return values[0].shape[0]
        if callee is float:
            return self._float(*values)
        if callee is int:
            return values[0] if values[0].type == WORD else builder.fptosi(values[0], WORD)
        if callee in (min, max):
            first, second = values
            better = self._compare("<" if callee is min else ">", second, first)
            return builder.select(better, second, first)
        return _Call(builder, callee, values).result()

    def _unknown(self, node: ast.AST) -> NotImplementedError:
        return NotImplementedError(f"{self._function.__name__}: {ast.unparse(node)}")
