import itertools

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symmal.algebra.elimination import Elimination
from symmal.algebra.isolation import completed, core_points
from symmal.algebra.relations import linear_relations
from symmal.algebra.signs import Signs

x, y, z = sp.symbols("x y z", positive=True)


def points(*equations):
    unknowns = sorted(sp.Tuple(*equations).free_symbols, key=str)
    elimination = Elimination(equations, dict.fromkeys(unknowns, 0), Signs())
    found = (completed(b, core) for b in elimination.branches() for core in core_points(elimination, b))
    return sorted({tuple(round(point[k], 12) for k in range(len(unknowns))) for point in found if point})


@given(st.sets(st.integers(-3, 5), min_size=1, max_size=3), st.sets(st.integers(-3, 5), min_size=1, max_size=3))
def test_mixed_equations_keep_exactly_their_nonnegative_solutions(xs, ys):
    p, q = sp.prod(x - a for a in xs), sp.prod(y - b for b in ys)
    expected = sorted(itertools.product((a for a in xs if a >= 0), (b for b in ys if b >= 0)))
    assert points(sp.expand(p + x * y * q), sp.expand(q + 7 * (p + x * y * q))) == expected


def test_irrational_roots_are_paired_rightly():
    a, b = (round(float(sp.sqrt(2 + sign * sp.sqrt(3))), 12) for sign in (-1, 1))
    assert points(x**2 + y**2 - 4, x**4 + y**4 - 14) == [(a, b), (b, a)]


def test_a_solution_on_which_the_pivot_vanishes_is_kept():
    assert points((y - 1) * x - (y**2 - 1) * z**2, x**2 + y**2 + z**2 - 3, z - 1) == [
        (1, 1, 1),
        pytest.approx(((3**0.5 + 1) / 2, (3**0.5 - 1) / 2, 1)),
    ]


def test_roots_closer_than_floats_can_tell_are_told_from_none():
    assert points((x - 1) ** 2 + sp.Rational(1, 10**40)) == []
    assert points((x - 1) ** 2 - sp.Rational(2, 10**40)) == [(1,)]


def test_relations_are_found_through_fractions_and_functions():
    flow = x * sp.exp(-y) / (x + y)
    assert linear_relations([-flow, 2 * flow - 2 * y, y, z]) == [[2, 1, 2, 0]]
