import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.sparse.csgraph import connected_components

from symmal.algebra import graphs
from symmal.algebra.determinants import Determinants, coefficients
from symmal.algebra.hurwitz import lienard_chipart
from symmal.algebra.signs import Signs

weights = st.integers(1, 5).flatmap(lambda n: arrays(int, (n, n), elements=st.integers(0, 3)))


def as_graph(matrix):
    return {j: {i: sp.Integer(w) for i, w in enumerate(column) if w and i != j} for j, column in enumerate(matrix.T)}


@given(weights, st.booleans())
def test_minors_and_solutions_are_those_of_the_matrix(matrix, by_leaks):
    diagonal = matrix.sum(axis=0) + 1
    full = sp.Matrix(np.diag(diagonal + np.diag(matrix)) - matrix)
    moves = Determinants(dict(enumerate(map(sp.Integer, diagonal))), as_graph(matrix))
    assert moves.minor(list(range(len(matrix))), by_leaks) == full.det()
    solution = moves.solve({0: sp.S.One}, Signs())
    assert [solution.get(k, 0) for k in range(len(matrix))] == list(full.inv()[:, 0])


@given(weights)
def test_components_are_scipys_and_come_in_order(matrix):
    graph = as_graph(matrix)
    found = graphs.components(graph)
    labels = connected_components(matrix, connection="strong")[1]
    assert sorted(found) == sorted(np.flatnonzero(labels == k).tolist() for k in set(labels))
    place = {node: k for k, block in enumerate(found) for node in block}
    assert all(place[a] <= place[b] for a in graph for b in graph[a])


def test_the_period_is_the_common_divisor_of_the_cycles():
    assert graphs.cyclic_classes({0: [1], 1: [0, 2], 2: [3], 3: [0]}) == [[0, 2], [1, 3]]


def test_coefficients_leave_compound_rates_whole():
    x, a, b, c = sp.symbols("x a b c")
    assert coefficients((x + c) * sp.Add(x, a + b, evaluate=False) - 1, x) == [1, a + b + c, c * (a + b) - 1]


@given(st.lists(st.integers(-2, 9), min_size=1, max_size=6))
def test_the_conditions_hold_exactly_when_all_roots_are_stable(rest):
    leading = np.roots([1, *rest]).real.max()
    holds = all(value > 0 for value in lienard_chipart([sp.Integer(k) for k in [1, *rest]]).values())
    assert leading == pytest.approx(0, abs=1e-4) or holds == (leading < 0)
