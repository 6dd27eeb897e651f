import json

import numpy as np
import pytest

from symmal.cli import main


@pytest.fixture
def simulate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "decay.txt").write_text("x' = -k*x\nk = 1\nx(0) = 1\n")

    def run(arguments):
        code = main(["simulate", "decay.txt", *arguments.split()])
        return code, *capsys.readouterr()

    return run


def test_a_table_is_printed(simulate):
    code, out, _ = simulate("--times 0:0.35:0.1 --set k=1/2 --initial x=3")
    heading, *rows = (line.split(",") for line in out.splitlines())
    assert (code, heading, [t for t, _ in rows]) == (0, ["t", "x"], ["0.0", "0.1", "0.2", "0.3", "0.35"])
    assert float(rows[-1][1]) == pytest.approx(3 * np.exp(-0.175))


def test_json_has_the_times_and_each_run(simulate):
    data = json.loads(simulate("--times 0,1,2 --set k=[1,2] --change 1:k=k/2 --step 0.01 --json")[1])
    assert (data["t"], data["method"], data["step"], data["compiled"]) == ([0, 1, 2], "rk4", 0.01, True)
    assert np.array(data["states"]["x"]) == pytest.approx(np.exp([[0, -1, -1.5], [0, -2, -3]]))


def test_json_keeps_every_digit_of_mpmath(simulate):
    data = json.loads(simulate("--times 0,1 --method mpmath --digits 25 --json")[1])
    assert data["states"]["x"][1] == "0.3678794411714423215955238"


def test_an_observable_may_have_a_name(simulate):
    assert simulate("--times 0,1 --set k=[.5] --observe lost=cumulative(k*x)")[1].startswith("run,t,x,lost\n")


def test_a_table_of_values_is_not_overwritten(simulate, tmp_path):
    (tmp_path / "k.csv").write_text("1\n2\n")
    code, _, err = simulate("--set k=k.csv -o k.csv")
    assert code == 2 and "an input itself" in err and (tmp_path / "k.csv").read_text() == "1\n2\n"


def test_a_summary_of_a_grid(simulate):
    data = json.loads(simulate("--times 9 --grid k=[1,2] --observe t*x --summary --json")[1])
    assert data["peak_time"]["t*x"] == pytest.approx([1, 0.5], abs=1e-3)


@pytest.mark.parametrize(("name", "start"), [("out.csv", b"t,x"), ("out.json", b"{"), ("out.png", b"\x89PNG")])
def test_the_suffix_chooses_what_is_written(simulate, tmp_path, name, start):
    assert simulate(f"--times 5 -o {name}")[:2] == (0, "")
    assert (tmp_path / name).read_bytes().startswith(start)


def test_trouble_is_a_warning_and_json_stays_valid(simulate):
    code, out, err = simulate("--times 0,3000 --step 10 --json")
    assert code == 0 and "warning: The solution overflows" in err and json.loads(out)["states"]["x"] == [1, None]


@pytest.mark.parametrize(
    "arguments",
    [
        "--times a",
        "--times 5:1",
        "--times 0:1:0",
        "--times 0:1e9:1e-3",
        "--change k=1",
        "--change 1:k",
        "--step -1",
        "--set q=1",
        "--set k=asin(2)",
        "-o out.xlsx",
        "-o no/out.csv",
        "--summary -o x.png",
    ],
)
def test_bad_input_exits_with_2(simulate, arguments):
    code, out, err = simulate(arguments)
    assert (code, out) == (2, "") and err.startswith("error: ")
