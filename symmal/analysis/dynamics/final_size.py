"""The final size of an epidemic in which susceptibles are never replaced.

Let dS_k/dt = -S_k b_k·x and dx/dt = -Σ p_k dS_k/dt - V x for the infected states x. Integrating both from 0 to
infinity, where x ends at 0, gives ln(S_k(0)/S_k(∞)) = b_k V^-1 (x(0) + Σ p_j (S_j(0) - S_j(∞))).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import sympy as sp

from symmal.algebra.forms import gathered, tidy
from symmal.algebra.identities import is_zero
from symmal.algebra.linearisation import Linearisation, Undefined
from symmal.algebra.rational import TooLarge
from symmal.analysis.dynamics.claims import FINAL_SIZE, PROVED, Claim, Claimed, Line
from symmal.analysis.dynamics.field import VectorField
from symmal.analysis.dynamics.positive import compact
from symmal.analysis.dynamics.reproduction import Reproduction
from symmal.analysis.dynamics.subject import Rates, Subject, assumed
from symmal.analysis.dynamics.totals import conservation_laws, with_constant_totals
from symmal.analysis.next_generation import require_decay, transitions
from symmal.errors import InputError, NotEstablished, listed
from symmal.trees import names_in

_NEWTON_STEPS = 200


@dataclass(frozen=True, repr=False)
class FinalSize(Claimed):
    """One relation for each susceptible state, between the symbols in `start` and `end`."""

    relations: tuple[sp.Basic, ...]
    through_r0: tuple[sp.Basic, ...]
    """The same when very few are infected at first, written with the `numbers` where that is shorter."""
    numbers: Mapping[sp.Symbol, sp.Expr]
    start: Mapping[sp.Expr, sp.Symbol]
    end: Mapping[sp.Expr, sp.Symbol]
    claim: Claim
    final: Mapping[str, float] = field(default_factory=dict)
    """With values, the susceptibles that remain."""
    attack_rate: float | None = None
    """With values, the share of all initial susceptibles that is ever infected."""

    def _lines(self) -> Iterator[Line]:
        yield from ((relation.lhs, " = ", relation.rhs) for relation in self.relations)
        yield from (("With few infected at first, ", r.lhs, " = ", r.rhs) for r in self.through_r0)
        yield from ((f"{name} ends at {value:.6g}",) for name, value in self.final.items())
        yield from [(f"The attack rate is {self.attack_rate or 0:.6g}.",)] * bool(self.final)
        yield from self.claim._lines()


def final_size(subject: Subject) -> FinalSize:
    subject.require_autonomous()
    if not subject.core:
        raise NotEstablished("There is no final size, because no disease was found. Name it, as in infected: I.")
    rates, signs = with_constant_totals(subject, settling=False), Reproduction(subject).signs.copy()
    hosts = [x for x in subject.held(sp.Tuple(*(rates[x] for x in subject.core))) if x not in subject.core]
    forces = {S: _linear(subject, compact(-rates[S] / S), f"d{S}/dt is not -{S} times") for S in hosts}
    shares = {S: {x: _share(subject, rates, x, S) for x in subject.core} for S in hosts}
    V = {
        x: _linear(
            subject, -rates[x] - sp.Add(*(shares[S][x] * rates[S] for S in hosts)), f"d{x}/dt is not infection plus"
        )
        for x in subject.core
    }
    moves = transitions(V, subject.core)
    flows = [*(b for row in (*forces.values(), *shares.values(), *moves.edges.values()) for b in row.values())]
    if not hosts or any(signs(flow) not in (0, 1) for flow in flows) or not require_decay(moves, signs):
        raise NotEstablished("There is no final size relation, because the epidemic is not known to end.")
    taken = [law.total for law in conservation_laws(subject)]
    start = {x: subject.symbol(f"{x}_start", taken) for x in (*hosts, *subject.core)}
    end = {S: subject.symbol(f"{S}_end") for S in hosts}
    try:
        times = {S: moves.solve({x: p for x, p in shares[S].items() if p != 0}, signs) for S in hosts}
        times |= {x: moves.solve({x: sp.S.One}, signs) for x in subject.core}
    except TooLarge:
        raise NotEstablished("The final size relation is too long to write. Use simulate instead.") from None
    effects = {
        S: {y: tidy(gathered(b * t.get(x, 0) for x, b in forces[S].items())) for y, t in times.items()} for S in hosts
    }
    amounts = {y: start[y] - end.get(y, 0) for y in times}
    reproduction = Reproduction(subject)

    def relation(S: sp.Expr, sizes: Rates) -> sp.Basic:
        return sp.Eq(sp.log(start[S] / end[S]), sp.Add(*(c * amounts[y] for y, c in sizes.items())), evaluate=False)

    reason = "susceptibles are never replaced, and are infected in proportion to the infected states"
    return FinalSize(
        tuple(relation(S, effects[S]) for S in hosts),
        tuple(relation(S, {y: reproduction.written(effects[S][y]) for y in hosts}) for S in hosts),
        reproduction.numbers,
        start,
        end,
        Claim(
            f"The epidemic ends, and leaves {listed(hosts)} at this value", PROVED, reason, FINAL_SIZE, assumed(signs)
        ),
    )


def _linear(subject: Subject, expression: sp.Expr, fault: str) -> dict[sp.Expr, sp.Expr]:
    """The coefficients of the infected states, if the expression is linear in those alone."""
    point = {x: sp.Integer(x not in subject.core) for x in subject.states}
    try:
        gradient = Linearisation(point, [x.name for x in subject.core], subject.signs).gradient(expression)
        if is_zero(expression - sp.Add(*(variable.state * entry for variable, entry in gradient.items()))):
            return {variable.state: compact(entry) for variable, entry in gradient.items()}
    except Undefined:
        pass
    raise NotEstablished(
        f"There is no final size relation, because {fault} a linear function of the infected states. It needs an "
        'epidemic without births or loss of immunity. simulate(..., summary="final") gives the number.'
    )


def _share(subject: Subject, rates: Rates, infected: sp.Expr, host: sp.Expr) -> sp.Expr:
    share = compact(rates[infected].diff(host) / -rates[host].diff(host)) if rates[host] != 0 else sp.S.Zero
    return sp.S.Zero if subject.held(share) else share


def with_numbers(found: FinalSize, field: VectorField) -> FinalSize:
    """Newton's method from S(∞) = 0 rises to the least solution, since the equations are convex."""
    subject, numbers = field.subject, field.numbers
    start = field.anchor
    if start is None or not any(start[S] > 0 for S in found.end):
        raise InputError(f"The final size needs the initial value of {listed(found.end)}. Pass initial={{...}}.")
    values = {
        law.total.name: _total(law.weights, start)
        for law in conservation_laws(subject)
        if law.total.is_Symbol and law.total not in subject.system.parameters
    }
    values |= {symbol.name: start[x] for x, symbol in found.start.items()}
    numbers.require(names_in(*found.relations))
    first = np.array([start[S] for S in found.end])

    def exponents(left: np.ndarray) -> np.ndarray:
        evaluate = field.evaluator(values | dict(zip(map(str, found.end.values()), left, strict=True)))
        return np.array([evaluate(relation.rhs) for relation in found.relations])

    base = exponents(0 * first)
    slopes = np.array([exponents(1e-100j * unit).imag * 1e100 for unit in np.eye(len(first))]).T
    left = 0 * first
    for _ in range(_NEWTON_STEPS):
        image = first * np.exp(-base - slopes @ left)
        step = np.linalg.lstsq(np.eye(len(left)) + image[:, None] * slopes, image - left)[0]
        left = np.minimum(left + np.maximum(step, 0), first)
    final = {S.name: float(value) for S, value in zip(found.end, left, strict=True)}
    return replace(found, final=final, attack_rate=float(1 - left.sum() / first.sum()))


def _total(weights: Rates, state: Mapping[sp.Expr, float]) -> float:
    return sum(float(weight) * state[x] for x, weight in weights.items())
