"""Local stability in symbols, by the Routh-Hurwitz criterion."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import sympy as sp

from symmal.algebra import graphs
from symmal.algebra.forms import length
from symmal.algebra.hurwitz import lienard_chipart
from symmal.algebra.linearisation import Linearisation, Undefined
from symmal.algebra.signs import Signs
from symmal.analysis import characteristic
from symmal.analysis.characteristic import ALWAYS, FAILS, REQUIRED, Factor, HurwitzCondition
from symmal.analysis.dynamics import claims
from symmal.analysis.dynamics.claims import CHECKED, NOT_ESTABLISHED, PROVED, Claim, Claimed, Line
from symmal.analysis.dynamics.positive import Positive, compact, positive_equilibrium
from symmal.analysis.dynamics.subject import Rates, Subject, assumed
from symmal.analysis.dynamics.totals import ConservationLaw, essential
from symmal.analysis.next_generation import Rows
from symmal.errors import SymmalError, listed
from symmal.evaluation import Evaluator
from symmal.trees import names_in

_LARGEST_BLOCK = 5
_LONGEST_JACOBIAN = 300
_SAMPLES = 500


@dataclass(frozen=True, repr=False)
class EndemicStability(Claimed):
    """Routh-Hurwitz at an equilibrium where every state is positive. The fields after `claim` may be empty."""

    claim: Claim
    laws: tuple[ConservationLaw, ...] = ()
    """Each removed one state, and an eigenvalue equal to minus its decay."""
    rates: Rates = field(default_factory=dict)
    """The reduced system."""
    stars: Mapping[sp.Expr, sp.Symbol] = field(default_factory=dict)
    """The positive symbol for each state's value at the equilibrium."""
    relations: Rates = field(default_factory=dict)
    """What the equilibrium equations give for some of those symbols or of the parameters."""
    jacobian: sp.ImmutableMatrix | None = None
    factors: tuple[Factor, ...] = ()
    """Of the characteristic polynomial."""
    conditions: tuple[HurwitzCondition, ...] = ()
    focus: sp.Basic | None = None
    """For two states, when a stable equilibrium is a focus rather than a node: trace² < 4 det."""

    def _lines(self) -> Iterator[Line]:
        yield from self.claim._lines()
        if self.claim.proved:
            yield from (("  ", symbol, " = ", value) for symbol, value in self.relations.items())
            yield from ((f"  {c.name} = ", c.expression, " > 0") for c in self.conditions)
            yield from [("  It is a focus if ", self.focus, ", and else a node.")] * (self.focus is not None)


def jacobian(rates: Rates, point: Rates, signs: Signs) -> Rows:
    """The nonzero entries. Raises Undefined."""
    at = Linearisation(point, [x.name for x in rates], signs)
    return {x: {variable.state: entry for variable, entry in at.gradient(rate).items()} for x, rate in rates.items()}


def judged(subject: Subject, J: Rows, signs: Signs) -> tuple[list[Factor], list[HurwitzCondition]] | None:
    """The factors of the characteristic polynomial and their conditions, or None if a block is too large."""
    J = {x: {y: entry for y, entry in row.items() if signs(entry) != 0} for x, row in J.items()}
    for block in graphs.components(J):
        size = sum(length(J[x][y]) for x in block for y in block if y in J[x])
        if len(block) > _LARGEST_BLOCK or (len(block) > 1 and size > _LONGEST_JACOBIAN):
            return None
    factors = characteristic.factors(J, characteristic.eigenvalue_symbol(subject.system))
    conditions = [
        HurwitzCondition(name, compact(e), {1: ALWAYS, -1: FAILS}.get(signs(e) or 0, REQUIRED), f.states, f.polynomial)
        for f in factors
        for name, e in lienard_chipart(f.coefficients).items()
    ]
    return factors, conditions


@functools.lru_cache(maxsize=32)
def endemic_stability(subject: Subject) -> EndemicStability:
    subject.require_autonomous()
    reduced = essential(subject, settling=True)
    fixed = " at fixed totals" * any(law.conserved for law in reduced.laws)
    statement = f"An equilibrium with every state positive is locally asymptotically stable{fixed}"
    star = positive_equilibrium(subject, essential(subject).rates, essential(subject).eliminated)
    if star.obstacle is not None:
        reason = f"there is none: d{star.obstacle}/dt is never 0 where all states are positive"
        return EndemicStability(Claim(statement, NOT_ESTABLISHED, reason))
    try:
        J = _reduced_jacobian(subject, reduced.rates, reduced.eliminated, star)
    except Undefined as error:
        return EndemicStability(Claim(statement, NOT_ESTABLISHED, error.message))
    factors, conditions = judged(subject, J, subject.signs) or ([], [])
    claim = Claim(statement, *_verdict(subject, J, conditions, star), claims.ROUTH_HURWITZ, assumed(subject.signs))
    matrix = characteristic.dense(J, list(J))
    focus = None
    if len(J) == 2:
        determinant = compact(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0])
        focus = sp.Lt(compact(-matrix.trace()) ** 2, 4 * determinant, evaluate=False)
    parts = (reduced.laws, reduced.rates, star.stars, star.relations, matrix, tuple(factors), tuple(conditions))
    return EndemicStability(claim, *parts, focus)


def _reduced_jacobian(subject: Subject, rates: Rates, eliminated: Rates, star: Positive) -> Rows:
    """By the chain rule from the full system, so that an eliminated state keeps its positive symbol."""
    full = jacobian({x: subject.rates[x] for x in (*rates, *eliminated)}, {}, subject.signs)
    moves = {y: {y: sp.S.One, **{z: value.diff(y) for z, value in eliminated.items()}} for y in rates}
    entries = {x: {y: sp.Add(*(full[x].get(z, 0) * k for z, k in moves[y].items())) for y in rates} for x in rates}
    return {x: {y: star.value(entry) for y, entry in row.items() if entry != 0} for x, row in entries.items()}


