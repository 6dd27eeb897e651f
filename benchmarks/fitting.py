"""Fitting: speed beside SciPy from the same starts, and how often the intervals hold the truth.

Run: python benchmarks/fitting.py [speed|coverage] [--sets 600]
"""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import symmal

STARTS = 32
REPEATS = 3

# Boys in bed on days 1 to 14: British Medical Journal, 4 March 1978.
IN_BED = np.array([3, 8, 28, 76, 222, 293, 257, 237, 192, 126, 70, 28, 12, 5], float)


class Case(NamedTuple):
    name: str
    text: str
    rates: Callable[..., list[float]]
    """The same equations, typed for SciPy."""
    initial: list[float]
    observed: list[int]
    t: np.ndarray
    y: np.ndarray
    ranges: dict[str, tuple[float, float]]


def sir(_: float, x: np.ndarray, beta: float, gamma: float) -> list[float]:
    infections = beta * x[0] * x[1] / 763
    return [-infections, infections - gamma * x[1], gamma * x[1]]


def seirs(_: float, x: np.ndarray, beta: float, sigma: float, gamma: float, xi: float) -> list[float]:
    infections = beta * x[0] * x[2] / 10000
    return [xi * x[3] - infections, infections - sigma * x[1], sigma * x[1] - gamma * x[2], gamma * x[2] - xi * x[3]]


def cases() -> Iterator[Case]:
    text = "S -> I : beta*S*I/763; I -> R : gamma*I; S(0) = 762; I(0) = 1"
    ranges = {"beta": (0.5, 5.0), "gamma": (0.1, 2.0)}
    yield Case("SIR, boarding school", text, sir, [762, 1, 0], [1], np.arange(1.0, 15), IN_BED[None], ranges)

    text = "S -> E : beta*S*I/10000; E -> I : sigma*E; I -> R : gamma*I; R -> S : xi*R; S(0) = 9990; I(0) = 10"
    ranges = {"beta": (0.2, 2.0), "sigma": (0.05, 1.0), "gamma": (0.05, 0.5), "xi": (0.002, 0.05)}
    t, start = np.arange(7.0, 365, 7), [9990.0, 0, 10, 0]
    paths = solve_ivp(seirs, (0, t[-1]), start, t_eval=t, args=(0.5, 0.25, 0.15, 0.01), rtol=1e-9).y
    y = np.random.default_rng(0).poisson(paths[1:3]).astype(float)
    yield Case("SEIRS, simulated year", text, seirs, start, [1, 2], t, y, ranges)


def by_scipy(case: Case, starts: np.ndarray) -> np.ndarray:
    """At the tolerance of symmal's search, in logarithms as there, and without intervals."""

    def residuals(logs: np.ndarray) -> np.ndarray:
        span, args = (0, case.t[-1]), tuple(np.exp(logs))
        paths = solve_ivp(case.rates, span, case.initial, t_eval=case.t, args=args, rtol=1e-6, atol=1e-8).y
        return (paths[case.observed] - case.y).ravel()

    ends = [least_squares(residuals, np.log(start), bounds=(-12, 3), ftol=1e-6) for start in starts]
    return np.exp(min(ends, key=lambda end: end.cost).x)


def by_symmal(case: Case, model: symmal.Model, starts: np.ndarray) -> np.ndarray:
    names = [str(model.states[k]) for k in case.observed]
    data, first = {"t": case.t, **dict(zip(names, case.y, strict=True))}, dict(zip(case.ranges, starts.T, strict=True))
    return np.array(list(model.fit(data, "t", names, list(case.ranges), starts=first).values.values()))


def timed(function: Callable[..., Any], *args: Any) -> tuple[float, Any]:
    began = time.process_time()
    result = function(*args)
    return time.process_time() - began, result


def speed() -> None:
    print(f"CPU seconds for {STARTS} starts, best of {REPEATS}. symmal's include the intervals and R0.")
    print(f"{'':22}{'SciPy':>8}{'first fit':>11}{'ratio':>7}{'next fit':>10}{'ratio':>7}{'differ by':>11}")
    for case in cases():
        low, high = np.log(list(case.ranges.values())).T
        starts, rounds = np.exp(np.random.default_rng(1).uniform(low, high, (STARTS, len(low)))), []
        for _ in range(REPEATS):
            # A model of its own each time, so that the first fit derives R0 and compiles.
            model = symmal.Model(case.text)
            rival, theirs = timed(by_scipy, case, starts)
            first, ours = timed(by_symmal, case, model, starts)
            rounds.append((rival, first, timed(by_symmal, case, model, starts)[0]))
        rival, first, later = np.min(rounds, axis=0)
        ratios = f"{first:11.3f}{rival / first:7.1f}{later:10.3f}{rival / later:7.1f}"
        print(f"{case.name:22}{rival:8.2f}{ratios}{abs(ours / theirs - 1).max():11.1e}")


def coverage(sets: int) -> None:
    model, t = symmal.catalog.load("sir"), np.arange(0.0, 121, 4)
    truth, known = {"beta": 0.3, "gamma": 0.1}, {"values": {"N": 10000}, "initial": {"S": 9990, "I": 10}}
    new = "incidence(beta*S*I/N)"
    solution = model.simulate(t, known["initial"], truth | known["values"], observe={"new": new})
    infected, counts, random = solution["I"][1:], solution["new"][1:], np.random.default_rng(0)
    total = "cumulative(beta*S*I/N)"
    scenarios: list[tuple[str, str, str, Callable[[], np.ndarray]]] = [
        ("prevalence, normal noise", "I", "least-squares", lambda: random.normal(infected, 100)),
        ("incidence, Poisson", new, "poisson", lambda: random.poisson(counts)),
        ("incidence, overdispersed", new, "negative-binomial", lambda: random.poisson(random.gamma(8, counts / 8))),
        ("sum of Poisson counts", total, "poisson", lambda: random.poisson(counts).cumsum()),
        ("sum of Poisson counts", total, "least-squares", lambda: random.poisson(counts).cumsum()),
        ("sum, then normal noise", total, "least-squares", lambda: random.normal(counts.cumsum(), 100)),
        ("incidence, Poisson", new, "least-squares", lambda: random.poisson(counts)),
    ]
    print(f"Share of {sets} simulated data sets whose 95% interval holds the truth.")
    print(f"{'data':26}{'likelihood':19}{'beta':>7}{'gamma':>7}{'R0':>7}")
    for name, observed, likelihood, draw in scenarios:
        hits = np.zeros(3)
        for _ in range(sets):
            data = {"t": t[1:], "y": draw()}
            fit = model.fit(data, "t", {"y": observed}, list(truth), likelihood=likelihood, starts=1, **known)
            low, high = np.transpose([*fit.intervals.values(), fit.r0_interval])
            hits += (low <= [0.3, 0.1, 3]) & (high >= [0.3, 0.1, 3])
        print(f"{name:26}{likelihood:19}" + "".join(f"{share:7.1%}" for share in hits / sets), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["speed", "coverage"])
    parser.add_argument("--sets", type=int, default=600)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", symmal.SymmalWarning)
    if arguments.part != "coverage":
        speed()
    if arguments.part != "speed":
        coverage(arguments.sets)
