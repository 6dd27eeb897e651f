"""The Routh-Hurwitz conditions of a polynomial."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import sympy as sp


def hurwitz_minor(coefficients: Sequence[sp.Expr], order: int) -> sp.Expr:
    """A leading minor of the Hurwitz matrix of a monic polynomial, highest power first, not expanded."""

    def entry(row: int, column: int) -> sp.Expr:
        k = 2 * column - row + 1
        return coefficients[k] if 0 <= k < len(coefficients) else sp.S.Zero

    @functools.cache
    def minor(rows: tuple[int, ...]) -> sp.Expr:
        column = len(rows) - 1
        if column < 0:
            return sp.S.One
        terms = (
            (-1) ** (k + column) * entry(row, column) * minor(rows[:k] + rows[k + 1 :])
            for k, row in enumerate(rows)
            if entry(row, column) != 0
        )
        return sp.Add(*terms)

    return minor(tuple(range(order)))


def lienard_chipart(coefficients: Sequence[sp.Expr]) -> dict[str, sp.Expr]:
    """What must be positive for every root of a monic polynomial to have a negative real part, and is enough.

    That is each coefficient a_k of the k-th power, and every second Hurwitz minor H from the last but one down.
    """
    degree = len(coefficients) - 1
    conditions = {f"a_{degree - k}": coefficients[k] for k in range(1, degree + 1)}
    return conditions | {f"H_{k}": hurwitz_minor(coefficients, k) for k in range(degree - 1, 1, -2)[::-1]}
