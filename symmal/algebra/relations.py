"""Linear relations with whole coefficients, among vectors and among expressions."""

from __future__ import annotations

import functools
import math
import random
from collections.abc import Sequence
from typing import Any

import flint
import sympy as sp

from symmal.algebra.identities import is_zero


def null_space(rows: Sequence[Sequence[Any]], width: int) -> list[list[int]]:
    """A basis of the vectors orthogonal to rational rows. Each ends in a positive entry where the others have 0."""
    reduced, rank = flint.fmpq_mat(len(rows), width, [entry for row in rows for entry in row]).rref()
    pivots = [next(k for k in range(width) if reduced[row, k] != 0) for row in range(rank)]
    basis = []
    for free in (k for k in range(width) if k not in pivots):
        vector = {free: flint.fmpq(1), **{k: -reduced[row, free] for row, k in enumerate(pivots)}}
        scale = math.lcm(*(int(entry.q) for entry in vector.values()))
        basis.append([int((vector[k] * scale).p) if k in vector else 0 for k in range(width)])
    return basis


def linear_relations(expressions: Sequence[sp.Expr]) -> list[list[int]]:
    """A basis of the whole c with Σ c_k expressions[k] = 0 identically, found from values at random points."""
    rows = [_values(expressions, random.Random(seed)) for seed in range(len(expressions) + 2)]
    return [
        weights
        for weights in null_space(rows, len(expressions))
        if is_zero(sp.Add(*(weight * expression for weight, expression in zip(weights, expressions, strict=True))))
    ]


def _values(expressions: Sequence[sp.Expr], draws: random.Random) -> list[Any]:
    """Anything but a sum, a product or a small whole power counts as an unknown of its own."""

    @functools.cache
    def value(node: sp.Basic) -> Any:
        if node.is_Rational:
            return flint.fmpq(node.p, node.q)
        if node.is_Add or node.is_Mul:
            return (sum if node.is_Add else math.prod)(map(value, node.args))
        if node.is_Pow and node.exp.is_Integer and abs(node.exp) < 9 and value(node.base) != 0:
            return value(node.base) ** int(node.exp)
        return flint.fmpq(draws.randrange(1, 2**16))

    return list(map(value, expressions))
