"""Which sections a model's derivation has, and in what order."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import sympy as sp

from symmal.analysis.threshold import Threshold, TimeDependent
from symmal.errors import InputError, LimitError, NotEstablished, did_you_mean
from symmal.report.document import OPEN, Document
from symmal.report.prose import cause, factual, sentence
from symmal.report.sections import (
    control,
    equilibria,
    equilibrium,
    generations,
    hurwitz,
    model,
    no_formula,
    region,
    reproduction,
    spectrum,
    stability,
    verdict,
)
from symmal.report.sections.subject import Subject, noting
from symmal.report.writer import Writer


class _Further(NamedTuple):
    title: str
    write: Callable[[Writer, Subject], None]
    needs_r0: bool


FURTHER = {
    "positivity": _Further("Positivity and boundedness", region.invariance, False),
    "equilibria": _Further("The equilibria", equilibria.equilibria, False),
    "bifurcation": _Further("The bifurcation at the threshold", stability.bifurcation, True),
    "global-stability": _Further("Global stability", stability.global_stability, False),
    "final-size": _Further("The final size", equilibria.final_size, True),
    "control": _Further("Control", control.control, True),
    "sensitivity": _Further("Sensitivity", control.sensitivity, True),
}


def chosen_sections(sections: str | Iterable[str] | None) -> dict[str, bool]:
    """The further sections in their order, each with whether it was asked for by name."""
    words = sections.split(",") if isinstance(sections, str) else sections or ()
    if not isinstance(words, Iterable):
        raise InputError(f'sections is {sections!r}. Give a list of names, or "all".')
    names = ["-".join(str(word).lower().replace("_", " ").split()) for word in words if str(word).strip()]
    for name in (name for name in names if name not in (*FURTHER, "all")):
        raise InputError(f"There is no section called {name}.{did_you_mean(name, [*FURTHER, 'all'])}")
    return {name: name in names for name in FURTHER if name in names or "all" in names}


def compose(subject: Subject, title: str, sections: dict[str, bool], line: float) -> Document:
    w, threshold = Writer(subject.system, line), subject.threshold
    model.model(w, subject)
    try:
        _name_rates(w, threshold)
    except (NotEstablished, TimeDependent) as error:
        no_formula.without_formula(w, subject, error)
        has_r0, is_checked = subject.value is not None, False
    else:
        has_r0 = threshold.r0() != sp.oo
        is_checked = has_r0 and threshold.checked_points > 0
        _threshold(w, subject, has_r0)
    for name, is_named in sections.items():
        _further(w, subject, name, is_named, has_r0)
    verdict.status(w, subject, is_checked)
    return w.document(title)


def _name_rates(w: Writer, threshold: Threshold) -> None:
    """A formula with one or two short sums in it is clearer without names."""
    formulas = [strain.r0 for strain in threshold.strains]
    sums = list(dict.fromkeys(rate for rate in threshold.exit_rates if rate.is_Add))
    if (
        len(sums) > 2
        or any(len(rate.args) > 2 for rate in sums)
        or not all(w.layout.holds(r0, lines=2) for r0 in formulas)
    ):
        w.notation.name_rates(sums, formulas)
    else:
        w.notation.name_rates([rate for rate in sums if rate in threshold.system.definitions.values()], [])


def _threshold(w: Writer, subject: Subject, is_finite: bool) -> None:
    equilibrium.equilibrium(w, subject)
    factors = spectrum.jacobian(w, subject)
    if factors and is_finite:
        hurwitz.routh_hurwitz(w, subject, factors)
    generations.next_generation(w, subject)
    reproduction.reproduction_number(w, subject)
    if is_finite:
        verdict.threshold_theorem(w, subject)
    verdict.summary(w, subject)


def _further(w: Writer, subject: Subject, name: str, is_named: bool, has_r0: bool) -> None:
    """One that does not apply says why: in a section if it was asked for by name, and else in the table of statuses."""
    further = FURTHER[name]
    w.begin(name, further.title)
    try:
        if further.needs_r0 and not has_r0:
            raise NotEstablished("It needs a formula for R0, or a finite value.")
        with noting():
            further.write(w, subject)
    except (NotEstablished, LimitError, TimeDependent) as error:
        w.claim(further.title, OPEN, cause(error, w.notation))
        if is_named:
            w.say(f"This is not established. {sentence(w.plain(factual(error.message)))}")
