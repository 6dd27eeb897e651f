"""What a phase portrait shows: two states, the field in their plane if they make a system by themselves, and starts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symmal.algebra import graphs
from symmal.analysis.dynamics.equilibria import Equilibria
from symmal.analysis.dynamics.field import VectorField
from symmal.analysis.dynamics.numerical import numerical_equilibria
from symmal.analysis.dynamics.totals import conservation_laws, reduction
from symmal.errors import InputError

Window = tuple[tuple[float, float], tuple[float, float]]

_GRID = 201


@dataclass(frozen=True)
class Plane:
    names: tuple[str, str]
    window: Window
    equilibria: Equilibria
    grid: tuple[np.ndarray, np.ndarray]
    rates: tuple[np.ndarray, np.ndarray] | None
    """On the grid, NaN where an eliminated state would be negative. None if other states drive these two."""
    starts: dict[str, np.ndarray]
    """Initial values of every state, one for each trajectory."""
    duration: float


def plane(field: VectorField, chosen: Sequence[sp.Expr], window: Window | None) -> Plane:
    subject = field.subject
    x, y = _pair(field, chosen)
    equilibria = numerical_equilibria(field)
    known = [*(e.state for e in equilibria), *([{s.name: v for s, v in field.anchor.items()}] if field.anchor else [])]
    laws = conservation_laws(subject)
    base = dict.fromkeys(subject.system.state_names, 0.0) | dict(known[-1] if known else {})
    totals = {
        law.total.name: float(field.evaluator(base)(law.combination))
        for law in laws
        if law.conserved and law.total.is_Symbol and law.total not in subject.system.parameters
    }
    reduced = reduction(
        subject,
        subject.rates,
        [law for law in laws if law.weights.keys() - {x, y}],
        [s for s in subject.states if s not in (x, y)],
    )
    is_planar = graphs.reachable({s: subject.held(r) for s, r in reduced.rates.items()}, [x, y]) == {x, y}
    caps = [
        min(
            (
                float(field.evaluator(totals)(law.total / law.weights[s]))
                for law in laws
                if s in law.weights and min(law.weights.values()) > 0
            ),
            default=None,
        )
        for s in (x, y)
    ]
    window = window or (_range(x.name, known, caps[0]), _range(y.name, known, caps[1]))

    def completed(a: np.ndarray, b: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        point = {name: np.full(a.shape, value) for name, value in base.items()} | {x.name: a, y.name: b}
        evaluate = field.evaluator(totals | point)
        point |= {s.name: evaluate(value) + 0 * a for s, value in reduced.eliminated.items() if s not in (x, y)}
        return point, np.all(
            [value >= -1e-9 * window[0][1] for name, value in point.items() if name not in (x.name, y.name)]
            or [a == a],
            axis=0,
        )

    grid = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in window))
    point, inside = completed(*grid)
    evaluate = field.evaluator(point)
    u, v = (np.where(inside, evaluate(subject.rates[s]), np.nan) for s in (x, y))
    shares = np.array(
        [
            (0.97, 0.02),
            (0.8, 0.15),
            (0.6, 0.35),
            (0.35, 0.6),
            (0.1, 0.85),
            (0.04, 0.4),
            (0.15, 0.03),
            (0.5, 0.02),
            (0.9, 0.9),
            (0.9, 0.5),
            (0.5, 0.9),
        ]
    )
    starts, allowed = completed(*(low + shares[:, k] * (high - low) for k, (low, high) in enumerate(window)))
    starts = {
        name: np.r_[[base[name]] * bool(field.anchor), np.maximum(values[allowed], 0)]
        for name, values in starts.items()
    }
    return Plane(
        (x.name, y.name),
        window,
        equilibria,
        (grid[0], grid[1]),
        (u, v) if is_planar else None,
        starts,
        _duration(equilibria),
    )


def _pair(field: VectorField, chosen: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """The chosen states; by default the first uninfected one and the last that is infectious."""
    subject = field.subject
    usual = [*[x for x in subject.states if x not in subject.infected][:1], *subject.core[-1:]]
    order = list(dict.fromkeys([*chosen, *(usual if len(subject.states) > 2 else ()), *subject.states]))
    if len(order) < 2 or len(set(chosen)) < len(chosen):
        raise InputError("A phase portrait needs two different states. For one state, see bifurcation(...).plot().")
    return order[0], order[1]


def _range(name: str, known: Sequence[dict[str, float]], cap: float | None) -> tuple[float, float]:
    return 0.0, cap or 2 * max((state.get(name, 0.0) for state in known), default=0.0) or 1.0


def _duration(equilibria: Equilibria) -> float:
    """Long enough to settle or to go round, but no more than some hundreds of the fastest time scale."""
    resting = [e for e in equilibria if e.stable or e.kind == "centre"] or equilibria
    roots = np.array([root for e in resting for root in e.eigenvalues if abs(root) > 0] or [1.0], complex)
    slowest = np.where(roots.real != 0, np.abs(roots.real), np.abs(roots.imag) / 2).min()
    fastest = np.abs([root for e in equilibria for root in e.eigenvalues if abs(root) > 0] or [1.0]).max()
    return float(
        min(
            max(8 / slowest, 40 / fastest * (not any(e.stable or e.kind == "centre" for e in equilibria))),
            2000 / fastest,
        )
    )
