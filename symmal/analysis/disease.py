"""Finding the disease: the states that stay at zero once they are zero, and that multiply by contact with the rest.

Each gain is *driven* by one of the states that it needs: beta*S*I is driven by I, and S is its *partner*. A cycle of
driving that holds a contact reproduces itself. That is true of a disease, but also of a predator, an immune cell and a
logistic population. They are told apart by what each lives on, by whether the contact moves individuals from one
state to another, and last by names.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from symmal.algebra import graphs
from symmal.algebra.identities import is_zero
from symmal.algebra.rational import is_negated
from symmal.analysis.terms import Names, Term, Terms
from symmal.errors import InputError, NotEstablished, listed
from symmal.system import System
from symmal.trees import name_of

INFECTED_NAME = re.compile(r"(?:[IiYyE](?:[A-Za-z]{0,2}(?![a-z]))|[Ii]nf|[Ee]xposed)")
RECOVERED_NAME = re.compile(r"[RrZzT](?![a-z]{2})|[Rr]ec|[Rr]em|[Ii]mm")
_SUSCEPTIBLE = re.compile(r"(?:[SsXxU](?:[A-Za-z]{0,2}(?![a-z]))|[Ss]us)")


@dataclass(frozen=True)
class Disease:
    core: Names
    """The states that sustain the disease."""
    absent: Names
    """Those, and the states that only they feed."""
    reason: str
    doubt: str = ""
    """Why the choice deserves a warning, if it does."""


@dataclass(frozen=True)
class _Loop:
    """A strongly connected set of states, with the contacts that close its cycles."""

    states: Names
    contacts: tuple[Term, ...]
    partners: Names
    is_self_sufficient: bool
    """It can grow with no other state present, limited by a factor like 1 - x."""
    converts: bool
    """In some contact, exactly what a partner loses is gained by others: hosts change state."""

    @property
    def is_named(self) -> bool:
        """Whether a name is one people give to the infected. E alone is no exposed class, but eggs or effectors."""
        return any(INFECTED_NAME.match(name) and (name[0] != "E" or len(self.states) > 1) for name in self.states)

    @property
    def is_surely_named(self) -> bool:
        return any(INFECTED_NAME.match(name) and name[0] in "Ii" for name in self.states)

    @property
    def has_capacity(self) -> bool:
        """Whether it is limited by a factor like 1 - x/K, as populations are."""
        return any(factor.has(sp.Pow) for contact in self.contacts for factor in contact.room)

    def is_part_of(self, other: _Loop) -> bool:
        """Whether the other is the total in one of its factors like N - I."""
        totals = (term for contact in self.contacts for factor in contact.room for term in factor.args)
        return any(name_of(term) in other.states for term in totals if term.is_Symbol or term.is_Indexed)

    def lives_on(self, other: _Loop) -> bool:
        return other is not self and bool(self.partners & other.states)


class Contacts:
    """Who drives each gain, and with which partners."""

    def __init__(self, system: System, terms: Terms) -> None:
        self.system = system
        self.terms = terms
        self.supplied = self._supplied()
        self._unfed = set(system.state_names) - {gain.owner for gain in terms.gains}
        self._shed = {name for name in system.state_names if name not in self._unfed and self._is_shed(name)}
        self.transfers = self._graph((g.needed, g.owner) for g in terms.gains if len(g.needs) == 1)
        self.drivers = {gain: self._drivers(gain) for gain in terms.gains}
        self.graph = self._graph((names, gain.owner) for gain, names in self.drivers.items())

    def _graph(self, edges: Iterable[tuple[Names, str]]) -> dict[str, set[str]]:
        graph: dict[str, set[str]] = {name: set() for name in self.system.state_names}
        for origins, target in edges:
            for origin in origins:
                graph[origin].add(target)
        return graph

    def _supplied(self) -> set[str]:
        """The states that fill up even if all start empty."""
        empty = set(self.system.state_names)
        while filled := {g.owner for g in self.terms.gains if g.owner in empty and not g.vanishes(empty)}:
            empty -= filled
        return set(self.system.state_names) - empty

    def emptied(self, zero: Names, kept: Collection[str] = ()) -> set[str]:
        """These states, and those whose gains all stop without them. Passing between groups of one state is no gain."""
        empty, rest = set(zero), set(self.system.state_names) - self._unfed - set(kept)
        while dying := {
            name
            for name in rest - empty
            if all(g.vanishes(empty) or self._is_passed_on(g) for g in self.terms.by_owner[name] if g.is_gain)
        }:
            empty |= dying
        return empty

    def _is_passed_on(self, gain: Term) -> bool:
        if not gain.state.is_Indexed or gain.needed != {gain.owner} or gain.room or gain.part == gain.state:
            return False
        gains = (term for term in self.terms.by_owner[gain.owner] if term.is_gain)
        return any(map(gain.resembles, self.terms.losses_like(gain))) and any(gain.owner not in g.needed for g in gains)

    def _is_shed(self, name: str) -> bool:
        """Whether a state is only ever released by others, as larvae are. A contact uses it up, yet it drives."""
        gains = (term for term in self.terms.by_owner[name] if term.is_gain)
        return name not in self.supplied and not any(name in g.needed or self.terms.donors(g) for g in gains)

    def _drivers(self, gain: Term) -> Names:
        needs = list(gain.needs)
        tests: list[Callable[[Names], bool]] = [
            lambda need: not need & {loss.owner for loss in self.terms.donors(gain)} - self._shed,
            lambda need: not need & (self.supplied | self._unfed),
            lambda need: need <= self.emptied(frozenset([gain.owner])),
            lambda need: bool(need & graphs.reachable(self.transfers, [gain.owner])),
            lambda need: not need & {loss.owner for loss in self.terms.losses_like(gain)},
            lambda need: not any(map(_SUSCEPTIBLE.match, need)),
            lambda need: any(map(INFECTED_NAME.match, need)),
        ]
        for test in tests:
            needs = (list(filter(test, needs)) or needs) if len(needs) > 1 else needs
        return frozenset().union(*needs)

    def partners(self, gain: Term) -> Names:
        totals = (self.terms.held(t) for factor in gain.room for t in factor.args if not is_negated(t))
        return (gain.needed - self.drivers[gain]).union(*totals)

    def loops(self, without: set[str]) -> list[_Loop]:
        found = []
        for states in map(frozenset, graphs.components({n: s for n, s in self.graph.items() if n not in without})):
            gains = (g for name in sorted(states) for g in self.terms.by_owner[name] if g.is_gain)
            inner = [gain for gain in gains if self.drivers[gain] & states]
            contacts = tuple(gain for gain in inner if gain.room or self.partners(gain) - states)
            if contacts or any(not self.terms.donors(gain) for gain in inner):
                partners = frozenset().union(*map(self.partners, contacts)) - states
                alone = [gain for gain in inner if self.partners(gain) <= states]
                converts = any(map(self._converts, contacts))
                found.append(_Loop(states, contacts, partners, self._has_limited_cycle(alone), converts))
        return found

    def _has_limited_cycle(self, gains: Sequence[Term]) -> bool:
        graph = self._graph((self.drivers[gain], gain.owner) for gain in gains)
        return any(gain.room and self.drivers[gain] & graphs.reachable(graph, [gain.owner]) for gain in gains)

    def _converts(self, contact: Term) -> bool:
        donors = [loss for loss in self.terms.donors(contact) if loss.owner in self.partners(contact)]
        for donor in {loss.owner for loss in donors}:
            lost = [loss for loss in donors if loss.owner == donor]
            won = [g for g in self.terms.gains if g.needs == contact.needs and any(map(g.resembles, lost))]
            pairs = [(lost, won), *(([loss], [contact]) for loss in lost)]
            if any(is_zero(sp.Add(*(term.expression for term in (*a, *b)))) for a, b in pairs):
                return True
        return False

    def populations(self, core: Names = frozenset()) -> dict[str, Names]:
        """For each state, those that its individuals come from or go to. Shedding into the `core` moves nobody."""
        links: dict[str, set[str]] = {name: set() for name in self.system.state_names}
        sinks = {name for name, own in self.terms.by_owner.items() if all(term.is_gain for term in own)}
        for gain in self.terms.gains:
            for loss in self.terms.donors(gain):
                counts = gain.owner in sinks and any(
                    g.owner not in sinks and g.expression == gain.expression for g in self.terms.gains
                )
                bounded = set(gain.rate_names - loss.rate_names) <= self.terms.fractions
                if loss.owner in gain.needed and not counts and (bounded or gain.owner not in core):
                    links[gain.owner].add(loss.owner)
                    links[loss.owner].add(gain.owner)
        return {name: frozenset(group) for group in graphs.components(links) for name in group}


def find_disease(contacts: Contacts) -> Disease:
    system = contacts.system
    if system.hints.infected:
        core, reason, doubt = frozenset(system.hints.infected), "you named them", ""
        _check_invariant(contacts, core)
    else:
        loops, reason, doubt = _choose(contacts)
        core = _closed(contacts, frozenset().union(*(loop.states for loop in loops)))
    return Disease(core, _absent(contacts, core), reason, doubt)


def _choose(contacts: Contacts) -> tuple[list[_Loop], str, str]:
    """The loops that are the disease, the reason, and a warning if the choice is a guess."""
    every = contacts.loops(contacts.supplied)
    if not any(loop.contacts and (loop.is_named or not loop.is_self_sufficient) for loop in every):
        # Imported infection makes the disease look supplied. It is found all the same, so that it can be refused.
        every = [loop for loop in contacts.loops(set()) if loop.contacts or loop in every]
    loops = [loop for loop in every if loop.contacts] or [loop for loop in every if loop.is_named]
    rest = [loop for loop in loops if not _is_population(loop, loops)]
    lowest = [a for a in rest if a.is_self_sufficient or not any(a.lives_on(b) for b in rest)] or rest
    sure = [a for a in rest if a.converts or (a in lowest and (a.is_self_sufficient or a.is_named))]
    chosen = sure or lowest
    if not chosen:
        raise NotEstablished(
            "the model has no disease: no state stays at zero once it is zero and grows by contact, so there is no R0. "
            "Check for a term such as beta*S*I, or name the infected states, as in a line infected: E, I.",
            contacts.system.places.get(contacts.system.state_names[0]),
        )
    reason = "they stay at zero once they are zero, and they multiply by contact"
    if others := sorted(name for loop in loops if loop not in chosen for name in loop.states):
        reason += f"; {listed(others)} can also grow from a small number, but as hosts or consumers"
    if sure or any(len(loop.states) > 1 or any(map(loop.is_part_of, loops)) for loop in chosen):
        return chosen, reason, ""
    names = ", ".join(sorted(name for loop in chosen for name in loop.states))
    return (
        chosen,
        reason,
        f"{names} is taken to be infected, but could be a predator. If it is right, add infected: {names}",
    )


def _is_population(loop: _Loop, loops: Sequence[_Loop]) -> bool:
    """Whether the loop is a host, a vector or a bystander, and so is present without the disease."""
    others = [other for other in loops if other is not loop and not _are_rivals(loop, other)]
    consumers = [other for other in others if other.lives_on(loop)]
    if loop.converts:
        is_predator = all(name[0] == "P" for name in loop.states) and any(other.is_surely_named for other in others)
        return is_predator or (not loop.is_named and any(other.converts and other.is_named for other in consumers))
    if any(other.converts or other.is_named or other.is_part_of(loop) for other in consumers):
        return True
    if not loop.is_self_sufficient or loop.is_surely_named:
        return False
    if loop.is_named:
        return loop.has_capacity and any(other.converts or other.is_surely_named for other in others)
    is_resident = not loop.partners and all(name[0] in "SU" for name in loop.states)
    return any(
        is_resident
        or other in consumers
        or other.converts
        or other.is_surely_named
        or (other.is_named and (loop.has_capacity or not other.is_self_sufficient))
        for other in others
    )


def _is_host_name(loop: _Loop) -> bool:
    return any(name[0] in "SXUHNT" for name in loop.states)


def _are_rivals(loser: _Loop, winner: _Loop) -> bool:
    """Two strains that share their susceptibles, one superinfecting the other.

    The same equations also describe a logistic host whose infected give birth to infected, so only names can decide.
    """
    rooms = [{factor for contact in loop.contacts for factor in contact.room} for loop in (loser, winner)]
    initials = [{name[0] for name in loop.states} for loop in (loser, winner)]
    return bool(rooms[0] & rooms[1]) and (loser.is_named or initials[0] == initials[1] or not _is_host_name(loser))


def _closed(contacts: Contacts, core: Names) -> Names:
    """The core with the states that feed it."""
    terms = contacts.terms
    hosts = {name for g in terms.gains if g.owner in core for name in contacts.partners(g)} - core
    while True:
        feeds = [g for g in terms.gains if g.owner in core and not g.vanishes(core)]
        new = frozenset().union(*(contacts.drivers[gain] for gain in feeds)) - core - contacts.supplied - hosts
        if not new:
            _check_invariant(contacts, core)
            return core
        core |= new


def _check_invariant(contacts: Contacts, core: Names) -> None:
    system = contacts.system
    for name in system.state_names:
        left = [term for term in contacts.terms.by_owner[name] if not term.vanishes(core)] if name in core else []
        if is_zero(sp.Add(*(term.expression for term in left))):
            continue
        shown = sp.Add(*(term.expression for term in left))
        missing = sorted(frozenset().union(*(contacts.drivers.get(t, frozenset()) for t in left)) - contacts.supplied)
        if system.hints.infected and missing:
            raise InputError(
                f"infected does not hold all of the disease: {name} is fed by {shown} even when {listed(sorted(core))} "
                f"is 0. Add {listed(missing)} to it, or leave it out.",
                system.places.get(name),
            )
        raise NotEstablished(
            f"there is no disease-free state, and so no R0: with no one infected, {name} still changes by {shown}. "
            "Remove that term to study the model without imported infection.",
            system.places.get(name),
        )


def _absent(contacts: Contacts, core: Names) -> Names:
    """The core, and each state whose gains all stop without it, apart from the hosts that the disease starts from."""
    terms, system = contacts.terms, contacts.system
    downstream = graphs.reachable(contacts.graph, core)
    hosts = {name for gain, drivers in contacts.drivers.items() if drivers & core for name in contacts.partners(gain)}
    hosts -= core
    given = {name_of(state) for state, value in system.hints.dfe.items() if value != 0}

    def emptied(kept: set[str]) -> set[str]:
        return contacts.emptied(core, kept | (set(system.state_names) - downstream))

    zero = emptied(given)
    if not hosts & zero:
        return frozenset(zero)
    # In a closed SIS model the susceptibles too are fed by the infected alone. Only its name tells such a state from
    # a recovered class that can be reinfected.
    populations = contacts.populations(core)
    kept = set(given)
    for name in (name for name in system.state_names if name in hosts & zero):
        own = {g.owner for g in terms.gains if name in contacts.partners(g)}
        if not RECOVERED_NAME.match(name) and name in graphs.reachable(contacts.transfers, own):
            kept.add(name)
    for name in (name for name in system.state_names if name in hosts):
        if not (populations[name] & hosts) - emptied(kept):
            kept.add(name)
    return frozenset(emptied(kept))
