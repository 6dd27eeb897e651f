import json

import pytest

from symmal.cli import main


def test_derive_writes_the_file_that_is_named(tmp_path, capsys):
    assert main(["derive", "sir", "-o", str(tmp_path / "r0.tex"), "--title", "Mine"]) == 0
    assert r"\title{Mine}" in (tmp_path / "r0.tex").read_text()
    assert capsys.readouterr().out.startswith("Wrote ")


def test_derive_prints_markdown_with_the_sections_and_values_asked_for(capsys):
    assert main(["derive", "sir", "--sections", "control", "--parameter", "gamma", "--set", "beta=0.5"]) == 0
    printed = capsys.readouterr().out
    assert r"$\mathcal{R}_0 = 5$" in printed
    assert r"\gamma^{\mathrm{crit}} = \beta" in printed


def test_json_holds_each_steps_results_and_claims_beside_the_file(tmp_path, capsys):
    assert main(["derive", "sis", "--json", "-o", str(tmp_path / "r0.md")]) == 0
    data = json.loads(capsys.readouterr().out)
    steps = {step["name"]: step for step in data["steps"]}
    assert steps["r0"]["results"]["r0"] == "beta/gamma"
    assert steps["next-generation"]["results"]["F"] == [["beta"]]
    assert steps["r0"]["claims"][0]["status"] == "proved"
    assert (tmp_path / "r0.md").read_text().startswith("# SIS")


def test_json_can_go_to_a_file(tmp_path):
    assert main(["derive", "sis", "--json", "-o", str(tmp_path / "r0.json")]) == 0
    assert json.loads((tmp_path / "r0.json").read_text())["title"].startswith("SIS")


@pytest.mark.parametrize("options", [["-o", "r0.doc"], ["--sections", "none"], ["--set", "bta=1"]])
def test_bad_input_exits_with_2_and_writes_nothing(options, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["derive", "sir", *options]) == 2
    assert capsys.readouterr().err.startswith("error: ")
    assert not list(tmp_path.iterdir())
