"""Model's methods that compare it with data."""

from __future__ import annotations

from symmal.model.base import Base


class FittingMethods(Base):
    pass
