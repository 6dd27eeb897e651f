import re
import warnings

import pytest

import symmal
from tests.corpus import published, shared_files

SLIPS = {
    "S' = -bSI; I' = b*S*I": r"write b\*S\*I",
    "S' = -betaSI; I' = S": r"write beta\*S\*I",
    "I' = -gama*I; R' = gamma*I": "Did you mean gamma",
    "I' = lamda*I": "Did you mean lambda",
    "I' = e^(-I)": r"write exp\(",
    "I' = -g*I; g = 0.1 per day": "units",
    "I' = β*I - beta": "two parameters",
    "I' = beta*I; at t = 3: bta = 0": "no equation uses. Did you mean beta",
}


@pytest.mark.parametrize("text", SLIPS)
def test_a_likely_slip_gets_a_warning(text):
    with pytest.warns(symmal.SymmalWarning) as caught:
        symmal.Model(text)
    assert any(re.search(SLIPS[text], str(warning.message)) for warning in caught)


def test_a_warning_changes_nothing():
    with pytest.warns(symmal.SymmalWarning):
        assert [p.name for p in symmal.Model("S' = -bSI; I' = S").parameters] == ["bSI"]


def warnings_of(read):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read()
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    "text",
    [
        "S' = -betaI*S*I - muS*S; I' = gammaI*I",
        "H' = muH*H/NH; S' = gamma1*S + gammas + theta + eta + zeta + eps",
        "S' = bSI; I' = S; bSI = 2",
        "x' = -x; at t = T: x = x + 1, T = T + 2",
        "s' = recovery*s + sigma*births; i' = s",
    ],
)
def test_ordinary_names_get_no_warning(text):
    assert warnings_of(lambda: symmal.Model(text)) == []


@pytest.mark.parametrize("path", shared_files("models/*.toml"))
def test_published_models_get_no_warning(path):
    assert warnings_of(lambda: published(path)) == []
