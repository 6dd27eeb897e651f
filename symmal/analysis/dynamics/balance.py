"""Flows that do not balance. Each finding is a likely typo, not a proof of one: a model may mean it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symmal.algebra.forms import total
from symmal.algebra.identities import is_zero
from symmal.analysis.dynamics.claims import Line, Printed
from symmal.analysis.dynamics.subject import Subject
from symmal.analysis.terms import Term
from symmal.errors import listed
from symmal.trees import leaves


@dataclass(frozen=True, repr=False)
class Imbalance(Printed):
    """`terms` are (state, term of its equation), and add up to `excess` where 0 was to be expected."""

    terms: tuple[tuple[sp.Expr, sp.Expr], ...]
    excess: sp.Expr
    message: str

    def _lines(self) -> Iterator[Line]:
        yield (self.message,)


def imbalances(subject: Subject) -> list[Imbalance]:
    found = [*_broken_laws(subject)] or [*_broken_contacts(subject), *_broken_transfers(subject)]
    return list({frozenset(imbalance.terms): imbalance for imbalance in found}.values())


def _imbalance(terms: list[Term], cause: str) -> Imbalance:
    shown = listed(f"{term.expression} in d{term.state}/dt" for term in terms)
    pairs = tuple((term.state, term.expression) for term in terms)
    return Imbalance(pairs, total(term.expression for term in terms), f"Check {shown}: {cause}.")


def _broken_laws(subject: Subject) -> Iterator[Imbalance]:
    for law in subject.system.laws:
        weights = {x: law.combination.diff(x) for x in subject.held(law.combination)}
        left, last = subject.collected(weights), list(weights)[-1]
        on_law = {last: last + (law.total - law.combination) / weights[last]}
        excess = total(coefficient * part.xreplace(on_law) for part, coefficient in left.items())
        if not is_zero(excess):
            own = [t for x in weights for t in subject.terms.by_owner[x.name] if t.part in left]
            if set(leaves(*left.values())) & set(leaves(law.total)):  # births balance the deaths that all states share
                own = [
                    t
                    for t in own
                    if t.part != 1 and not t.rate_names <= set(map(str, leaves(left.get(sp.S.One, last))))
                ] or own
            found = _imbalance(own, f"{law.combination} = {law.total} is declared, but the total changes by {excess}")
            yield Imbalance(found.terms, excess, found.message)


def _broken_contacts(subject: Subject) -> Iterator[Imbalance]:
    """What leaves by one kind of contact should arrive. An extra factor, such as a yield, is taken to be meant."""
    counters = set(subject.states) - set(leaves(*subject.rates.values()))
    contacts: dict[object, list[Term]] = {}
    for term in (term for term in subject.terms.all if len(term.needs) > 1 and term.state not in counters):
        contacts.setdefault(term.needs, []).append(term)
    for terms in contacts.values():
        gains, losses = [t for t in terms if t.is_gain], [t for t in terms if not t.is_gain and t.owner in t.needed]
        is_infection = any(x in subject.core for term in terms for x in subject.held(term.part))
        if not gains or is_zero(sp.Add(*(term.expression for term in terms))):
            continue
        if not losses and len(gains) > 1 and len({gain.expression for gain in gains}) == 1:
            yield _imbalance(gains, "the same flow is gained twice and never lost, so a sign may be wrong")
        elif len(gains) == len(losses) == 1 and _differ_by_slip(subject, gains[0], losses[0], is_infection):
            yield _imbalance([*losses, *gains], "what one state loses is not what the other gains")


def _differ_by_slip(subject: Subject, gain: Term, loss: Term, is_infection: bool) -> bool:
    if gain.state == loss.state:
        return False
    if gain.part != loss.part:
        return gain.resembles(loss)
    enters_disease = is_infection and gain.state in subject.core and loss.state not in subject.core
    is_yield = loss.rate_names < gain.rate_names or gain.rate_names < loss.rate_names
    lacks_divisor = sp.denom(gain.coefficient) != sp.denom(loss.coefficient) and bool(gain.rate_names)
    return enters_disease and (lacks_divisor or not is_yield)


def _broken_transfers(subject: Subject) -> Iterator[Imbalance]:
    """A gain in proportion to an infected state should be one of its losses, unless it is shedding or a birth."""
    terms, used = subject.terms, set(leaves(*subject.rates.values()))
    for gain in (gain for gain in terms.gains if gain.part in subject.states and gain.part != gain.state):
        is_birth = any(g.coefficient == gain.coefficient and g.part == gain.state for g in terms.by_owner[gain.owner])
        if is_birth or any(
            g.coefficient == gain.coefficient and g is not gain and g.state == gain.state for g in terms.gains
        ):
            continue
        donors = terms.donors(gain)
        spare = [t for t in terms.losses_like(gain) if not any(t in terms.donors(g) for g in terms.gains)]
        if donors and all(d.rate_names == gain.rate_names for d in donors) and gain.rate_names:
            if (
                subject.signs(sp.Add(gain.coefficient, *(d.coefficient for d in donors))) == 1
                and gain.state not in subject.core
            ):
                yield _imbalance([*donors, gain], "more arrives than leaves")
        elif (
            not donors
            and gain.part in subject.infected
            and gain.state not in subject.core
            and _holds_hosts(subject, gain.state, used)
        ):
            yield _imbalance([*spare, gain], f"{gain.state} gains what {gain.part} does not lose")


def _holds_hosts(subject: Subject, state: sp.Expr, used: set[sp.Expr]) -> bool:
    """Whether a state looks like a compartment, rather than an immune response or a level of awareness."""
    own = subject.terms.by_owner[state.name]
    acts = any(
        state.name in subject.terms.held(t.part) and len(t.needs) > 1 and state.name in t.needed
        for t in subject.terms.all
    )
    damps = any(
        state in subject.held(t.part) and state.name not in t.needed and len(subject.held(t.part)) < len(subject.states)
        for t in subject.terms.all
    )
    return not acts and not damps and (state in used or state.name[0] in "Rr") and bool(own)
