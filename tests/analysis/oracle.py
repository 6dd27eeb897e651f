"""Formulas and matrices built with SymPy and NumPy alone, to compare symmal's with."""

import re

import numpy as np
import sympy as sp

FUNCTIONS = {"sqrt": sp.sqrt, "exp": sp.exp, "log": sp.log, "Max": sp.Max}


def formula(text):
    """A test's own formula, over plain symbols."""
    text = re.sub(r"\blambda\b", "lambda_", text)
    names = {n: FUNCTIONS.get(n) or sp.Symbol(n.removesuffix("_")) for n in re.findall(r"[A-Za-z]\w*", text)}
    return sp.parse_expr(text, local_dict=names)


def value(expression, values):
    return complex(sp.sympify(expression).xreplace({s: sp.Float(values[s.name]) for s in expression.free_symbols}))


def same(found, expected):
    """Whether two formulas agree, by name, at three random points."""
    expected = formula(expected) if isinstance(expected, str) else expected
    names = sorted({symbol.name for symbol in found.free_symbols | expected.free_symbols})
    points = (dict(zip(names, row, strict=True)) for row in np.random.default_rng(1).uniform(0.1, 0.9, (3, len(names))))
    return all(np.isclose(value(found, point), value(expected, point), rtol=1e-9, atol=1e-12) for point in points)


def jacobian(rates, states, values):
    """d rates/d states at `values`, which also hold the states' values."""
    matrix = sp.Matrix(rates).jacobian(states)
    return np.array([[value(entry, values).real for entry in row] for row in matrix.tolist()])


def spectral_radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()
