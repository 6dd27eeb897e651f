"""Testing each formula against matrices that are built from the equations by other means, before it is returned.

The Jacobian comes from complex steps through the equations as the user gave them, so it shares nothing with the
symbolic route but the disease-free state and the choice of new infections.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from symmal.algebra.signs import Signs
from symmal.analysis.next_generation import Strain
from symmal.errors import NotEstablished
from symmal.evaluation import Evaluator
from symmal.system import System
from symmal.trees import names_in

POINTS = 3
STEP = 1e-100
TOLERANCE = 1e-7


def check_strains(
    system: System,
    point: Mapping[sp.Expr, sp.Expr],
    gains: Mapping[sp.Expr, sp.Expr],
    strains: Sequence[Strain],
    infected: Sequence[sp.Expr],
    signs: Signs,
) -> int:
    """The number of random points at which all agreed. F is the Jacobian of `gains`. Raises NotEstablished."""
    rates = [system.equations[state] for state in infected]
    values = signs.sample(names_in(*rates, *point.values(), *gains.values()), POINTS)
    count = len(next(iter(values.values())))
    evaluate = Evaluator(values)
    at = {state.name: evaluate(value) for state, value in point.items()}
    # The step has a real part too, so that a max or a condition takes the branch on which infection is present.
    steps = (1 + 1j) * STEP * np.eye(len(infected))[:, :, None]
    probe = Evaluator(values | at | {state.name: step for state, step in zip(infected, steps, strict=True)})

    def matrix(rows: Sequence[sp.Expr]) -> np.ndarray:
        entries = [np.broadcast_to(np.imag(probe(row)) / STEP, (len(infected), count)) for row in rows]
        return np.array(entries).transpose(2, 0, 1)

    J, F = matrix(rates), matrix([gains.get(state, sp.S.Zero) for state in infected])
    place = {state: k for k, state in enumerate(infected)}
    usable = np.isfinite(J).all(axis=(1, 2))
    for strain in (strain for strain in strains if strain.r0 != sp.oo):
        block = np.ix_(*[[place[state] for state in strain.states]] * 2)
        numbers = [np.broadcast_to(evaluate(formula), count) for formula in (strain.r0, strain.next_generation)]
        for k in np.flatnonzero(usable):
            usable[k] = compare(F[k][block], J[k][block], numbers[0][k], numbers[1][k], strain)
    return int(usable.sum())


def compare(F: np.ndarray, J: np.ndarray, r0: float, next_generation: float, strain: Strain) -> bool:
    """False if the point is too ill-conditioned to tell."""
    V = F - J
    if np.linalg.cond(V / np.abs(V).max(axis=0, initial=1e-300)) > 1e8:
        return False
    roots = np.linalg.eigvals(np.linalg.solve(V, F))
    radius = np.abs(roots).max()
    # 1 - det(V - F)/det V; where the formula is tiny, the sum of its coefficients loses fewer digits.
    expected = (
        -np.poly(roots)[1 : 1 + max(strain.coefficients)].sum().real if strain.coefficients else radius**strain.period
    )
    slack = TOLERANCE * max(radius**k for k in (strain.coefficients or [strain.period]))
    leading = np.linalg.eigvals(F / next_generation - V).real.max() if next_generation > 0 else np.nan
    agree = abs(next_generation - radius) <= TOLERANCE * radius and abs(r0 - expected) <= slack + 1e-13 * radius
    if not (agree and abs(leading) <= TOLERANCE * (np.abs(V).max() + np.abs(F).max() / radius)):
        raise NotEstablished(
            f"R0 is not established: at a random point the formulas give {r0:.6g} and {next_generation:.6g}, but "
            f"the model's own matrices give {expected:.6g} and {radius:.6g}. The equations may not be smooth at the "
            "disease-free state; if they are, this is a fault in symmal."
        )
    return True
