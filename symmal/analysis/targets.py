"""Type and target reproduction numbers (Roberts and Heesterbeek 2003; Shuai, Heesterbeek and van den Driessche 2013).

Both are R0 under another split of the same Jacobian: only the targeted transmission counts as new, and the rest joins
V. Dividing the targeted transmission by the number brings R0 to 1, provided that the rest cannot sustain the disease.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import sympy as sp

from symmal.algebra import graphs
from symmal.algebra.forms import largest, total
from symmal.algebra.signs import Inequality
from symmal.analysis.check import check_strains
from symmal.analysis.disease_free import NeedsExpansion
from symmal.analysis.next_generation import Rows, strains
from symmal.analysis.threshold import Threshold
from symmal.errors import InputError, NotEstablished, listed


@dataclass(frozen=True)
class Targeted:
    number: sp.Expr
    assumed: tuple[Inequality, ...]
    """Those of R0, and then that the disease dies out without the targeted transmission."""
    conditions: tuple[Inequality, ...]
    """The latter alone."""


def type_number(threshold: Threshold, states: Collection[sp.Expr]) -> Targeted:
    """For control aimed at all infection of these states' hosts."""
    _check_infected(threshold, states)
    entries = {state: _entries(threshold, state) for state in states}
    rows = set().union(*entries.values())
    reservoirs = {state for state, own in entries.items() if not own}
    return _targeted(
        threshold, _select(threshold, lambda x, y: x in rows, lambda x, y: x in reservoirs and y not in reservoirs)
    )


def route_number(threshold: Threshold, routes: Iterable[tuple[sp.Expr, sp.Expr]]) -> Targeted:
    """For control aimed at the infection of each route's second state by its first."""
    pairs = set()
    for source, recipient in routes:
        _check_infected(threshold, (source, recipient))
        rows = _entries(threshold, recipient) or {recipient}
        own = {
            (x, source)
            for x in rows
            if source in threshold.F[x] or (not threshold.F[x] and source in threshold.V[x] and source != x)
        }
        if not own:
            raise InputError(f"{source} does not infect {recipient} in this model. Give the infectious state first.")
        pairs |= own
    return _targeted(
        threshold, _select(threshold, lambda x, y: (x, y) in pairs, lambda x, y: (x, y) in pairs and not threshold.F[x])
    )


def parameter_number(threshold: Threshold, parameters: Collection[sp.Expr]) -> Targeted:
    """For control that lowers these parameters: the new infections that they scale."""
    _check_infected(threshold, ())
    scale = sp.Dummy(positive=True)
    chosen: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = {x: {} for x in threshold.F}
    for x, row in threshold.F.items():
        for y, entry in row.items():
            off = entry.xreplace(dict.fromkeys(parameters, sp.S.Zero))
            scaled = entry.xreplace({p: scale * p for p in parameters})
            if off.has(sp.nan, sp.zoo) or total([scaled, -off, -scale * (entry - off)]) != 0:
                raise InputError(
                    f"The infection of {x} by {y} is not proportional to {listed(parameters)}. Name the route by its "
                    f'states, as in [("{y}", "{x}")], or use threshold() for the critical value.'
                )
            if (part := total([entry, -off])) != 0:
                chosen[x][y] = part
    return _targeted(threshold, chosen)


def _check_infected(threshold: Threshold, states: Iterable[sp.Expr]) -> None:
    if threshold.system.is_indexed:
        raise NeedsExpansion("a target is a set of single states", threshold.system)
    for state in states:
        if state not in threshold.F:
            raise InputError(f"{state} is not infected. Choose from {listed(threshold.infected, 'or')}.")


def _entries(threshold: Threshold, state: sp.Expr) -> set[sp.Expr]:
    """The states in which this one's infections begin: the nearest, so that migration brings in no other patch's."""
    host = threshold.contacts.populations(threshold.disease.core)[state.name]
    steps = graphs.distances({x: list(threshold.V[x]) for x in threshold.V if x.name in host}, [state])
    entries = {x: count for x, count in steps.items() if threshold.F[x]}
    return {x for x, count in entries.items() if count == min(entries.values())}


Choice = Callable[[sp.Expr, sp.Expr], bool]


def _select(threshold: Threshold, from_F: Choice, from_V: Choice) -> Rows:
    """The chosen entries of F, and those of -V that feed a reservoir, where no infection is new."""
    return {
        x: {y: entry for y, entry in threshold.F[x].items() if from_F(x, y)}
        | {y: -entry for y, entry in threshold.V[x].items() if x != y and from_V(x, y)}
        for x in threshold.F
    }


def _targeted(threshold: Threshold, chosen: Rows) -> Targeted:
    F, V, signs = threshold.F, threshold.V, threshold.signs.copy()
    rest = {}
    for x in F:
        sums = {y: total([V[x].get(y, 0), -F[x].get(y, 0), chosen[x].get(y, 0)]) for y in (*V[x], *F[x])}
        rest[x] = {y: entry for y, entry in sums.items() if entry != 0}
    try:
        found = strains(chosen, rest, signs, "the targeted transmission")
    except NotEstablished as error:
        raise NotEstablished("The disease sustains itself without the targeted transmission. Target more.") from error
    if not found:
        raise InputError("The targeted transmission is on no cycle of infection, so it has no bearing on R0.")
    gains = {x: sp.Add(*(entry * y for y, entry in row.items())) for x, row in chosen.items()}
    check_strains(threshold.system, threshold.disease_free.state, gains, found, threshold.infected, signs)
    number = largest(strain.next_generation for strain in found)
    return Targeted(number, signs.assumed, signs.assumed[len(threshold.signs.assumed) :])
