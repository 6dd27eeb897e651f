"""The model as it was typed, in a form that symmal.load reads back, and its flow diagram."""

from __future__ import annotations

import sympy as sp

from symmal.errors import LimitError, NotEstablished
from symmal.printing import digits
from symmal.report.diagram.layout import diagram
from symmal.report.document import Comment, Figure, literal, text
from symmal.report.prose import in_words, plural, series
from symmal.report.sections.subject import Subject
from symmal.report.writer import Row, Writer
from symmal.trees import name_of

_MOST_VALUES = 120


def model(w: Writer, subject: Subject) -> None:
    system, typeset = subject.system, w.notation.typeset
    w.begin("model", "The model")
    w.record(equations=dict(system.equations))
    opening, closing = typeset.marked("\0").split("\n\0\n")
    size = "" if system.is_indexed else f" has {in_words(len(system.states))} {plural(system.states, 'state')}, and"
    w.say(f"The model{size} is given by")
    w.add(Comment(opening))
    rows = [Row(typeset.derivative(state), rate, form="written") for state, rate in system.written.items()]
    has_more = system.written_definitions or system.indices or system.laws
    w.display(rows, "model", "," if has_more else ".", across=1)
    _settings(w, subject)
    _values(w, subject)
    w.add(Comment(closing))
    if system.events:
        times = series(f"${typeset(event.time)}$" for event in system.events)
        w.say(f"Some states or parameters are reset at $t$ equal to {times}; what follows describes the model before.")
    signed = w.listed(system.symbols[name] for name in sorted(system.signed))
    w.say(f"All parameters {f'but {signed} ' if signed else ''}are taken to be positive." * bool(system.parameters))
    if system.source.strip():
        w.say(f"Source of the model: {literal(system.source.strip().rstrip('.'))}.")
    _figure(w, subject)


def _figure(w: Writer, subject: Subject) -> None:
    try:
        drawn = diagram(subject.threshold)
    except (LimitError, NotEstablished):
        return
    picture = drawn.picture
    caption = ["The flows of the model, each labelled with its total rate."]
    if any(box.is_infected for box in picture.boxes):
        caption.append("Infected states are in red.")
    if any(arrow.is_dashed for arrow in picture.arrows):
        caption.append("A dashed arrow shows what a state produces or drives without being used up.")
    w.paragraph("Figure [#fig:flows] shows the flows between the states")
    if drawn.legend:
        w.follow(", with")
        w.display(Row(name, rate, form="plain") for name, rate in drawn.legend)
    else:
        w.follow(".")
    w.add(Figure(picture, text(" ".join(caption)), "fig:flows"))


def _settings(w: Writer, subject: Subject) -> None:
    system, typeset = subject.system, w.notation.typeset
    definitions = [Row(typeset(name), tree, form="written") for name, tree in system.written_definitions.items()]
    ranges = [Row(typeset(i), rf"{typeset(a)}, \dots, {typeset(b)}") for i, (a, b) in system.indices.items()]
    laws = [Row("", law.combination, f"= {typeset(law.total)}", "plain") for law in system.laws]
    parts = [
        (words, rows) for words, rows in (("where", definitions + ranges), ("with the conserved total", laws)) if rows
    ]
    for words, rows in parts:
        w.say(words + "s" * (rows is laws and len(laws) > 1))
        w.display(rows, end="." if rows is parts[-1][1] else ",", across=1 if rows is laws else 3)


def _values(w: Writer, subject: Subject) -> None:
    system, typeset = subject.system, w.notation.typeset
    if not 0 < len(system.defaults) + len(system.initial) <= _MOST_VALUES:
        return
    defaults = [Row(typeset(name), _exact(w, value)) for name, value in system.defaults.items()]
    starts = [Row(f"{typeset(state)}(0)", _exact(w, value), form="plain") for state, value in system.initial.items()]
    if defaults:
        w.say(f"Its default {plural(defaults, 'value is', 'values are')}")
        w.display(defaults, "defaults", "," if starts else ".")
    if starts:
        w.say("and it starts from" if defaults else "It starts from")
        has_others = set(map(name_of, system.initial)) < set(system.state_names)
        w.display(starts, end="," if has_others else ".")
        if has_others:
            w.say("with all other states at zero.")


def _exact(w: Writer, value: sp.Expr) -> sp.Expr | str:
    """A decimal where one is exact, and a small fraction with a slash, which keeps a table of values low."""
    if not value.is_Rational:
        return value
    return w.notation.typeset._value(value) if digits(value) else f"{value.p}/{value.q}"
