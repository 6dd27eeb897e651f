"""Model's methods from the equations to R0."""

from __future__ import annotations

from symmal.model.base import Base


class ThresholdMethods(Base):
    pass
