"""What a derivation is about, and the numbers in it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from symmal.analysis.threshold import METHODS, Threshold
from symmal.errors import InputError, NotEstablished, SymmalWarning
from symmal.system import System
from symmal.values import Values


@dataclass(frozen=True)
class Value:
    """R0 in both conventions, with the warnings that these values draw."""

    r0: float
    next_generation: float
    cautions: tuple[str, ...]


@dataclass(frozen=True)
class Subject:
    threshold: Threshold
    values: Values
    """Over the model's defaults."""
    number: Callable[[str], float]
    """R0 at those values, by a method."""

    @property
    def system(self) -> System:
        return self.threshold.system

    @cached_property
    def value(self) -> Value | None:
        """None if R0 has no value, or if some parameter has none and the user gave no values at all."""
        try:
            with noting() as cautions:
                r0, next_generation = (float(self.number(method)) for method in METHODS)
        except NotEstablished:
            return None
        except InputError as error:
            if self.values and not error.message.count("depends on time"):
                raise
            return None
        return Value(r0, next_generation, tuple(cautions))


@contextmanager
def noting() -> Iterator[list[str]]:
    """Collects symmal's warnings, which belong in the document, once the block ends."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SymmalWarning)
        yield messages
    messages += dict.fromkeys(str(w.message).splitlines()[0] for w in caught if w.category is SymmalWarning)
