"""Routh's array of a real polynomial, with both degenerate cases.

A row of zeros is replaced by the derivative of the row above it. A row that only starts with k zeros is multiplied by
1 + (-s²)^k, which is positive on the imaginary axis and so moves no root across it or off it. The usual small epsilon
would miscount roots on the axis.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symmal.algebra.forms import length
from symmal.algebra.identities import is_zero
from symmal.algebra.rational import TooLarge, factored
from symmal.algebra.signs import Signs

ZERO_ROW = "all zero: replaced by the derivative of the row above"
ZERO_PIVOT = "starts with zero: multiplied by a polynomial that is positive on the imaginary axis"

_LONGEST_ENTRY = 20_000


@dataclass(frozen=True)
class RouthRow:
    """The coefficients of s^power, s^(power - 2), and so on. `note` names a degenerate case."""

    power: int
    entries: tuple[sp.Expr, ...]
    note: str = ""


@dataclass(frozen=True, repr=False)
class RouthArray:
    """Where the roots lie, with multiplicity. Counts are None when the signs of the symbols do not settle them."""

    coefficients: tuple[sp.Expr, ...]
    """Highest power first."""
    rows: tuple[RouthRow, ...]
    stable: bool | None
    """Whether every root has a negative real part."""
    right: int | None
    on_axis: int | None
    left: int | None
    conditions: tuple[sp.Basic, ...]
    """If `stable` is None, the polynomial is stable exactly when all of these hold."""

    @property
    def hurwitz_minors(self) -> tuple[sp.Expr, ...]:
        """The leading minors of the Hurwitz matrix, up to the first that is 0."""
        regular = [row.entries[0] for row in itertools.takewhile(lambda row: not row.note, self.rows[1:])]
        minors = itertools.accumulate(regular, lambda a, b: _short(a * b))
        return (*minors, *[sp.S.Zero] * (len(regular) + 1 < len(self.rows)))

    def __repr__(self) -> str:
        lines = [
            f"s^{row.power}: {', '.join(str(_shown(e)) for e in row.entries)}{row.note and f'  ({row.note})'}"
            for row in self.rows
        ]
        if self.right is not None:
            lines.append(f"Roots: {self.left} to the left, {self.on_axis} on the axis, {self.right} to the right.")
        elif self.stable is None:
            lines.append(f"Stable exactly when {' and '.join(map(str, self.conditions))}.")
        else:
            lines.append("Not stable.")
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        rows = (" & ".join([f"s^{{{r.power}}}", *(sp.latex(_shown(e)) for e in r.entries)]) for r in self.rows)
        return rf"$\begin{{array}}{{c|{'c' * len(self.rows[0].entries)}}}" + r" \\ ".join(rows) + r"\end{array}$"


def routh(coefficients: Sequence[sp.Expr], signs: Signs) -> RouthArray:
    """The array for these coefficients, highest power first; the first is not 0. Raises TooLarge."""
    rows = _rows(coefficients)
    ratios = [_short(row.entries[0] / coefficients[0]) for row in rows]
    found = [signs(ratio) for ratio in ratios]
    stable = False if -1 in found or any(row.note for row in rows) else None if None in found else True
    unsure = (ratio for ratio, sign in zip(ratios, found, strict=True) if sign is None and stable is None)
    conditions = tuple(sp.Gt(ratio, 0, evaluate=False) for ratio in unsure)
    if None in found:
        return RouthArray(tuple(coefficients), rows, stable, None, None, None, conditions)
    changes = [a != b for a, b in itertools.pairwise(found)]
    # The row above the first row of zeros holds the roots that come in pairs s, -s: as many lie left as right.
    paired = next((row.power + 1 for row in rows if row.note == ZERO_ROW), 0)
    on_axis = paired - 2 * sum(changes[len(changes) - paired :])
    left = len(changes) - on_axis - sum(changes)
    return RouthArray(tuple(coefficients), rows, stable, sum(changes), on_axis, left, ())


def _rows(coefficients: Sequence[sp.Expr]) -> tuple[RouthRow, ...]:
    rows = [RouthRow(len(coefficients) - 1, tuple(coefficients[::2]))]
    entries = list(coefficients[1::2])
    while rows[-1].power:
        above = rows[-1]
        rows.append(_mended(above, [sp.S.Zero if is_zero(entry) else entry for entry in entries]))
        ratio = above.entries[0] / rows[-1].entries[0]
        pairs = zip(above.entries[1:], (*rows[-1].entries[1:], 0), strict=False)
        entries = [_short(a - ratio * b) for a, b in pairs]
    return tuple(rows)


def _mended(above: RouthRow, entries: list[sp.Expr]) -> RouthRow:
    power = above.power - 1
    zeros = next((k for k, entry in enumerate(entries) if entry != 0), None)
    if zeros is None:
        return RouthRow(power, tuple(above.entries[k] * (above.power - 2 * k) for k in range(len(entries))), ZERO_ROW)
    if zeros == 0:
        return RouthRow(power, tuple(entries))
    shifted = entries[zeros:] + [sp.S.Zero] * zeros
    return RouthRow(power, tuple(a + (-1) ** zeros * b for a, b in zip(entries, shifted, strict=True)), ZERO_PIVOT)


def _short(entry: sp.Expr) -> sp.Expr:
    if length(entry) > _LONGEST_ENTRY:
        raise TooLarge
    with contextlib.suppress(TooLarge):
        return factored(entry) if entry.args else entry
    return entry


def _shown(entry: sp.Expr) -> sp.Expr:
    return entry.evalf(6) if entry.is_Rational and entry.q > 10**6 else entry
