"""A positive equilibrium without solving for it: its coordinates stay positive symbols such as I*.

Each equilibrium equation then removes one symbol, chosen so that its value is visibly positive. What holds for all
positive values of the symbols that remain holds at every positive equilibrium.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from symmal.algebra.forms import length, tidy
from symmal.algebra.rational import TooLarge, factored, numerator_coefficients
from symmal.algebra.signs import Signs
from symmal.analysis.dynamics.subject import Rates, Subject
from symmal.trees import leaves, nodes

_LONGEST = 400


@dataclass(frozen=True)
class Positive:
    stars: Mapping[sp.Expr, sp.Symbol]
    """The symbol for each state's value."""
    relations: Mapping[sp.Expr, sp.Expr]
    """Coordinates or parameters, in terms of the symbols that remain."""
    is_exact: bool
    """Whether every equation was used, so that all values of those symbols give an equilibrium."""
    obstacle: sp.Expr | None = None
    """A state whose rate is never 0 where all states are positive."""

    def value(self, expression: sp.Expr) -> sp.Expr:
        return compact(expression.xreplace(self.stars).xreplace(self.relations))


def compact(expression: sp.Expr) -> sp.Expr:
    with contextlib.suppress(TooLarge):
        return min(factored(expression), expression, key=length) if length(expression) < _LONGEST else expression
    return expression


def positive_equilibrium(subject: Subject, rates: Rates, eliminated: Rates | None = None) -> Positive:
    """`rates` may be those of a reduced system. The states that it `eliminated` are positive too."""
    stars = {x: subject.symbol(f"{x}_star") for x in (*rates, *(eliminated or ()))}
    signs = subject.signs
    kept = [stars[x] for x in subject.core if x in stars][-1:]
    equations = {x: rate.xreplace(stars) for x, rate in rates.items()}
    equations |= {x: (x - value).xreplace(stars) for x, value in (eliminated or {}).items()}
    relations: dict[sp.Expr, sp.Expr] = {}
    for wanted in ([s for s in stars.values() if s not in kept], None):
        while found := next(_solutions(equations, wanted, signs, set(stars.values())), None):
            state, symbol, value = found
            del equations[state]
            equations = {x: compact(e.xreplace({symbol: value})) for x, e in equations.items()}
            relations = {s: compact(v.xreplace({symbol: value})) for s, v in relations.items()} | {symbol: value}
        if obstacle := next((x for x, equation in equations.items() if signs(equation)), None):
            return Positive(stars, relations, False, obstacle)
    return Positive(stars, relations, all(signs(equation) == 0 for equation in equations.values()))


def _solutions(
    equations: Rates, wanted: list[sp.Symbol] | None, signs: Signs, stars: set[sp.Symbol]
) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """(state, symbol, value) where the state's equation says that the symbol has that positive value."""
    bound = set(leaves(*(assumption.positive for assumption in signs.assumed)))
    inside = {n for e in equations.values() for n in nodes(e) if n.is_Function or (n.is_Pow and not n.exp.is_Integer)}
    for state, equation in sorted(equations.items(), key=lambda item: length(item[1])):
        if length(equation) > _LONGEST:
            return
        own = [s for s in leaves(equation) if (s in wanted if wanted is not None else s not in stars | bound)]
        options = []
        for symbol in (s for s in own if signs(s) == 1 and not any(node.has(s) for node in inside)):
            with contextlib.suppress(TooLarge):
                parts = numerator_coefficients(equation, symbol)
                parts = parts[:-1] if len(parts) == 3 and parts[-1] == 0 else parts
                if len(parts) == 2 and signs(value := tidy(-parts[1]) / parts[0]) == 1:
                    options.append((state, symbol, value))
        yield from sorted(options, key=lambda option: length(option[2]))