def _verdict(subject: Subject, J: Rows, conditions: Sequence[HurwitzCondition], star: Positive) -> tuple[str, str]:
    if conditions and all(condition.always_holds for condition in conditions):
        return PROVED, "each Routh-Hurwitz condition is a sum of positive terms there"
    if any(condition.status == FAILS for condition in conditions):
        return NOT_ESTABLISHED, "a Routh-Hurwitz condition never holds there, so it is unstable"
    why = "its Routh-Hurwitz conditions " + ("have terms of both signs" if conditions else "are too long to write")
    growth = _sampled_growth(J, subject.signs)
    if len(growth) and (growth < -1e-12).all():
        return CHECKED, f"{why}, but it is stable at each of {len(growth)} random points"
    if star.is_exact and (growth > 1e-9).any():
        why = "it is unstable at some values"
    return NOT_ESTABLISHED, f"{why}; equilibria(values=...) decides for given values"


def _sampled_growth(J: Rows, signs: Signs) -> np.ndarray:
    """The largest real part of an eigenvalue, over the largest modulus, at values spread over several decades."""
    names = names_in(*(entry for row in J.values() for entry in row.values()))
    bound = set(names_in(*(assumption.positive for assumption in signs.assumed)))
    points = {n: v if n in bound else v**4 for n, v in signs.sample([*names, "~"], _SAMPLES).items()}
    evaluate = Evaluator(points)
    rows = [[evaluate(J[x].get(y, sp.S.Zero)) + 0 * points["~"] for y in J] for x in J]
    matrices = np.array(rows).transpose(2, 0, 1)
    roots = np.linalg.eigvals(matrices[np.isfinite(matrices).all(axis=(1, 2))])
    return roots.real.max(axis=1) / np.abs(roots).max(axis=1, initial=1e-300)


def of_state(
    subject: Subject, state: Rates, is_family: bool, is_short: bool
) -> tuple[bool | None, Claim, tuple[sp.Expr, ...]]:
    """Whether an equilibrium in symbols is stable wherever it exists, the claim, and its eigenvalues if rational."""
    stable = f"It is locally asymptotically stable{' at fixed totals' * bool(essential(subject).laws)}"
    if is_family:
        return False, Claim("It is not asymptotically stable", PROVED, "other equilibria lie arbitrarily near"), ()
    if 0 not in state.values() and subject.core and (general := endemic_stability(subject).claim).proved:
        return True, replace(general, statement=stable), ()
    found = None
    if is_short:
        try:
            found = judged(subject, jacobian(essential(subject).rates, state, subject.signs), subject.signs)
        except Undefined as error:
            return None, Claim(stable, NOT_ESTABLISHED, error.message), ()
    factors, conditions = found or ([], [])
    eigenvalues = tuple(-f.coefficients[1] for f in factors) if all(f.degree == 1 for f in factors) else ()
    verdict, claim = _judged_state(subject, state, stable, conditions)
    return verdict, claim, eigenvalues and (*eigenvalues, *[sp.S.Zero] * (len(subject.states) - len(eigenvalues)))


def _judged_state(
    subject: Subject, state: Rates, stable: str, conditions: Sequence[HurwitzCondition]
) -> tuple[bool | None, Claim]:
    def proved(statement: str, reason: str) -> Claim:
        return Claim(statement, PROVED, reason, claims.ROUTH_HURWITZ, assumed(subject.signs))

    if any(condition.status == FAILS for condition in conditions):
        return False, proved("It is unstable", "a Routh-Hurwitz condition never holds")
    required = [condition.expression for condition in conditions if not condition.always_holds]
    if conditions and not required:
        return True, proved(stable, "every Routh-Hurwitz condition holds")
    free = subject.disease_free
    if free and state.items() <= free.state.items() and has_threshold(subject):
        reason = "the uninfected states are stable by themselves, and the infected block is exactly when R0 < 1"
        statement = f"{stable} if R0 < 1, and unstable if R0 > 1"
        return None, Claim(statement, PROVED, reason, claims.NEXT_GENERATION, assumed(subject.threshold.signs))
    if required and 0 not in map(subject.signs, required) and sum(map(length, required)) < 60:
        shown = listed(f"{expression} > 0" for expression in dict.fromkeys(required))
        return None, proved(f"{stable} if {shown}", "those are its Routh-Hurwitz conditions")
    if 0 not in state.values() and subject.core:
        return None, replace(endemic_stability(subject).claim, statement=stable)
    cause = "an eigenvalue has real part 0" if 0 in map(subject.signs, required) else "its conditions are too long"
    return None, Claim(stable, NOT_ESTABLISHED, f"{cause}; equilibria(values=...) gives its eigenvalues")


@functools.lru_cache(maxsize=32)
def has_threshold(subject: Subject) -> bool:
    """Whether it is proved that, at fixed totals, only infection can make the disease-free state unstable."""
    try:
        threshold = subject.threshold
        if threshold.r0() == sp.oo or threshold.disease_free.doubts:
            return False
        reduced = essential(subject)
        others = {x: rate for x, rate in reduced.rates.items() if x not in subject.infected}
        found = judged(subject, jacobian(others, threshold.disease_free.state, threshold.signs), threshold.signs)
    except SymmalError:
        return False
    ends = all(threshold.V[x].get(x, 0) != 0 for x in subject.infected if x in reduced.rates)
    is_whole = not set(reduced.eliminated) & set(subject.core)
    return ends and is_whole and found is not None and all(condition.always_holds for condition in found[1])
