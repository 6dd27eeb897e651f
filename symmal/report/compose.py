"""Which sections a model's derivation has, and in what order."""

from __future__ import annotations

import sympy as sp

from symmal.analysis.threshold import Threshold, TimeDependent
from symmal.errors import NotEstablished, SymmalError
from symmal.report.document import OPEN, Document
from symmal.report.prose import R0, cause
from symmal.report.sections import equilibrium, generations, hurwitz, model, reproduction, spectrum, verdict
from symmal.report.sections.subject import Subject
from symmal.report.writer import Writer


def compose(subject: Subject, title: str, line: float) -> Document:
    w = Writer(subject.threshold.system, line)
    model.model(w, subject)
    try:
        _name_rates(w, subject.threshold)
    except (NotEstablished, TimeDependent) as error:
        _without_formula(w, subject, error)
        return w.document(title)
    equilibrium.equilibrium(w, subject)
    factors = spectrum.jacobian(w, subject)
    is_finite = subject.threshold.r0() != sp.oo
    if factors and is_finite:
        hurwitz.routh_hurwitz(w, subject, factors)
    generations.next_generation(w, subject)
    reproduction.reproduction_number(w, subject)
    if is_finite:
        verdict.threshold_theorem(w, subject)
    verdict.status(w, subject, is_finite and subject.threshold.checked_points > 0)
    verdict.summary(w, subject)
    return w.document(title)


def _name_rates(w: Writer, threshold: Threshold) -> None:
    """A formula with one or two short sums in it is clearer without names."""
    formulas = [strain.r0 for strain in threshold.strains]
    sums = list(dict.fromkeys(rate for rate in threshold.exit_rates if rate.is_Add))
    if len(sums) > 2 or any(len(rate.args) > 2 for rate in sums) or not all(w.holds(r0, lines=2) for r0 in formulas):
        w.notation.name_rates(sums, formulas)
    else:
        w.notation.name_rates([rate for rate in sums if rate in threshold.system.definitions.values()], [])


def _without_formula(w: Writer, subject: Subject, error: SymmalError) -> None:
    w.begin("r0", "The basic reproduction number")
    w.say(f"No formula: {cause(error, w.notation)}.")
    w.claim(f"${R0}$", OPEN, cause(error, w.notation))
