"""The spectral radius of a matrix whose size is a symbol."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import Any

import sympy as sp

from symmal.algebra import graphs
from symmal.algebra.forms import largest
from symmal.analysis.cycles import Route, radius
from symmal.analysis.groups.couplings import contracted
from symmal.subscripts import free_indices, instantiated

_MOST_WRITTEN = 60


class GroupRadius(sp.Expr):
    """rho(K), where K has a block for each pair of types of infection. With the sizes set, `doit` writes it out.

    The arguments are the general entries of the blocks, and for each type the ranges (index, first, last) over which
    its rows run, and those over which its columns run.
    """

    is_commutative = True
    is_always_positive = True
    is_number = False

    def __new__(cls, entries: sp.Tuple, rows: sp.Tuple, columns: sp.Tuple) -> GroupRadius:
        return sp.Expr.__new__(cls, entries, rows, columns)

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return {s for s in sp.Tuple(*self.args).free_symbols if s not in free_indices(self.args[0])}

    def _eval_is_extended_real(self) -> bool:
        return True

    def _sympystr(self, printer: Any) -> str:
        return "rho(K)"

    def _pretty(self, printer: Any) -> Any:
        return printer._print("rho(K)")

    def _latex(self, printer: Any) -> str:
        return r"\rho(K)"

    @property
    def entries(self) -> dict[sp.Expr, sp.Expr]:
        """{K[i, j]: entry}. With several types, K_12 is the block in which type 2 causes type 1."""
        entries, rows, columns = self.args
        found = {}
        for a, b in itertools.product(range(len(rows)), repeat=2):
            name = "K" if len(rows) == 1 else f"K_{a + 1}{b + 1}"
            subscripts = tuple(limit[0] for limit in (*rows[a], *columns[b]))
            if entries[a][b] != 0:
                found[sp.IndexedBase(name)[subscripts] if subscripts else sp.Symbol(name)] = entries[a][b]
        return found

    @property
    def row_sums(self) -> list[sp.Expr]:
        """One for each type. The spectral radius lies between their least and largest value over all groups."""
        entries, _, columns = self.args
        return [
            sp.Add(*(contracted(entry, ranges) for entry, ranges in zip(row, columns, strict=True))) for row in entries
        ]

    def secular_sum(self, unknown: sp.Symbol) -> sp.Expr | None:
        """Σ u_i v_i/(unknown - d_i) if K = diag(d) + u v'. The radius is the largest value at which that is 1."""
        entries, rows, columns = self.args
        if len(rows) > 1 or len(rows[0]) != 1:
            return None
        entry, i, j = entries[0][0], rows[0][0][0], columns[0][0][0]
        delta = sp.KroneckerDelta(i, j)
        mixing = entry.xreplace({delta: sp.S.Zero})
        own = sp.Add(*(instantiated(term, {j: i}) for term in sp.Add.make_args(entry) if term.has(delta)))
        if (
            mixing == 0
            or any({i, j} <= free_indices(f) for f in sp.Mul.make_args(mixing))
            or not _is_split(entry, delta)
        ):
            return None
        return sp.Sum(instantiated(mixing, {j: i}) / (unknown - own), rows[0][0])

    def doit(self, **hints: Any) -> sp.Expr:
        entries, rows, columns = self.args
        ends = [end for ranges in rows for limit in ranges for end in limit[1:]]
        if not all(end.is_Integer for end in ends):
            return self
        places = [
            (a, at)
            for a, ranges in enumerate(rows)
            for at in itertools.product(*(sp.Range(f, l + 1) for _, f, l in ranges))
        ]
        if len(places) > _MOST_WRITTEN:
            return self
        K: dict[Hashable, dict[Hashable, list[Route]]] = {place: {} for place in places}
        for (a, row), (b, column) in itertools.product(places, repeat=2):
            at = {limit[0]: value for limit, value in zip((*rows[a], *columns[b]), (*row, *column), strict=True)}
            if (entry := instantiated(entries[a][b], at).doit(**hints)) != 0:
                K[b, column][a, row] = [Route((), entry)]
        blocks = [{b: {a: K[b][a] for a in K[b] if a in block} for b in block} for block in graphs.components(K)]
        return largest([radius(block).next_generation for block in blocks if any(block.values())] or [sp.S.Zero])


def _is_split(entry: sp.Expr, delta: sp.Expr) -> bool:
    """Whether each term is either within a group or free of that condition."""
    return all(delta in sp.Mul.make_args(term) or not term.has(delta) for term in sp.Add.make_args(entry))
