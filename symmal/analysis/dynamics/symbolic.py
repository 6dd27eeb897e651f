"""Equilibria in symbols, for generic positive parameters: closed forms, or else one polynomial."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import sympy as sp

from symmal.algebra.elimination import Branch, Elimination
from symmal.algebra.forms import inequality, length
from symmal.algebra.identities import is_zero
from symmal.algebra.implicit import Implicit
from symmal.algebra.rational import TooLarge, factored
from symmal.algebra.signs import Signs
from symmal.analysis.dynamics import local
from symmal.analysis.dynamics.claims import NOT_ESTABLISHED, PROVED, Claim
from symmal.analysis.dynamics.descartes import endemic_polynomial
from symmal.analysis.dynamics.equilibria import EndemicPolynomial, Equilibria, Equilibrium, contains, outermost
from symmal.analysis.dynamics.forces import Equations, polynomial_form
from symmal.analysis.dynamics.reproduction import Reproduction
from symmal.analysis.dynamics.subject import Rates, Subject, assumed, without_counters
from symmal.analysis.dynamics.totals import conservation_laws
from symmal.errors import listed

_MOST_BRANCHES = 40
_LONGEST = 4000


@dataclass
class _Solved:
    formulas: list[Rates] = field(default_factory=list)
    polynomials: list[EndemicPolynomial] = field(default_factory=list)
    gaps: int = 0
    """Branches with neither a closed form nor a polynomial."""


@functools.lru_cache(maxsize=32)
def _solved(subject: Subject) -> tuple[Reproduction, _Solved, Claim]:
    subject.require_autonomous()
    reproduction = Reproduction(subject)
    rates, laws = without_counters(subject.rates, subject.laws)
    fixed = [law for law in conservation_laws(subject) if law.weights in laws]
    best = _Solved(gaps=_MOST_BRANCHES + 1)
    for with_forces in (True, False):
        with contextlib.suppress(TooLarge):
            form = polynomial_form(subject, list(rates), [law.combination - law.total for law in fixed], with_forces)
            if best.gaps:
                best = min(best, _Solver(reproduction, form, list(rates)).solved(), key=lambda found: found.gaps)
    totals = f" with {listed(f'{law.combination} = {law.total}' for law in fixed)}" if fixed else ""
    statement = f"These{', with the roots,' * bool(best.polynomials)} are all the nonnegative equilibria{totals}"
    if best.gaps:
        reason = "some have no closed form that is within reach; equilibria(values=...) finds them in numbers"
        return reproduction, best, Claim(statement, NOT_ESTABLISHED, reason)
    reason = "exact elimination leaves no other case, unless the parameters obey some equation"
    return reproduction, best, Claim(statement, PROVED, reason, assuming=assumed(reproduction.signs))


def symbolic_equilibria(subject: Subject) -> Equilibria:
    reproduction, solved, claim = _solved(subject)
    formulas = [solved.formulas[k] for k in outermost(solved.formulas)]
    pairs = [(own, own) for own in formulas]
    if subject.disease_free:
        point = subject.disease_free.state
        holding = [own for own in formulas if contains(own, point)]
        kept = without_counters(subject.rates, subject.laws)[0]
        pairs = [pair for pair in pairs if pair[0] not in holding]
        if holding or not subject.disease_free.doubts:
            pairs.insert(0, ({x: point[x] for x in kept}, holding[0] if holding else {}))
    found = [e for state, family in pairs if (e := _described(subject, reproduction, state, family))]
    return Equilibria(sorted(found, key=lambda e: e.endemic), claim, reproduction.numbers, solved.polynomials)


class _Solver:
    def __init__(self, reproduction: Reproduction, form: Equations, states: list[sp.Expr]) -> None:
        self._reproduction = reproduction
        self._form = form
        self._states = states
        self._elimination = Elimination(form.equations, form.ranks, reproduction.signs)
        self._found = _Solved()

    def solved(self) -> _Solved:
        for count, branch in enumerate(self._elimination.branches(self._form.nonzero)):
            if count == _MOST_BRANCHES:
                self._found.gaps += 1
                break
            try:
                self._found.formulas += list(self._formulas(branch))
            except TooLarge:
                self._found.gaps += 1
        return self._found

    def _formulas(self, branch: Branch) -> Iterator[Rates]:
        elimination = self._elimination
        held = {k for product in branch.equations for k in elimination.held(product[0])}
        if branch.is_abandoned or len(held) > 1 or len(branch.equations) > 1:
            raise TooLarge
        solved = elimination.formulas(branch)
        if any(self._reproduction.signs(value) == -1 for value in solved.values()):
            return
        state = {x: solved.get(x, x) for x in self._states}
        unknown = elimination.field.unknowns[min(held)] if held else None
        strays = set(self._form.meanings) - {unknown}
        if any(f in solved or f == unknown for f in self._form.opaque) or any(v.has(*strays) for v in state.values()):
            raise TooLarge
        if unknown is None:
            yield {x: _compact(value) for x, value in state.items()}
            return
        coefficients = [elimination.expression(c) for c in elimination.coefficients(branch.equations[0][0], *held)]
        meaning = self._form.meanings.get(unknown, unknown)
        if len(coefficients) > 3 or self._is_endemic(state):
            polynomial = endemic_polynomial(self._reproduction, unknown, meaning, coefficients[::-1], state)
            self._found.polynomials.append(polynomial)
        for root in _quadratic_roots(coefficients, self._reproduction.signs) if len(coefficients) == 3 else ():
            yield {x: value.xreplace({unknown: root}) for x, value in state.items()}

    def _is_endemic(self, state: Rates) -> bool:
        return any(state.get(x) != 0 for x in self._reproduction.core)


def _quadratic_roots(coefficients: list[sp.Expr], signs: Signs) -> list[sp.Expr]:
    c, b, a = coefficients if signs(coefficients[2]) != -1 else (-x for x in coefficients)
    discriminant = b**2 - 4 * a * c
    if signs(discriminant) == -1:
        return []
    # With a > 0, the smaller root is negative if the roots' sum or product is.
    both = not (signs(a) == 1 and (signs(b) in (0, 1) or signs(c) == -1))
    return [(-b + sign * sp.Pow(discriminant, sp.S.Half)) / (2 * a) for sign in (1, -1)[: 1 + both]]


def _compact(value: sp.Expr) -> sp.Expr:
    with contextlib.suppress(TooLarge):
        return factored(value)
    return value


def _described(subject: Subject, reproduction: Reproduction, state: Rates, family: Rates) -> Equilibrium | None:
    """None if it is never nonnegative."""
    is_short = max(map(length, state.values())) <= _LONGEST and not any(map(_has_radical, state.values()))
    through = {x: reproduction.written(v) if is_short and v.args else v for x, v in state.items()}
    conditions = _conditions(reproduction, through, is_short)
    if conditions is None:
        return None
    counters = {x: rate.xreplace(state) for x, rate in subject.rates.items() if x not in state}
    resting = {x: x for x, rate in counters.items() if is_zero(rate)}
    endemic = any(state.get(x, 1) != 0 for x in subject.core)
    is_family = any(x == value for x, value in family.items())
    stable, claim, eigenvalues = local.of_state(subject, state, is_family, is_short)
    return Equilibrium(
        _named(subject, {**state, **resting}),
        endemic,
        stable,
        "endemic" if endemic else "disease-free" if subject.core else "equilibrium",
        claim,
        eigenvalues,
        _named(subject, family) if is_family else {},
        {x.name: rate for x, rate in counters.items() if x not in resting},
        conditions,
        _named(subject, {**through, **resting}) if through != state else {},
    )


def _named(subject: Subject, values: Rates) -> dict[str, sp.Expr]:
    return {x.name: values[x] for x in subject.states if x in values}


def _has_radical(value: sp.Expr) -> bool:
    return bool(value.atoms(Implicit)) or any(
        power.exp.is_Rational and power.exp.q > 1 for power in value.atoms(sp.Pow)
    )


def _conditions(
    reproduction: Reproduction, state: Mapping[sp.Expr, sp.Expr], is_short: bool
) -> tuple[sp.Basic, ...] | None:
    """Inequalities that hold exactly when every nonzero value is positive. Each is assumed for those after it."""
    signs = reproduction.signs.copy()
    known = len(signs.assumed)
    values = sorted((v for x, v in state.items() if v not in (0, x)), key=lambda v: (_doubts(v, signs), length(v)))
    if not is_short:
        unsure = [v for v in values if signs(v) is None]
        radicands = {p.base for v in unsure for p in v.atoms(sp.Pow) if p.exp is sp.S.Half and signs(p.base) != 1}
        found = [*(sp.Ge(r, 0, evaluate=False) for r in radicands), *(sp.Gt(v, 0, evaluate=False) for v in unsure)]
        return None if any(signs(v) == -1 for v in values) else tuple(found)
    conditions: list[sp.Basic] = []
    for value in values:
        if not signs.require(value, "it exists"):
            return None
        for added in signs.assumed[known:]:
            conditions.append(inequality(added.positive))
            if added.positive.has(*reproduction.numbers):
                signs.require(added.positive.xreplace(reproduction.numbers), "it exists")
        known = len(signs.assumed)
    return tuple(conditions)


def _doubts(value: sp.Expr, signs: Signs) -> int:
    return sum(signs(factor) is None for factor in sp.Mul.make_args(value))
