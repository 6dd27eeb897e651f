import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import symmal
from symmal.explorer.settings import settings_of


def settings(text, **moved):
    model = symmal.catalog.load(text) if text in symmal.catalog.names() else symmal.Model(text)
    return settings_of(model._system, {key.replace("_at_0", "(0)"): value for key, value in moved.items()})


def test_an_initial_value_follows_its_formula_until_it_is_moved():
    assert settings("sirs-thesis", N=20).initial == {"S": 18, "I": 2, "R": 0}
    assert settings("sirs-thesis", N=20, S_at_0=5).initial == {"S": 5, "I": 2, "R": 0}


@given(st.floats(0, 400), st.floats(0, 400), st.floats(800, 2000))
def test_a_declared_total_is_kept_when_initial_values_move(infected, recovered, total):
    initial = settings("sir", I_at_0=infected, R_at_0=recovered, N=total).initial
    assert (initial["I"], initial["R"]) == (infected, recovered)
    assert sum(initial.values()) == pytest.approx(total)


def test_a_declared_total_is_kept_in_each_group():
    assert settings("sir-age", I_at_0=100).initial["S"].tolist() == [19900, 59900, 19900]


def test_a_slider_sets_equal_elements_and_scales_unequal_ones():
    assert settings("maple-malaria-n", n=2, b=0.7).values["b"].tolist() == [0.7, 0.7]
    assert settings("sir-age", N=2).values["N"].tolist() == [40000, 120000, 40000]


def test_a_size_has_no_slider_when_values_are_listed_by_group():
    assert "n" in [knob.key for knob in settings("maple-malaria-n").knobs]
    assert "n" not in [knob.key for knob in settings("sir-age").knobs]


def test_bare_equations_start_near_the_disease_free_state_with_marked_stand_ins():
    found = settings("S' = L - b*S*I - m*S; I' = b*S*I - m*I; L = 20; m = 0.1")
    assert found.stand_ins == ("b", "S(0)", "I(0)")
    assert np.allclose([found.initial["S"], found.initial["I"]], [198, 2])


def test_a_moved_stand_in_is_the_users_own():
    assert settings("I' = b*(1 - I)*I - g*I; I(0) = 0.1", b=2).stand_ins == ("g",)


def test_fractions_are_known():
    assert [knob.key for knob in settings("ross-malaria").knobs if knob.is_fraction] == ["f_2", "f_1"]


def test_too_many_groups_are_refused():
    with pytest.raises(symmal.LimitError, match="3,003 states"):
        settings("maple-malaria-n", n=1000)
