"""Model's methods that make derivations and figures."""

from __future__ import annotations

from symmal.model.base import Base


class ReportingMethods(Base):
    pass
