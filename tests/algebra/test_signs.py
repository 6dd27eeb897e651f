import numpy as np
import pytest
import sympy as sp
from hypothesis import given

from symmal.algebra.signs import Signs
from tests.algebra.strategies import SYMBOLS, a, b, c, expressions, p, q


def assuming(*positive):
    signs = Signs()
    assert all(signs.require(expression, "given") for expression in positive)
    return signs


@given(expressions)
def test_a_proved_sign_holds_at_random_points_that_obey_the_assumptions(expression):
    sign = assuming(1 - p - q, a - b)(expression)
    x = np.random.default_rng(0).lognormal(0, 2, (6, 200))
    point = (x[0] + x[1], x[0], x[2], x[3] / x[3:].sum(axis=0), x[4] / x[3:].sum(axis=0))
    values = np.asarray(sp.lambdify(SYMBOLS, expression)(*point))
    assert sign is None or (np.abs(values) < 1e-6).all() if sign == 0 else sign is None or (sign * values > 0).all()


@pytest.mark.parametrize(
    ("assumed", "expression", "sign"),
    [
        ([], a - b, None),
        ([], (a + b) * (a + c) - b * c, 1),
        ([], 1 - sp.exp(-a * b), 1),
        ([], a - b + sp.sqrt((a - b) ** 2 + c), 1),
        ([], a - b - sp.sqrt((a - b) ** 2 + c), -1),
        ([1 - p - q], 1 - q, 1),
        ([1 - p], (a + b) * (c + b) - p * b * (c + b), 1),
        ([1 / a - 1 / b], a - b, -1),
        ([a - b, b - c], a - c, 1),
        ([a**2 - b**3], c * a**2 - c * b**3, 1),
    ],
)
def test_signs_that_follow_from_assumptions(assumed, expression, sign):
    assert assuming(*assumed)(expression) == sign


def test_only_the_open_factor_is_assumed_and_contradictions_are_refused():
    signs = assuming(c * (a - b) / (p + q))
    assert [assumed.positive for assumed in signs.assumed] == [a - b]
    assert not signs.require(b - a, "the opposite")


def test_a_symbol_may_be_left_without_a_sign():
    assert (Signs(["a"])(a * b), Signs(["a"])(a**2 * b)) == (None, 1)


def test_samples_obey_a_hundred_assumptions():
    fractions = sp.symbols("f:100", positive=True)
    points = assuming(*(1 - f for f in fractions), a**2 - b**3).sample([], 5)
    assert all((points[f.name] < 1).all() for f in fractions)
    assert len(points["a"]) == 5 and (points["a"] ** 2 > points["b"] ** 3).all()
