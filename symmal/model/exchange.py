"""Model's methods that write it in other formats."""

from __future__ import annotations

from symmal.model.base import Base


class ExchangeMethods(Base):
    pass
