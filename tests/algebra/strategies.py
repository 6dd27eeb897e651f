"""Random rational expressions in a few positive symbols."""

import operator

import sympy as sp
from hypothesis import strategies as st

a, b, c, p, q = SYMBOLS = sp.symbols("a b c p q", positive=True)
POINT = dict(zip(SYMBOLS, map(sp.Rational, ("13/7", "5/11", "17/3", "2/9", "3/13")), strict=True))

OPERATIONS = st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv])
expressions = st.recursive(
    st.sampled_from([*SYMBOLS, sp.S.One, sp.Integer(2)]),
    lambda parts: st.builds(lambda operation, x, y: operation(x, y), OPERATIONS, parts, parts).filter(
        lambda expression: expression.xreplace(POINT).is_Rational
    ),
    max_leaves=10,
)
