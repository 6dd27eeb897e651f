"""A laid-out diagram. A point is a complex number, in ems, with y upwards."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Label:
    """LaTeX centred on a point, with its width and height as `size`, and the same as plain text."""

    latex: str
    plain: str
    at: complex
    size: complex


@dataclass(frozen=True)
class Box:
    label: Label
    is_infected: bool


@dataclass(frozen=True)
class Arrow:
    """A quadratic Bézier curve. A dashed one moves nobody."""

    start: complex
    control: complex
    end: complex
    is_dashed: bool
    label: Label | None
    boxes: tuple[int | None, int | None]
    """Which boxes it leaves and enters, if any."""
    onto: int | None
    """The arrow that it ends on, if any."""

    @property
    def head(self) -> list[complex]:
        """The corners of its head."""
        back = 0.5 * (self.control - self.end) / abs(self.control - self.end)
        return [self.end + back * turn for turn in (0, 1 + 0.35j, 0.8, 1 - 0.35j)]

    @property
    def neck(self) -> complex:
        """Where the line meets the head."""
        return (self.end + self.head[2]) / 2


@dataclass(frozen=True)
class Picture:
    """Everything lies between 0 and `size`."""

    boxes: tuple[Box, ...]
    arrows: tuple[Arrow, ...]
    size: complex

    @property
    def labels(self) -> list[Label]:
        return [*(box.label for box in self.boxes), *(arrow.label for arrow in self.arrows if arrow.label)]
