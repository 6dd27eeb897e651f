"""The polynomial whose positive roots give the endemic equilibria, and Descartes' rule on its signs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp

from symmal.algebra.signs import Sign
from symmal.analysis.dynamics.claims import DESCARTES, NOT_ESTABLISHED, PROVED, Claim
from symmal.analysis.dynamics.equilibria import EndemicPolynomial
from symmal.analysis.dynamics.reproduction import Reproduction
from symmal.analysis.dynamics.subject import assumed
from symmal.errors import listed


def positive_root_counts(signs: Sequence[Sign]) -> tuple[int, ...]:
    """The number of changes of sign, less any even number, for every way to settle the signs that are None."""
    endings = {(0, 0)}
    for sign in signs:
        choices = (1, 0, -1) if sign is None else (sign,)
        endings = {(new or last, changes + (new * last < 0)) for last, changes in endings for new in choices}
    return tuple(sorted({count for _, changes in endings for count in range(changes, -1, -2)}))


def endemic_polynomial(
    reproduction: Reproduction,
    unknown: sp.Symbol,
    meaning: sp.Expr,
    coefficients: Sequence[sp.Expr],
    state: Mapping[sp.Expr, sp.Expr],
) -> EndemicPolynomial:
    """`coefficients` has the highest power first, and `state` gives every state in terms of the unknown."""
    cases = {str(side): signs for side, signs in reproduction.sides.items()} or {"any values": reproduction.signs}
    first = next(iter(cases.values()))
    if (first(coefficients[0]) or -(first(reproduction.written(coefficients[-1])) or -1)) == -1:
        coefficients = [-c for c in coefficients]
    written = tuple(map(reproduction.written, coefficients))
    found = {
        case: tuple(signs(w) or signs(c) for w, c in zip(written, coefficients, strict=True))
        for case, signs in cases.items()
    }
    roots = {case: positive_root_counts(signs) for case, signs in found.items()}
    each_counts = all(reproduction.signs(value) in (0, 1) for value in state.values())
    counts = listed(f"{listed(allowed, 'or')} for {case}" for case, allowed in roots.items())
    if any(len(allowed) < len(coefficients) for allowed in roots.values()):
        shown = listed(f"({' '.join('?+-'[sign or 0] for sign in signs)}) for {case}" for case, signs in found.items())
        reason = f"the coefficients have the signs {shown}; " + (
            "each positive root gives a nonnegative equilibrium"
            if each_counts
            else "a root gives an equilibrium only if it leaves no state negative"
        )
        statement = f"The number of positive roots, with multiplicity, is {counts}"
        claim = Claim(statement, PROVED, reason, DESCARTES, assumed(reproduction.signs))
    else:
        claim = Claim("The number of positive roots", NOT_ESTABLISHED, "the signs of the coefficients are not settled")
    return EndemicPolynomial(unknown, meaning, written, {x.name: v for x, v in state.items()}, found, roots, claim)
