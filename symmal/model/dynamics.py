"""Model's methods for equilibria, stability and bifurcation."""

from __future__ import annotations

from symmal.model.base import Base


class DynamicsMethods(Base):
    pass
