"""The ways to weaken a source file in one place, and how to put one into a running program."""

import ast
import gc
import importlib
import re
import tomllib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType

from tests.support.paths import ROOT

_FINITE = ("decide", "diamonds", "enumeration", "flows", "local", "weights")
TRUSTED = [
    "verification/trusted/*.py",
    "scheme/smt/*.py",
    *(f"verification/conditions/{name}.py" for name in _FINITE),
]
BOUNDARIES = {ast.Lt: ast.LtE, ast.Gt: ast.GtE, ast.LtE: ast.Lt, ast.GtE: ast.Gt}
NAME_LENGTH = 60


def weakenings(node):
    """Each is a description, and what to put in the node's place."""
    if isinstance(node, ast.Compare) and type(node.ops[0]) in BOUNDARIES:
        swapped = [BOUNDARIES[type(node.ops[0])](), *node.ops[1:]]
        yield f"boundary of {ast.unparse(node)}", ast.Compare(node.left, swapped, node.comparators)
    if isinstance(node, ast.BoolOp):
        for n, value in enumerate(node.values):
            rest = node.values[:n] + node.values[n + 1 :]
            yield f"drop {ast.unparse(value)}", ast.BoolOp(node.op, rest) if rest[1:] else rest[0]
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "z3.And" and node.args[1:]:
        for n, value in enumerate(node.args):
            rest = node.args[:n] + node.args[n + 1 :]
            yield f"drop {ast.unparse(value)}", ast.Call(node.func, rest, [])
    acts = isinstance(node, ast.Expr) and not isinstance(node.value, ast.Constant)
    if acts or isinstance(node, ast.Raise | ast.AugAssign):
        text = ast.unparse(node)
        # Counting work decides nothing, and mypy shows that `assert_never` is not reached.
        if not re.match(r"[\w.]*budget\.|assert_never", text):
            # Unlike `pass`, this leaves the function the same free variables.
            yield f"skip {text}", ast.If(ast.Constant(False), [node], [])


@dataclass(frozen=True)
class Mutant:
    """Its name has no line number, so that it stays when other lines change."""

    name: str
    path: Path
    line: int
    node: int
    choice: int

    def install(self):
        """Give every function of the file its mutated code, for the rest of this process."""
        module = ".".join(self.path.relative_to(ROOT).with_suffix("").parts)
        importlib.import_module(module)
        codes = {(it.co_qualname, it.co_firstlineno): it for it in _nested(self._compiled())}
        for it in gc.get_objects():
            if type(it) is FunctionType and it.__code__.co_filename == str(self.path):
                place = it.__code__.co_qualname, it.__code__.co_firstlineno
                it.__code__ = codes.get(place, it.__code__)  # the mutant may have dropped a lambda

    def _compiled(self):
        tree = _parsed(self.path)
        target, choice = list(ast.walk(tree))[self.node], self.choice

        class Mutator(ast.NodeTransformer):
            def visit(self, node):
                if node is target:
                    return ast.copy_location(list(weakenings(node))[choice][1], node)
                return self.generic_visit(node)

        return compile(ast.fix_missing_locations(Mutator().visit(tree)), self.path, "exec")


def mutants_in(patterns):
    paths = {path for pattern in patterns for path in (ROOT / "schemeverify").glob(pattern)}
    return [mutant for path in sorted(paths) for mutant in _mutants_of(path)]


def _mutants_of(path):
    tree, seen = _parsed(path), Counter()
    numbers = {node: number for number, node in enumerate(ast.walk(tree))}
    for function in _outermost_functions(tree):
        for node in sorted(ast.walk(function), key=lambda it: getattr(it, "lineno", 0)):
            for choice, (description, _) in enumerate(weakenings(node)):
                name = f"{path.stem}.{function.name}: {description[:NAME_LENGTH].rstrip()}"
                seen[name] += 1
                name += f" #{seen[name]}" if seen[name] > 1 else ""
                yield Mutant(name, path, node.lineno, numbers[node], choice)


def harmless_mutants():
    """For the name of each mutant that may survive, the reason why it can give no wrong result."""
    files = sorted(Path(__file__).with_name("harmless").glob("*.toml"))
    tables = (tomllib.loads(file.read_text(encoding="utf-8")) for file in files)
    groups = (group for table in tables for group in table["harmless"])
    return {name: group["why"] for group in groups for name in group["mutants"]}


def _parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def _outermost_functions(scope):
    for node in scope.body:
        if isinstance(node, ast.FunctionDef):
            yield node
        elif isinstance(node, ast.ClassDef):
            yield from _outermost_functions(node)


def _nested(code):
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
