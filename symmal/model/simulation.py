"""Model's methods that integrate the equations."""

from __future__ import annotations

from symmal.model.base import Base


class SimulationMethods(Base):
    pass
