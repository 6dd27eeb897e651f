"""The three sweeps on which integrators are compared. Each varies one parameter and reports at 11 times."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

import symmal

SWEPT = sp.Symbol("swept")
CHECKED_RUNS = 8


@dataclass
class Problem:
    name: str
    model: symmal.Model
    parameter: str
    ends: tuple[float, float]
    duration: float
    arrays: dict = field(default_factory=dict)
    by_matrix: Callable | None = None
    """by_matrix(numpy or jax.numpy) is f(t, y, swept) with a matrix product, as one would write it by hand."""

    @property
    def times(self):
        return np.linspace(0, self.duration, 11)

    def sweep(self, runs):
        """Evenly spaced values. Those at `checked(runs)` are the same for any number of runs."""
        values = np.linspace(*self.ends, runs)
        values[self.checked(runs)] = np.linspace(*self.ends, CHECKED_RUNS)
        return values

    @staticmethod
    def checked(runs):
        return np.linspace(0, runs - 1, CHECKED_RUNS).round().astype(int)

    @cached_property
    def equations(self):
        """(t, states, rates), written out, with a number for every parameter but SWEPT."""
        model = self.model.expand(n=16) if self.arrays else self.model
        numbers = dict(model.defaults)
        for name, array in self.arrays.items():
            numbers |= {"_".join([name, *(str(k + 1) for k in at)]): value for at, value in np.ndenumerate(array)}
        states = sp.symbols(f"y:{len(model.states)}")
        names = {p: SWEPT if p.name == self.parameter else sp.Float(numbers[p.name], 17) for p in model.parameters}
        names |= {
            **dict(zip(model.states, states, strict=True)),
            sp.pi: sp.Float(np.pi, 17),
            model["t"]: sp.Symbol("t"),
        }
        return sp.Symbol("t"), states, [rate.xreplace(names) for rate in model.equations.values()]

    def function(self, module="math"):
        t, states, rates = self.equations
        return sp.lambdify([t, states, SWEPT], tuple(rates), module, cse=True)

    @cached_property
    def start(self):
        return np.concatenate([np.ravel(y) for y in self.model.simulate([0], values=self.arrays).final.values()])

    @cached_property
    def truth(self):
        """By SciPy's DOP853 at its tightest: (checked runs, times, states)."""
        f, settings = self.function(), {"t_eval": self.times, "rtol": 3e-14, "atol": 1e-20}
        span, values = (0, self.duration), self.sweep(CHECKED_RUNS)
        return np.array([solve_ivp(f, span, self.start, "DOP853", args=(v,), **settings).y.T for v in values])

    def error(self, paths):
        """The largest error in the checked runs, relative to each state's largest value in its run."""
        return np.max(np.abs(paths - self.truth) / np.abs(self.truth).max(axis=1, keepdims=True))


SEASONAL = """
    S' = mu - beta*(1 + a*cos(2*pi*t/365))*S*I - mu*S
    E' = beta*(1 + a*cos(2*pi*t/365))*S*I - (sigma + mu)*E
    I' = sigma*E - (gamma + mu)*I
    R' = gamma*I - mu*R
    beta = 1.2; a = 0.1; sigma = 1/8; gamma = 1/5; mu = 1/18250
    S(0) = 0.2; E(0) = 0.0005; I(0) = 0.0003; R(0) = 0.7992
"""

GROUPS = """
    i = 1..n; j = 1..n
    force[i] = beta*sum(c[i,j]*I[j]/N[j], j)
    S[i]' = -force[i]*S[i]
    I[i]' = force[i]*S[i] - gamma*I[i]
    R[i]' = gamma*I[i]
    beta = 0.3; gamma = 0.1
    S[i](0) = N[i] - 1; I[i](0) = 1
"""


def groups(n):
    """An invented contact matrix, heavier near its diagonal, and the sizes of the groups."""
    distance = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    contacts = np.exp(-8 * distance / n) + np.random.default_rng(0).uniform(0.05, 0.3, (n, n))
    return {"c": contacts / contacts.sum(axis=1).mean(), "N": np.linspace(20_000, 5_000, n)}


def groups_by_matrix(arrays, xp=np):
    c, N = xp.asarray(arrays["c"]), xp.asarray(arrays["N"])

    def f(t, y, beta):
        S, I, _ = y.reshape(3, -1)
        infections, recoveries = beta * S * (c @ (I / N)), 0.1 * I
        return xp.concatenate([-infections, infections - recoveries, recoveries])

    return f


def problems():
    ages = groups(16)
    return [
        Problem("malaria", symmal.catalog.load("maple-malaria"), "b", (0.2, 0.5), 365),
        Problem("seasonal SEIR", symmal.Model(SEASONAL), "beta", (1.0, 1.4), 1825),
        Problem(
            "16 age groups", symmal.Model(GROUPS), "beta", (0.2, 0.5), 200, ages, lambda xp: groups_by_matrix(ages, xp)
        ),
    ]
