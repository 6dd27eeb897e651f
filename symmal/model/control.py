"""Model's methods for control and sensitivity."""

from __future__ import annotations

from symmal.model.base import Base


class ControlMethods(Base):
    pass
