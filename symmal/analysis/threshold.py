"""The steps from a system to its R0, each computed on first use and kept."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symmal.algebra.forms import largest
from symmal.algebra.linearisation import Gradient, Linearisation, Undefined, Variable
from symmal.algebra.signs import Signs
from symmal.analysis.characteristic import jacobian_rows
from symmal.analysis.check import check_strains
from symmal.analysis.disease import Contacts, Disease, find_disease
from symmal.analysis.disease_free import DiseaseFree, disease_free, other_equilibria
from symmal.analysis.next_generation import Rows, Strain, strains
from symmal.analysis.split import Split, infected_states, new_infection_terms, split
from symmal.analysis.terms import Names, Terms, initial_signs
from symmal.errors import InputError, NotEstablished, listed
from symmal.system import TIME, System
from symmal.trees import leaves, name_of, names_in

METHODS = ("routh-hurwitz", "next-generation")


def is_next_generation(method: str) -> bool:
    spelled = str(method).lower().replace("_", "-").replace(" ", "-")
    if spelled not in METHODS:
        raise InputError(f'method is {method!r}. Choose "routh-hurwitz" or "next-generation".')
    return spelled == "next-generation"


@functools.lru_cache(maxsize=32)
def threshold_of(system: System) -> Threshold:
    return Threshold(system)


class Threshold:
    def __init__(self, system: System) -> None:
        self.system = system

    @cached_property
    def stated_signs(self) -> Signs:
        """What the model itself says about signs."""
        return initial_signs(self.system)

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.system, self.stated_signs)

    @cached_property
    def contacts(self) -> Contacts:
        return Contacts(self.system, self.terms)

    @cached_property
    def disease(self) -> Disease:
        return find_disease(self.contacts)

    @cached_property
    def infected_names(self) -> Names:
        given = frozenset(map(name_of, self.system.hints.new_infections or ())) & self.disease.absent
        return infected_states(self.contacts, self.disease) | given

    @cached_property
    def infected(self) -> tuple[sp.Expr, ...]:
        return tuple(state for state in self.system.states if name_of(state) in self.infected_names)

    @cached_property
    def disease_free(self) -> DiseaseFree:
        self._refuse_time(
            [t.owner for t in self.terms.all if not t.vanishes(self.disease.absent) and t.expression.has(TIME)]
            if not self.system.is_autonomous
            else []
        )
        return disease_free(self.system, self.terms, self.disease, self.stated_signs)

    @cached_property
    def other_equilibria(self) -> list[DiseaseFree]:
        return other_equilibria(self.system, self.terms, self.disease, self.stated_signs, self.disease_free)

    @cached_property
    def split(self) -> Split:
        """F and V, which may depend on time."""
        free = self.disease_free
        new = new_infection_terms(self.contacts, self.infected_names, free.zero)
        try:
            return split(
                self.contacts, self.infected_names, new, Linearisation(free.state, self.infected_names, free.signs)
            )
        except Undefined as error:
            raise self.not_smooth(error) from None

    def not_smooth(self, error: Undefined) -> NotEstablished:
        return NotEstablished(
            f"the model cannot be linearised at the disease-free state: {error.message}.{self._without_hosts()}",
            self.system.places.get(name_of(self.infected[0])),
        )

    def _without_hosts(self) -> str:
        hosts = {name for g in self.terms.gains if g.owner in self.disease.core for name in self.contacts.partners(g)}
        gone = sorted(hosts & self.disease_free.zero - self.disease.absent)
        if not gone:
            return ""
        return (
            f" Without disease, {listed(gone)} has no equilibrium but 0. Balance births and deaths, or give the "
            f'state to linearise at, as in dfe={{"{gone[0]}": "{gone[0]}_0"}}.'
        )

    def _refuse_time(self, owners: list[str]) -> None:
        if owners:
            raise InputError(
                f"the equation of {owners[0]} depends on time, so R0 has no formula. If the rates repeat, give their "
                "period, as in r0(values=..., period=365); otherwise replace them by constants.",
                self.system.places.get(owners[0]),
            )

    @cached_property
    def constant_split(self) -> Split:
        parts = self.split
        entries = {name_of(x): [*parts.F[x].values(), *parts.V[x].values()] for x in parts.F}
        self._refuse_time(
            [] if self.system.is_autonomous else [n for n, e in entries.items() if TIME.name in names_in(*e)]
        )
        return parts

    @cached_property
    def F(self) -> Rows:
        return _rows(self.constant_split.F)

    @cached_property
    def V(self) -> Rows:
        return _rows(self.constant_split.V)

    @cached_property
    def _solved(self) -> tuple[tuple[Strain, ...], Signs, int]:
        signs = self.disease_free.signs.copy()
        found = strains(self.F, self.V, signs)
        if not found:
            raise self.no_spread()
        point = self.disease_free.state
        return (
            tuple(found),
            signs,
            check_strains(self.system, point, self.split.new_infections, found, self.infected, signs),
        )

    def no_spread(self) -> NotEstablished:
        cause = self._without_hosts() or (
            " Near the disease-free state no new infection leads to another: the incidence is of second order, or the "
            "chain of transmission is broken. Check the equations, or give infected and new_infections."
        )
        return NotEstablished(
            f"the model has no disease that can invade, so there is no R0.{cause}",
            self.system.places.get(name_of(self.infected[0])),
        )

    @property
    def strains(self) -> tuple[Strain, ...]:
        return self._solved[0]

    @property
    def signs(self) -> Signs:
        """Every inequality on which R0 rests."""
        return self._solved[1]

    @property
    def checked_points(self) -> int:
        return self._solved[2]

    @property
    def exit_rates(self) -> list[sp.Expr]:
        """The diagonal of V."""
        return [row[Variable(x)] for x, row in self.split.V.items() if Variable(x) in row]

    @cached_property
    def jacobian(self) -> Rows:
        """The nonzero entries of the Jacobian at the disease-free state."""
        return jacobian_rows(self.system, self.disease_free.state, self.disease_free.signs)

    @cached_property
    def uninfected_jacobian(self) -> Rows:
        """Its block for the uninfected states, which exists even where infection enters their rates unevenly."""
        others = [name for name in self.system.state_names if name not in self.infected_names]
        return jacobian_rows(self.system, self.disease_free.state, self.disease_free.signs, others)

    @cached_property
    def extended_system(self) -> System:
        """The system whose parameters include the names that the disease-free state brings in, such as S_0."""
        system = self.system
        known = {*system.symbols, TIME.name}
        new = {
            name_of(leaf): leaf
            for leaf in leaves(*self.disease_free.state.values())
            if name_of(leaf) not in known and not leaf.is_integer
        }
        axes = {name: tuple(system.indices[i] for i in leaf.indices) for name, leaf in new.items() if leaf.is_Indexed}
        parameters = (*system.parameters, *(leaf.base if leaf.is_Indexed else leaf for leaf in new.values()))
        return replace(system, parameters=parameters, families={**system.families, **axes}) if new else system

    def r0(self, method: str = METHODS[0]) -> sp.Expr:
        spectral = is_next_generation(method)
        return largest(strain.next_generation if spectral else strain.r0 for strain in self.strains)


def _rows(gradients: Mapping[sp.Expr, Gradient]) -> Rows:
    return {x: {variable.state: entry for variable, entry in row.items()} for x, row in gradients.items()}
