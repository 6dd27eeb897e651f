"""Explicit Runge-Kutta methods, as Butcher tableaux."""

from __future__ import annotations

from dataclasses import dataclass

from symmal.numeric.stepping import Arc


@dataclass(frozen=True)
class Tableau:
    """k_i = f(t + c_i h, y + h sum_j a_ij k_j), and the step ends at y + h sum_j b_j k_j.

    An adaptive method also has the weights of its `error` estimate and those of the state at the `middle` of the
    step. Its last stage lies at the end of the step, and so is the first of the next.
    """

    order: int
    c: tuple[float, ...]
    a: tuple[tuple[float, ...], ...]
    b: tuple[float, ...]
    error: tuple[float, ...] = ()
    middle: tuple[float, ...] = ()

    @property
    def arcs(self) -> list[Arc | None]:
        """Dense output: each stage's weight as a polynomial of the share of the step, or None if it has none."""
        last = len(self.b) - 1
        weights = enumerate(zip(self.b, self.middle, strict=True))
        return [
            Arc.through(0.0, b, float(j == 0), float(j == last), middle) if middle else None
            for j, (b, middle) in weights
        ]


# Dormand and Prince (1980), with Shampine's (1986) midpoint.
_FIFTH_ORDER = (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84)
_DORMAND_PRINCE = Tableau(
    order=5,
    c=(0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1),
    a=(
        (),
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
        _FIFTH_ORDER,
    ),
    b=(*_FIFTH_ORDER, 0),
    error=(71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40),
    middle=(
        6025192743 / 60171106304,
        0,
        51252292925 / 130801643196,
        -2691868925 / 90256659456,
        187940372067 / 3189068634112,
        -1776094331 / 39487288512,
        11237099 / 470086768,
    ),
)

TABLEAUX = {
    "euler": Tableau(1, (0,), ((),), (1,)),
    "heun": Tableau(2, (0, 1), ((), (1,)), (1 / 2, 1 / 2)),
    "rk4": Tableau(4, (0, 1 / 2, 1 / 2, 1), ((), (1 / 2,), (0, 1 / 2), (0, 0, 1)), (1 / 6, 1 / 3, 1 / 3, 1 / 6)),
    "rk45": _DORMAND_PRINCE,
}
