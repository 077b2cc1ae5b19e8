"""Which fields of a result are claims that `recheck` decides, and which are only wording.

A field in neither list is reported as not checked wherever it has a value. So a new field is
never passed over in silence: list it among the claims once there is code that decides it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import NamedTuple

from schemeverify.results import (
    advice,
    certificates,
    checks,
    comparisons,
    findings,
    guarantees,
    level_certificates,
    orders,
    summaries,
)
from schemeverify.results.verdicts import Subject


class Fields(NamedTuple):
    claims: tuple[str, ...]
    wording: tuple[str, ...]  # names, advice, and how something was found or why it was not


def _fields(claims: str, wording: str = "") -> Fields:
    return Fields(tuple(claims.split()), tuple(wording.split()))


FIELDS: Mapping[type, Fields] = {
    Subject: _fields("parameters settings fingerprint options", "name title mapping"),
    checks.CheckResult: _fields(
        "model conditions witness scheme for_all diagnosis earlier relevance safe_to_shorten "
        "guarantees",
        "no_witness warnings",
    ),
    findings.Finding: _fields(
        "verdict variant covers counterexample certificate", "method reason obstacle"
    ),
    findings.Counterexample: _fields("kind state prefix first second event shortest parameters"),
    findings.Witness: _fields("event occurrence routing default slow fast parameters"),
    findings.Run: _fields("clocks epoch until routing"),
    checks.Diagnosis: _fields("causes repair"),
    checks.Cause: _fields("kind station text"),
    orders.Question: _fields("faster extra watch rename link"),
    orders.Earlier: _fields(
        "verdict question arguments argument covers covers_ties evidence", "reason"
    ),
    orders.FailureFree: _fields("evidence"),
    orders.Argument: _fields("name verdict hypotheses"),
    orders.Hypothesis: _fields("claim verdict", "detail"),
    orders.Relevance: _fields("triggers graph relevant influencing condition unchanged"),
    summaries.Summary: _fields(
        "states transitions complete events deadlock_count deadlocks never_active "
        "unreachable_states partial_deadlocks",
        "stopped_by mapping",
    ),
    summaries.EventSummary: _fields("name most_clocks lowest_speed highest_speed outcomes"),
    summaries.Deadlock: _fields("state prefix"),
    summaries.PartialDeadlock: _fields("events others state prefix shortest stations"),
    comparisons.Comparison: _fields(
        "small big subscheme inclusion earlier witness for_all guarantees laws", "warnings"
    ),
    comparisons.Inclusion: _fields("verdict covers counterexample", "method reason"),
    comparisons.Exclusion: _fields("kind string event parameters"),
    comparisons.Subscheme: _fields(
        "verdict start map images moves_start conclusion refuted_map", "method reason"
    ),
    guarantees.Guarantee: _fields(
        "level minimize exponential other_laws harm effect by earlier certificate",
        "reason no_effect",
    ),
    advice.Advice: _fields(
        "model goal changes minimize by outside utilisation bottleneck earlier "
        "limiting joint_changes unreached empty overload grows",
        "warnings",
    ),
    advice.Improvement: _fields(
        "level minimize exponential other_laws harm effect by earlier certificate "
        "change of to also no_gain rank slowed",
        "reason no_effect command",
    ),
    guarantees.Harm: _fields("rates factor before after own_rates parameters biases"),
    guarantees.Effect: _fields(
        "before after low high method no_interval truncated time_before time_after curve"
    ),
    guarantees.LawOrder: _fields("order", "reason"),
    level_certificates.Counting: _fields(""),
    level_certificates.Thinning: _fields("leads invariant rank"),
    level_certificates.Polynomial: _fields("power pairs in_turn"),
    level_certificates.TermPair: _fields("exponents coefficients"),
    certificates.Congruence: _fields("states classes"),
    certificates.Exhaustion: _fields("states length"),
    certificates.Weights: _fields("states weights"),
    certificates.Flows: _fields("states classes"),
    certificates.Proof: _fields("invariant obligations relation rank"),
    certificates.Coupling: _fields("roles routed single invariant rank confluence"),
    certificates.Closure: _fields("invariant"),
}


def unlisted(value: object, path: tuple[str, ...] = ()) -> Iterator[str]:
    """The places in a result that say something, and are neither claims nor wording."""
    if is_dataclass(value):
        listed = FIELDS.get(type(value), Fields((), ()))
        for field in fields(value):
            item, place = getattr(value, field.name), (*path, field.name)
            if field.name in listed.claims:
                yield from unlisted(item, place)
            elif field.name not in listed.wording and item not in (None, (), field.default):
                yield ".".join(place)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from unlisted(item, (*path, str(key)))
    elif isinstance(value, tuple) and value and is_dataclass(value[0]):
        for number, item in enumerate(value):
            yield from unlisted(item, (*path, str(number)))
