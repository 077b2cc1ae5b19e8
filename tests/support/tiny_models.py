"""Models of one variable, and questions about two runs of them."""

from immutabledict import immutabledict

import schemeverify as sv
from schemeverify.budget import Budget
from schemeverify.results.certificates import Coupling, Role
from schemeverify.results.orders import Question
from schemeverify.verification.comparison.coupling_invariants import CouplingInvariantSearch
from schemeverify.verification.trusted.coupled_rules import CoupledRules
from schemeverify.verification.trusted.order_question import order_question


def model(most=1, *more, **events):
    """Each event is the inside of a TOML table. `n` is the state, and `i` is induced."""
    lines = ["induced = ['i']", "parameters.k = 1", "assume = ['k >= 1']", *more]
    lines.append(f"variables.n = {{initial = 0, min = 0{f', max = {most}' * bool(most)}}}")
    return sv.loads("\n".join([*lines, *(f"events.{e} = {{{it}}}" for e, it in events.items())]))


def coin(heads="", tails="", names="xy", chance="1/2"):
    sides = zip(names, (chance, f"1 - ({chance})"), (heads, tails), strict=True)
    rows = (f"{{name = '{n}', probability = '{p}', update = {{{u}}}}}" for n, p, u in sides)
    return f"outcomes = [{', '.join(rows)}]"


def chain(length):
    return sv.from_function(lambda n: {"a": n + 1} if n < length else {}, initial=0, events=["a"])


def asked(small, big=None, *, faster="", extra="", watch=None, for_all="", **names):
    question = Question(tuple(faster), tuple(extra), tuple(watch or small.events), **names)
    return order_question(small, big, question, for_all)


def proved(question, coupling):
    search = CouplingInvariantSearch(
        CoupledRules(question, coupling), question.watched_induced, Budget()
    )
    return search.prove(Budget()) is not None


def race(small, big, roles, watch=None, *, routed="", single="", delays=True):
    """`delays` says that simulation, on one routing, can show the claim to be false."""
    roles = dict(zip(small.events, map(Role, roles.split()), strict=True))
    faster, extra = ([e for e in roles if roles[e] is role] for role in (Role.LED, Role.EXTRA))
    outcomes = immutabledict.fromkeys(routed, ("x", "y"))
    coupling = Coupling(immutabledict(roles), outcomes, tuple(single))
    return asked(small, big, faster=faster, extra=extra, watch=watch), coupling, delays


PLAIN = model(a="")
SET, TOGGLE, ONCE = "update.n = 1", "update.n = '1 - n'", "when = 'n == 0', update.n = 1"
UP, COUNT = "update.n = 'min(n + 1, 2)'", "update.n = 'n + 1'"
BEFORE, AFTER = "update.i = 'n == 0'", "update.i = 'n == 1'"
TWO, QUICK = model(a="clocks = 2"), model(a="speed = 2")
TIRING = model(a=f"clocks = 2, speed = '2 - n', {SET}")
XY, UV = model(a=coin("i = 1")), model(a=coin(names="uv"))
BIASED = model(a=coin("i = 1", chance="1/3"))
FLICKERING = model(a="when = 'n == 0'", b=TOGGLE)
