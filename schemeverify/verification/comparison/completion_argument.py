"""Prove that no event is later where machines fail only while they work.

`trusted.completion_times` has the argument. It leaves a question about the networks without
failures, which any of the other arguments may answer.
"""

from __future__ import annotations

from collections.abc import Callable

from immutabledict import immutabledict

from schemeverify.results.orders import Argument, Earlier, FailureFree, Hypothesis
from schemeverify.results.verdicts import Verdict, conjunction
from schemeverify.verification.trusted import completion_times
from schemeverify.verification.trusted.order_question import OrderQuestion

NAME = "the completion-time argument"

_NETWORKS = "each station that fails is a single server, and fails only while it works"
_CHANGE = "each job meets the same failures in both runs, or none in the fast one"
_FAILURE_FREE = "without failures no watched event is later, if shorter repairs are shorter service"


def by_completion_times(
    asked: OrderQuestion, decide: Callable[[OrderQuestion], Earlier] | None = None
) -> tuple[Argument, FailureFree | None]:
    """`decide` answers the question without failures. With none, that is left open."""
    obstacles = {
        _NETWORKS: next(completion_times.obstacles_in_networks(asked), None),
        _CHANGE: next(completion_times.obstacles_in_change(asked), None),
    }
    last, proof = Hypothesis(_FAILURE_FREE, Verdict.UNKNOWN), None
    if decide and not any(obstacles.values()):
        failure_free = completion_times.failure_free_question(asked)
        earlier = decide(failure_free)
        if earlier.verdict is not Verdict.HOLDS:
            last = Hypothesis(
                _FAILURE_FREE, Verdict.UNKNOWN, "no proof was found in the work allowed"
            )
        elif obstacle := next(
            completion_times.obstacles_in_proof(asked, failure_free, earlier.evidence), None
        ):
            last = Hypothesis(_FAILURE_FREE, Verdict.UNKNOWN, obstacle)
        else:
            last = Hypothesis(_FAILURE_FREE, Verdict.HOLDS, f"by {earlier.argument}")
            parts = earlier.evidence.items()
            proof = FailureFree(
                immutabledict((n, part) for n, part in parts if not isinstance(part, FailureFree))
            )
    hypotheses = (
        *(
            Hypothesis(c, Verdict.FAILS if why else Verdict.HOLDS, why)
            for c, why in obstacles.items()
        ),
        last,
    )
    return Argument(NAME, conjunction(h.verdict for h in hypotheses), hypotheses), proof
