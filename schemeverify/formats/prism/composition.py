"""Find the modules that synchronise on each action.

They are all those that use the action, unless a `system` block says otherwise.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

from schemeverify.errors import unknown_name
from schemeverify.formats.prism.grammar import Node
from schemeverify.formats.prism.program import Program
from schemeverify.model import limits


class Action(NamedTuple):
    label: str
    parties: tuple[tuple[str, str], ...]  # each module, and its own name for the action
    hidden: bool = False
    # It can never synchronise, but is kept because it also blocks modules that are composed later.
    blocked: bool = False


def actions_of(program: Program) -> list[Action]:
    if not (system := program.only("system")):
        return reduce(_parallel, (_own(program, module) for module in program.modules), [])
    parts = [system]
    for part in parts:
        parts += (child for child in part.children if not isinstance(child, str))
    members = [part.children[0] for part in parts if part.data == "member"]
    for member in members:
        if member not in program.modules:
            cause = unknown_name("module", str(member), program.modules)
            raise program.scope.source.error(member, cause)
    if sorted(members) != sorted(program.modules):
        raise program.scope.source.error(system, "this block must name every module just once")
    return [action for action in _process(program, system.children[-1], 0) if not action.blocked]


def _own(program: Program, module: str) -> list[Action]:
    labels = dict.fromkeys(command.label for command in program.modules[module])
    return [Action(label, ((module, label),)) for label in labels if label]


def _process(program: Program, node: Node, depth: int) -> list[Action]:
    if depth > limits.NESTING:
        cause = f"nested more than {limits.NESTING} deep, which is the limit"
        raise program.scope.source.error(node, cause)
    if node.data == "member":
        return _own(program, str(node.children[0]))
    words = [child.children for child in node.children if child.data in ("names", "arrow")]
    parts = (child for child in node.children if child.data not in ("names", "arrow"))
    actions, *others = (_process(program, part, depth + 1) for part in parts)
    if node.data == "hidden":
        return [a._replace(hidden=True) if a.label in words[0] else a for a in actions]
    if node.data == "renamed":
        names = {str(old): str(new) for old, new in words}
        return [a._replace(label=names.get(a.label, a.label)) for a in actions]
    shared = {"process": None, "interleaved": set[str]()}.get(node.data, set().union(*words))
    for other in others:
        actions = _parallel(actions, other, shared)
        if len(actions) > limits.COMBINATIONS:
            cause = f"more than {limits.COMBINATIONS:,} ways to synchronise, which is the limit"
            raise program.scope.source.error(node, cause)
    return actions


def _parallel(
    left: list[Action], right: list[Action], shared: set[str] | None = None
) -> list[Action]:
    if shared is None:
        shared = {a.label for a in left if not a.hidden} & {a.label for a in right if not a.hidden}
    partners: dict[str, list[Action]] = {label: [] for label in shared}
    alone: list[Action] = []
    for action in right:
        (alone if action.hidden else partners.get(action.label, alone)).append(action)
    joint = []
    for action in left:
        if action.hidden or action.label not in shared:
            joint.append(action)
            continue
        joint += [
            Action(action.label, action.parties + p.parties, blocked=action.blocked or p.blocked)
            for p in partners[action.label]
        ]
    lost = (a for a in (*left, *right) if not a.hidden and a.label in shared)
    met = {action.label for action in joint if not action.hidden}
    return joint + alone + [a._replace(blocked=True) for a in lost if a.label not in met]
