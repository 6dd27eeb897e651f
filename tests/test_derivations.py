"""The files in derivations/ are what symmal writes today."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from symmal import catalog

FOLDER = Path(__file__).resolve().parents[1] / "derivations"
BUILD = runpy.run_path(str(FOLDER / "build.py"))


@pytest.mark.parametrize("name", BUILD["REQUESTS"])
def test_a_derivation_is_current(name):
    written = (FOLDER / f"{name}.tex").read_text(encoding="utf-8")
    assert BUILD["derivation"](name).latex() == written, "run: python derivations/build.py"


def test_every_file_is_one_that_is_rebuilt():
    assert {path.stem for path in FOLDER.glob("*.tex")} == set(BUILD["REQUESTS"])


def test_a_derivation_does_not_depend_on_the_hash_seed():
    command = [sys.executable, "-m", "symmal", "derive", "tuberculosis"]
    run = subprocess.run(
        command, env=os.environ | {"PYTHONHASHSEED": "1", "PYTHONUTF8": "1"}, capture_output=True, check=True
    )
    assert run.stdout.decode().splitlines() == catalog.load("tuberculosis").derive().markdown().splitlines()
