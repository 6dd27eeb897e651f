import json

import pytest

from symmal.cli import main


def run(capsys, *arguments):
    assert main(["equilibria", *arguments]) == 0
    return capsys.readouterr().out


def test_values_give_numbers_with_kinds_and_eigenvalues(capsys):
    data = json.loads(run(capsys, "sirs-thesis", "--set", "N=20", "--json"))
    free, endemic = data["equilibria"]
    assert data["complete"] and (free["kind"], endemic["kind"], endemic["stable"]) == ("saddle", "stable focus", True)
    assert endemic["state"]["S"] == pytest.approx(3.6) and free["eigenvalues"][0] == {"real": 8.2, "imag": 0}


def test_a_model_without_values_gives_formulas(capsys, tmp_path):
    (tmp_path / "model.txt").write_text("I' = b*I*(1 - I) - g*I - r*I/(1 + k*I)")
    data = json.loads(run(capsys, str(tmp_path / "model.txt"), "--json"))
    assert data["numbers"] == {"R0": "b/(g + r)"} and data["polynomials"][0]["roots"]["R0 < 1"] == [0, 2]


def test_symbols_can_be_asked_for_and_initial_values_set_the_total(capsys):
    assert "S = N/R0" in run(capsys, "sis", "--symbols")
    assert "S = 50, I = 0" in run(capsys, "sis", "--initial", "S=49", "--initial", "I=1")


@pytest.mark.parametrize("arguments", [["--set", "bta=1"], ["--symbols", "--set", "beta=1"], ["--initial", "X=1"]])
def test_bad_input_exits_with_2(capsys, arguments):
    assert main(["equilibria", "sis", *arguments]) == 2
    assert capsys.readouterr().err.startswith("error:")
