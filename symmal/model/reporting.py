"""Model's methods that make derivations and figures."""

from __future__ import annotations

import functools
from typing import Any

from symmal.analysis.threshold import threshold_of
from symmal.model.base import Base
from symmal.report.compose import compose
from symmal.report.derivation import Derivation
from symmal.report.diagram.layout import diagram
from symmal.report.figures.flows import plot_flows
from symmal.report.notation import Notation
from symmal.report.render.latex import LINE
from symmal.report.sections.subject import Subject
from symmal.values import Values


class ReportingMethods(Base):
    def derive(self, *, values: Values | None = None, title: str | None = None) -> Derivation:
        """The analysis written up, from the equations to R0. `.save(path)` writes .tex, .pdf, .md or .html."""
        given = dict(values or {})
        subject = Subject(threshold_of(self._system), given, lambda method: self.r0(given, method=method))  # type: ignore[attr-defined]
        heading = " ".join(str(title or self.title or "The basic reproduction number").split())
        written = functools.partial(compose, subject, heading)
        return Derivation(written(LINE), written)

    def flow_diagram(self, ax: Any = None) -> Any:
        """Draw the states and the flows between them, as in the derivation. Returns the matplotlib axes."""
        drawn, notation = diagram(threshold_of(self._system)), Notation(self._system)
        legend = [(f"{name} = {notation.typeset(rate)}", f"{name} = {rate}") for name, rate in drawn.legend]
        return plot_flows(drawn, legend, ax)
