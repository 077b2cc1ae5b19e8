"""Every public name is documented in NumPy's style, and the examples run."""

import ast
import doctest
import inspect
import re
import textwrap

import pytest

import schemeverify as sv

PUBLIC = {name: getattr(sv, name) for name in sv.__all__}
PUBLIC |= {f"markov.{name}": getattr(sv.markov, name) for name in sv.markov.__all__}
MEMBERS = {f"Model.{name}": it for name, it in vars(sv.Model).items() if not name.startswith("_")}
FUNCTIONS = {name: it for name, it in (PUBLIC | MEMBERS).items() if inspect.isfunction(it)}
FUNCTIONS["markov.Discipline.weighted_sharing"] = sv.markov.Discipline.weighted_sharing
CLASSES = {name: it for name, it in PUBLIC.items() if inspect.isclass(it)}
PROPERTIES = {name: it.fget for name, it in MEMBERS.items() if isinstance(it, property)}

# Any other function must say what it raises.
RAISE_NOTHING = {
    "catalog",
    "Model.describe",
    "Model.located",
    "Model.repeat",
    "Model.show",
}
SLOW = {"advise", "html", "markov.product_form", "markov.steady", "simulate", "sweep"}


def written_docstring(thing):
    """From the source, since a class may inherit a docstring or be given one by `dataclass`."""
    return ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]) or ""


def sections_of(thing):
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", written_docstring(thing), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries_of(section):
    """The names that have an indented description under them."""
    heads = re.findall(r"^(\S.*)\n    \S", section, flags=re.MULTILINE)
    return [name.lstrip("*") for head in heads for name in head.split(", ")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_takes_returns_and_raises(name):
    sections = sections_of(FUNCTIONS[name])
    parameters = set(inspect.signature(FUNCTIONS[name]).parameters) - {"self"}
    assert sorted(entries_of(sections.get("Parameters", ""))) == sorted(parameters)
    assert entries_of(sections.get("Returns", ""))
    assert bool(entries_of(sections.get("Raises", ""))) == (name not in RAISE_NOTHING)


@pytest.mark.parametrize(
    "name", [pytest.param(it, marks=[pytest.mark.slow] * (it in SLOW)) for it in FUNCTIONS]
)
def test_a_function_has_an_example_that_runs(name):
    text = sections_of(FUNCTIONS[name]).get("Examples", "")
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert f".{name.split('.')[-1]}(" in text
    assert any(example.want for example in test.examples)
    report = []
    assert not doctest.DocTestRunner().run(test, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("name", CLASSES | PROPERTIES)
def test_a_class_or_property_says_what_it_is(name):
    thing = (CLASSES | PROPERTIES)[name]
    assert written_docstring(thing)
    for field in entries_of(sections_of(thing).get("Attributes", "")):
        assert hasattr(thing, field) or field in thing.__dataclass_fields__
