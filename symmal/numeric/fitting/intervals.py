"""Confidence intervals from the profile likelihood.

An interval holds every value of a quantity for which some choice of the unknowns fits within a threshold of the best
cost. Unlike estimate +- 2 standard errors, it follows a curved or open valley.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symmal.numeric.fitting.descent import Trials, descend
from symmal.numeric.fitting.search import Objective

Quantities = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From trials to rows of quantities, and their gradients."""

_NULL = 1e-6
"""A singular value of the scaled Jacobian below this is put down to the error of integration."""

_LINEAR = 0.005
"""An interval with a smaller half-width lies where the model is linear, and needs no profile."""

_ROUNDS = 16
_FARTHEST = 14.0
"""An interval that is not closed within this many e-foldings, a factor of a million, counts as open."""


@dataclass(frozen=True, eq=False)
class Linearised:
    """The residuals r and their Jacobian J at the optimum."""

    r: np.ndarray
    J: np.ndarray
    inverse: np.ndarray
    """The pseudo-inverse of J: how each residual moves each unknown."""
    blind: np.ndarray
    """The projector on the directions that change no residual, with the columns of J scaled to one length."""

    @classmethod
    def at(cls, objective: Objective, z: np.ndarray) -> Linearised:
        """The rank is also taken a little way off: where two rates happen to be equal, it drops at that point alone."""
        r, J = objective(np.array([z, z + 0.1 * np.sin(1 + np.arange(len(z)) ** 2)]))
        J = np.nan_to_num(J, posinf=0, neginf=0)
        lengths = np.linalg.norm(J, axis=1, keepdims=True)
        lengths = np.maximum(lengths, 1e-14 * lengths.max(axis=2, keepdims=True) + 1e-300)
        U, levels, axes = np.linalg.svd(J / lengths, full_matrices=False)
        rank = (levels > _NULL).sum(axis=1).max()
        seen = axes[0, :rank]
        inverse = (seen.T / np.maximum(levels[0, :rank], _NULL)) @ U[0, :, :rank].T / lengths[0].T
        return cls(r[0], J[0], inverse, np.eye(len(z)) - seen.T @ seen)

    @property
    def freedom(self) -> int:
        """Observations, less the directions that they determine."""
        return len(self.r) - round(len(self.blind) - np.trace(self.blind))


def profile(
    objective: Objective, ends: Trials, linear: Linearised, quantities: Quantities, thresholds: np.ndarray
) -> tuple[np.ndarray, Trials]:
    """Each quantity's lowest and highest value, infinite where open; and the best trial that was met on the way.

    `ends` are local optima, the best first.
    """
    values, gradients = quantities(ends.z)
    covariance = gradients[0] @ linear.inverse @ linear.inverse.T
    variances = np.einsum("ij,ij->i", covariance, gradients[0])
    widths = np.sqrt(thresholds * variances)
    found, best = np.column_stack([values[0] - widths, values[0] + widths]), ends.best(1)
    is_blind = np.append(np.diag(linear.blind) > 1e-4, np.zeros(len(widths) - len(linear.blind), bool))
    walks = []
    for k in np.flatnonzero(~is_blind & np.isfinite(widths)):
        inside = ends.cost <= ends.cost[0] + thresholds[k]
        if 0 < widths[k] < _LINEAR and np.ptp(values[inside, k]) < 2 * _LINEAR:
            continue
        for sign in (-1, 1):
            far = np.argmax(np.where(inside, sign * values[:, k], -np.inf))
            direction = sign * covariance[k] / (variances[k] or np.inf)
            walks.append(
                _Walk(k, sign, values[0, k], thresholds[k], min(widths[k] or 0.5, 0.5), ends.z[far], direction)
            )
            walks[-1].inside = (
                sign * (values[far, k] - values[0, k]),
                ((ends.cost[far] - ends.cost[0]) / thresholds[k]) ** 0.5,
            )
    for _ in range(_ROUNDS):
        if going := [walk for walk in walks if walk.end is None]:
            best = (best | _advance(objective, quantities, going, ends.cost[0])).best(1)
    for walk in walks:
        found[walk.quantity, int(walk.sign > 0)] = walk.centre + walk.sign * walk.distance()
    found[is_blind] = -np.inf, np.inf
    return found, best


