"""How far the cost may rise within a confidence interval, and what the intervals say about identifiability."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from symmal.errors import listed
from symmal.numeric.fitting.intervals import Linearised
from symmal.numeric.fitting.likelihoods import Counts
from symmal.numeric.fitting.observations import Observations
from symmal.numeric.fitting.search import Objective

_CORRELATED = 0.95


def thresholds(
    objective: Objective, observations: Observations, linear: Linearised, gradients: np.ndarray, level: float
) -> np.ndarray:
    """For each quantity with these gradients, the rise in cost at the ends of its interval."""
    from scipy.special import ndtri, stdtrit

    likelihood, tail, count = objective.likelihood, (1 + level) / 2, len(linear.r)
    if isinstance(likelihood, Counts) and np.isinf(likelihood.shape):
        return np.full(len(gradients), ndtri(tail) ** 2)
    if linear.freedom < 1:
        return np.full(len(gradients), np.nan)
    if isinstance(likelihood, Counts):  # maximum likelihood underrates the dispersion, as it does a variance
        return np.full(len(gradients), stdtrit(linear.freedom, tail) ** 2 * count / linear.freedom)
    influence = gradients @ linear.inverse
    influence[~influence.any(axis=1)] = 1.0
    parts = list(_variances(observations, linear, influence))
    variance = sum(part for part, _ in parts)
    # Welch and Satterthwaite's degrees of freedom for a sum of estimated variances.
    freedom = variance**2 / sum(part**2 / own for part, own in parts)
    return stdtrit(freedom, tail) ** 2 * variance / np.sum(influence**2, axis=1)


def _variances(
    observations: Observations, linear: Linearised, influence: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray | float]]:
    """Each column's share in the variance of the quantities, and its degrees of freedom. Columns differ in noise."""
    sums, leverage = observations.fitted, np.einsum("ij,ji->i", linear.J, linear.inverse)
    for k, column in enumerate(observations.columns):
        rows = sums.column == k
        if not rows.any():
            continue
        r, weights, freedom = linear.r[rows], influence[:, rows], max(np.sum(1 - leverage[rows]), 0.5)
        if column.signal.kind == "cumulative" and _is_serial(r):
            yield _by_increments(r, linear.J[rows], linear.inverse[:, rows], weights)
        else:
            noise = max(r @ r / freedom, (1e-9 * abs(sums.y).max()) ** 2, 1e-100)
            yield noise * np.sum(weights**2, axis=1), freedom


def _by_increments(
    r: np.ndarray, J: np.ndarray, inverse: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A cumulative count carries each error along, so only its increments are independent: a sandwich on those."""
    carried, rises = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1], np.diff(r, prepend=0)
    leverage = np.einsum("ij,ji->i", np.diff(J, axis=0, prepend=0), np.cumsum(inverse[:, ::-1], axis=1)[:, ::-1])
    terms = (carried * rises / (1 - np.clip(leverage, 0, 0.9))) ** 2
    variance = terms.sum(axis=1) + 1e-100
    return variance, np.clip(3 * variance**2 / (np.sum(terms**2, axis=1) + 1e-300), 1, max(len(r) - len(inverse), 1))


def _is_serial(r: np.ndarray) -> bool:
    """Whether neighbouring residuals are alike, by about two standard errors of their correlation."""
    return bool(r[1:] @ r[:-1] > (2 / len(r) ** 0.5 - 2 / len(r)) * (r @ r))


def remarks(objective: Objective, observations: Observations, linear: Linearised) -> Iterator[str]:
    """Where the residuals belie what the intervals assume."""
    sums, likelihood = observations.fitted, objective.likelihood
    if linear.freedom < 1:
        yield "There are no more observations than unknowns, so the size of the noise cannot be told."
        return
    spread = linear.r @ linear.r / linear.freedom
    if isinstance(likelihood, Counts) and np.isinf(likelihood.shape) and spread > 1 + 5 / linear.freedom**0.5:
        yield (
            f"The counts vary {spread:.3g} times as much as Poisson counts do, so the intervals are too narrow. "
            'Try likelihood="negative-binomial".'
        )
    for k, column in enumerate(observations.columns):
        r = linear.r[sums.column == k]
        is_noise = len(r) > 1 and abs(r).max() > 1e-6 * (1 if isinstance(likelihood, Counts) else abs(sums.y).max())
        if not (is_noise and _is_serial(r)):
            continue
        if column.signal.kind == "cumulative" and not isinstance(likelihood, Counts):
            yield f"The errors of {column.name} accumulate, so the intervals take its increments as independent."
        else:
            yield f"The residuals of {column.name} run in streaks. The intervals assume they do not, and may be too narrow."


def confusions(names: Sequence[str], linear: Linearised, is_loose: np.ndarray, is_open: np.ndarray) -> Iterator[str]:
    """Sentences that name the unknowns which the data do not settle.

    `is_loose` marks the very wide intervals, and `is_open` those that are open on both sides.
    """
    is_blind = np.diag(linear.blind) > 1e-4
    for group in _linked(abs(linear.blind) > 1e-4, is_blind):
        own = [names[k] for k in group]
        if len(own) == 1:
            yield f"The data say nothing about {own[0]}: it does not change what is observed. Give it a value instead."
        else:
            yield (
                f"The data cannot tell {listed(own)} apart: other values of them fit exactly as well. "
                "Give one of them a value, or observe something more."
            )
    covariance = linear.inverse @ linear.inverse.T
    deviations = np.sqrt(np.diag(covariance))
    for group in _linked(abs(covariance) >= _CORRELATED * np.outer(deviations, deviations), ~is_blind):
        own = [names[k] for k in group]
        if len(own) > 1 and is_loose[group].any():
            yield (
                f"The data can hardly tell {listed(own)} apart: changed together, they fit almost as well. "
                "Give one of them a value, or observe something more."
            )
        elif is_open[group].any():
            yield f"The data say almost nothing about {own[0]}. Give it a value instead."


def _linked(links: np.ndarray, members: np.ndarray) -> list[list[int]]:
    """The connected groups among the members."""
    groups: list[list[int]] = []
    for k in np.flatnonzero(members).tolist():
        touched = [group for group in groups if links[k, group].any()]
        groups = [group for group in groups if group not in touched] + [sorted(sum(touched, [k]))]
    return groups
