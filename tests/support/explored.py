"""Tiny schemes, written as tables or as their strings, and already explored."""

from schemeverify import from_function
from schemeverify.budget import Budget
from schemeverify.scheme.graph import Scheme


def explored(table, max_states=100):
    """`table` gives what `from_function` takes for each state. The initial state comes first."""
    model = from_function(lambda s: table.get(s, {}), initial=next(iter(table)), events=list("abc"))
    scheme = Scheme(model)
    scheme.explore(max_states, Budget())
    return scheme


def tree(*strings):
    """The table in which just these strings and their prefixes are feasible."""
    table = {}
    for string in strings:
        for n, event in enumerate(string):
            table.setdefault(string[:n], {})[event] = string[: n + 1]
    return table


def spelled(example):
    """The two strings of a counterexample, as letters."""
    return tuple("".join(step.event for step in it) for it in (example.first, example.second))
