import pytest
import sympy as sp

import symmal
from symmal import Model

S, I, beta, t = sp.symbols("S I beta t")
x = sp.Function("x")


def test_the_users_own_symbols_are_kept():
    model = Model({S: -beta * S * I, I: beta * S * I - 0.1 * I})
    assert model.equations == {S: -beta * S * I, I: beta * S * I - I / 10}
    assert model.parameters == (beta,)


def test_equations_in_functions_of_time():
    model = Model([sp.Eq(x(t).diff(t), sp.Piecewise((beta * x(t), t < 3), (0, True)))])
    assert model.export() == "dx/dt = piecewise(t < 3, beta*x, 0)\n"


def test_a_mapping_of_text_is_the_model_language():
    assert Model({"S": "-b S I", "I": 0}).export() == "dS/dt = -b*S*I\ndI/dt = 0\n"


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({S: sp.I * S}, "imaginary unit"),
        ({S: beta + sp.Symbol("beta", positive=True)}, "both called beta"),
        ({x(t): x(t - 1)}, "delays"),
        ({S + 1: S}, "cannot be a state"),
        ({S: [1]}, "is a list"),
        ([S], "not an equation"),
        ({}, "no equation"),
        (3, "symmal.load"),
    ],
)
def test_what_is_no_system_is_refused(given, reason):
    with pytest.raises(symmal.SymmalError, match=reason):
        Model(given)