@dataclass
class _Walk:
    """Seeks one end of an interval: the distance from the estimate at which height = sqrt(rise/threshold) is 1."""

    quantity: int
    sign: int
    centre: float
    threshold: float
    stride: float
    z: np.ndarray
    """The trial that is farthest inside."""
    direction: np.ndarray
    inside: tuple[float, float] = (0.0, 0.0)
    outside: tuple[float, float] | None = None
    """Distance and height."""
    end: float | None = None

    def target(self) -> float:
        near, low = self.inside
        if self.outside:
            far, high = self.outside
            return near + (far - near) * (np.clip((1 - low) / (high - low), 0.1, 0.9) if high < np.inf else 0.5)
        return near + min(max(self.stride, near), near * (1 / low - 1) + self.stride / 50 if low > 0.2 else np.inf)

    def distance(self) -> float:
        """A walk that ran out of rounds errs on the wide side."""
        if self.end is not None:
            return self.end
        return self.outside[0] if self.outside and self.outside[1] < np.inf else np.inf

    def note(self, z: np.ndarray, target: float, distance: float, height: float) -> None:
        near = self.inside[0]
        if abs(height - 1) < 0.005:
            self.end = distance / height
        elif not height < 1:
            self.outside = (distance, height) if np.isfinite(height + distance) else (target, np.inf)
        elif distance > _FARTHEST or (distance - near < 0.02 * (target - near) and not self.outside):
            self.end = np.inf  # far away, or held by a bound
        elif distance > near:
            self.z, self.direction, self.inside = z, (z - self.z) / (distance - near), (distance, height)
        # A cliff in the profile may be only a descent that failed from afar, so that point is tried again from here.
        if self.outside and self.inside[1] < 0.9 and self.outside[0] < 1.05 * self.inside[0]:
            self.stride, self.outside = self.stride / 2, None


def _advance(objective: Objective, quantities: Quantities, walks: list[_Walk], least: float) -> Trials:
    """One step of each walk. A stiff spring pulls its quantity to the target, and the rest of the trial relaxes."""
    which, targets = np.array([w.quantity for w in walks]), np.array([w.target() for w in walks])
    goals = np.array([w.centre + w.sign * target for w, target in zip(walks, targets, strict=True)])
    stiffness = np.array([w.threshold for w in walks]) ** 0.5 * 20 / np.minimum(targets, 1)

    def residuals(z: np.ndarray, lanes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (r, J), (values, gradients), own = objective(z), quantities(z), (np.arange(len(z)), which[lanes])
        spring, slope = stiffness[lanes] * (values[own] - goals[lanes]), stiffness[lanes, None] * gradients[own]
        return np.hstack([r, spring[:, None]]), np.hstack([J, slope[:, None]])

    moves = np.array([w.direction * (target - w.inside[0]) for w, target in zip(walks, targets, strict=True)])
    moves /= np.maximum(1, abs(moves).max(axis=1, keepdims=True) / 4)
    tolerance = min(1e-3 * min(w.threshold for w in walks) / (least + max(w.threshold for w in walks)), 1e-5)
    z, cost = descend(residuals, np.array([w.z for w in walks]) + moves, objective.predictor.problem.box, tolerance, 60)
    reached = quantities(z)[0][np.arange(len(z)), which]
    cost = np.nan_to_num(cost - (stiffness * (reached - goals)) ** 2, nan=np.inf, posinf=np.inf)
    for walk, trial, target, value, own in zip(walks, z, targets, reached, cost, strict=True):
        walk.note(trial, target, walk.sign * (value - walk.centre), (max(own - least, 0) / walk.threshold) ** 0.5)
    return Trials(z, cost)
