"""Massey's general disciplines: where a job joins a queue, and which job is served."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import repeat
from typing import Any, Literal, get_args

from immutabledict import immutabledict

from schemeverify.errors import InputError, Place, error_at, excerpt, unknown_name
from schemeverify.formats.fields import Field
from schemeverify.model.expressions import Kind

Queue = tuple[str, ...]  # the classes of the jobs, from the head
Rule = str | Callable[[Any], Iterable[Any]]
Sight = Literal["length", "contents", "queue"]

# Each named rule picks one of these positions in the queue, with equal probabilities.
_NAMED = {"first": slice(1), "last": slice(-1, None), "uniform": slice(None)}


@dataclass(frozen=True)
class Discipline:
    """A rule for insertion and one for deletion, each of which weighs the positions of a queue.

    A rule is "first", "last", "uniform", or a function that returns a weight for each position.
    It is given what it `sees`: the "length", the "contents" as a count for each class, or the
    "queue" as a tuple of classes. For insertion these include the new job, put last. What a rule
    cannot see it cannot depend on, which is how the hypotheses of a product form are checked.
    """

    insertion: Rule
    deletion: Rule
    sees: Sight = "queue"

    def __post_init__(self) -> None:
        if self.sees not in get_args(Sight):
            raise InputError(unknown_name("value of sees", str(self.sees), get_args(Sight)))
        for rule in (self.insertion, self.deletion):
            if not callable(rule) and str(rule) not in _NAMED:
                raise InputError(unknown_name("rule", str(rule), _NAMED))

    @classmethod
    def weighted_sharing(cls, weights: Mapping[str, object]) -> Discipline:
        """Make processor sharing in which a job's share is in proportion to its class's weight.

        Parameters
        ----------
        weights
            A positive number for each class that the station serves.

        Returns
        -------
        Discipline
            The discipline, for a station of `markov.network`.

        Raises
        ------
        InputError
            If a weight is not a positive number.

        Examples
        --------
        >>> import schemeverify as sv
        >>> sharing = sv.markov.Discipline.weighted_sharing({"web": 3, "batch": 1})
        >>> [str(weight) for weight in sharing.deletion(("batch", "web"))]
        ['1', '3']
        """
        if not isinstance(weights, Mapping):
            raise InputError("weights must map classes to numbers")
        exact = {name: _weight(weight, Place("weights") / name) for name, weight in weights.items()}
        for name in (name for name, weight in exact.items() if not weight):
            raise error_at(Place("weights") / name, "a weight must be positive")

        def share(queue: Queue) -> list[Fraction]:
            for name in (name for name in queue if name not in exact):
                raise InputError(f"weights: the class {name!r} has none")
            return [exact[name] for name in queue]

        def beside_its_class(queue: Queue) -> list[bool]:
            """Order does not affect service, and a sorted queue has far fewer states."""
            place = sum(name <= queue[-1] for name in queue[:-1])
            return [position == place for position in range(len(queue))]

        return cls(beside_its_class, share)

    @property
    def symmetric(self) -> bool:
        return self.insertion == self.deletion

    @property
    def depends_on(self) -> Sight:
        return self.sees if callable(self.insertion) or callable(self.deletion) else "length"

    def chances(self, rule: Rule, queue: Queue, place: Place) -> list[tuple[int, Fraction]]:
        """The positions that one of its rules may pick, with their probabilities."""
        if isinstance(rule, str):
            positions = range(len(queue))[_NAMED[rule]]
            return list(zip(positions, repeat(Fraction(1, len(positions)))))
        if self.sees == "contents":
            given = rule(immutabledict(sorted(Counter(queue).items())))
        else:
            given = rule(len(queue) if self.sees == "length" else queue)
        listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        weights = [_weight(item, place) for item in given] if listed else []
        if len(weights) != len(queue) or not (total := sum(weights)):
            raise error_at(
                place,
                f"the queue ({', '.join(queue)}) needs a weight for each position, not all 0, "
                f"but the rule gave {excerpt(repr(given))}",
            )
        return [(position, weight / total) for position, weight in enumerate(weights) if weight]


def _weight(given: object, place: Place) -> Fraction:
    if not isinstance(given, int | Fraction):
        given = Field(given, place).constant({}, Kind.RATIONAL)
    if (weight := Fraction(given)) < 0:
        raise error_at(place, f"the weight {weight} is negative")
    return weight


NAMED_DISCIPLINES = {
    "fifo": Discipline("last", "first"),
    "lifo": Discipline("last", "last"),
    "processor-sharing": Discipline("uniform", "uniform"),
}
