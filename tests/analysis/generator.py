"""Seeded random compartmental models, with F and V known from the way each was put together.

Names are drawn at random, so that nothing can be read off them.
"""

import cmath
import itertools
import random
import re
from dataclasses import dataclass, field

import numpy as np

INCIDENCE = (
    "{rate}*{host}*{source}",
    "{rate}*{host}*{source}/{total}",
    "{rate}*{host}*{source}/(1 + {shape}*{source})",
    "{rate}*{host}*{source}*exp(-{shape}*{source})/({shape} + {total})",
    "{host}*(1 - exp(-{rate}*{source}))",
)


@dataclass
class RandomModel:
    rng: random.Random
    values: dict = field(default_factory=dict)
    disease_free: dict = field(default_factory=dict)
    infected: list = field(default_factory=list)
    flows: list = field(default_factory=list)
    """(origin, target, rate, is_new_infection)"""
    serial: itertools.count = field(default_factory=itertools.count)

    def parameter(self, low=0.2, high=1.5):
        name = f"p{len(self.values)}"
        self.values[name] = round(self.rng.uniform(low, high), 3)
        return name

    def state(self, value=0.0, infected=False):
        name = f"{self.rng.choice('ABCDFGHJKMPQTW')}{next(self.serial)}"
        self.disease_free[name] = value
        self.infected += [name] * infected
        return name

    def flow(self, origin, target, rate=None, new=False):
        self.flows.append((origin, target, rate or f"{self.parameter()}*{origin}", new))

    def rate(self, state, only_new=False):
        terms = [f"+ {rate}" for _, target, rate, new in self.flows if target == state and (new or not only_new)]
        terms += [f"- {rate}" for origin, _, rate, _ in self.flows if origin == state and not only_new]
        return " ".join(terms) or "0"

    @property
    def text(self):
        lines = [f"d{state}/dt = {self.rate(state)}" for state in self.disease_free]
        return "\n".join(random.Random(len(lines)).sample(lines, len(lines)))

    @property
    def text_with_numbers(self):
        return re.sub(r"\bp\d+", lambda name: repr(self.values[name[0]]), self.text)

    def matrices(self):
        """F and V, by complex steps through the rates as Python."""

        def jacobian(only_new):
            rates = compile(f"[{', '.join(self.rate(state, only_new) for state in self.infected)}]", "rates", "eval")
            points = ({**self.values, **self.disease_free, "exp": cmath.exp, x: 1e-30j} for x in self.infected)
            return np.array([eval(rates, point) for point in points], complex).imag.T * 1e30  # noqa: S307

        return jacobian(True), jacobian(True) - jacobian(False)


class Population:
    def __init__(self, model, strains):
        rng = model.rng
        self.model = model
        self.susceptible = model.state()
        self.hosts = [self.susceptible]
        self.recovered = model.state()
        self.stages = [[model.state(infected=True) for _ in range(rng.randint(1, 4))] for _ in range(strains)]
        for stages in self.stages:
            self.add_course(stages)
        self.add_demography(rng.choice(["closed", "recruitment", "vaccination", "balanced", "logistic", "eliminated"]))

    @property
    def members(self):
        return [*self.hosts, self.recovered, *(stage for stages in self.stages for stage in stages)]

    @property
    def total(self):
        return f"({' + '.join(self.members)})"

    def add_course(self, stages):
        model, rng = self.model, self.model.rng
        for k, stage in enumerate(stages[1:]):
            model.flow(rng.choice(stages[: k + 1]), stage)
            if rng.random() < 0.25:
                model.flow(stage, rng.choice(stages[: k + 1]))
        for stage in stages[:-1]:
            model.flow(stage, rng.choice([self.recovered, self.susceptible, None]))
        model.flow(stages[-1], self.recovered)
        if rng.random() < 0.3:
            model.flow(self.recovered, self.susceptible)

    def add_demography(self, kind):
        model, values, S = self.model, self.model.values, self.susceptible
        if kind == "eliminated":
            del model.disease_free[S]
            self.hosts = [f"(1 - {' - '.join(self.members[1:])})"]
            model.flow(self.recovered, None)
            return
        if kind in ("closed", "balanced"):
            model.disease_free[S] = values[f"{S}_0"] = model.rng.uniform(1, 3)
        if kind == "closed":
            return
        death = model.parameter(0.1, 0.5)
        birth = death if kind == "balanced" else model.parameter(0.6, 2)
        if kind == "vaccination":
            self.hosts.append(model.state())
            uptake, waning = model.parameter(), model.parameter()
            model.flow(S, self.hosts[1], f"{uptake}*{S}")
            model.flow(self.hosts[1], S, f"{waning}*{self.hosts[1]}")
            share = values[uptake] / (values[uptake] + values[waning] + values[death])
            model.disease_free[self.hosts[1]] = share * values[birth] / values[death]
        if kind == "logistic":
            capacity = model.parameter(1, 3)
            model.flow(None, S, f"{birth}*{self.total}*(1 - {self.total}/{capacity})")
            model.disease_free[S] = values[capacity] * (1 - values[death] / values[birth])
        elif kind == "balanced":
            model.flow(None, S, f"{death}*{self.total}")
        else:
            model.flow(None, S, birth)
            model.disease_free[S] = values[birth] / values[death] - sum(model.disease_free[h] for h in self.hosts[1:])
        for member in self.members:
            model.flow(member, None, f"{death}*{member}")

    def expose(self, strain, source):
        model, rng = self.model, self.model.rng
        form = rng.choice(INCIDENCE)
        for host in self.hosts:
            shape = model.parameter() if "shape" in form else ""
            rate = form.format(rate=model.parameter(), host=host, source=source, total=self.total, shape=shape)
            first, *later = self.stages[strain]
            if later and rng.random() < 0.3:
                fast = model.parameter(0.1, 0.9)
                model.flow(host, rng.choice(later), f"{fast}*{rate}", new=True)
                rate = f"(1 - {fast})*{rate}"
            model.flow(host, first, rate, new=True)


def random_model(seed):
    model = RandomModel(rng := random.Random(seed))
    strains = rng.choice([1, 1, 1, 2])
    populations = [Population(model, strains) for _ in range(rng.choice([1, 1, 2, 2, 3]))]
    for strain in range(strains):
        ring = list(zip(populations, populations[1:] + populations[:1], strict=True))
        extra = [(rng.choice(populations), rng.choice(populations)) for _ in range(rng.randint(0, 3))]
        for infecting, exposed in ring + extra:
            source = rng.choice(infecting.stages[strain])
            if rng.random() < 0.2:
                reservoir = model.state(infected=True)
                model.flow(None, reservoir, f"{model.parameter()}*{source}")
                model.flow(reservoir, None)
                source = reservoir
            exposed.expose(strain, source)
    return model
