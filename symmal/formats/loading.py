"""Choosing a reader for a model file."""

from __future__ import annotations

from pathlib import Path

from symmal import files, limits
from symmal.formats.text import read_text
from symmal.system import System


def read_file(path: files.PathLike) -> System:
    return read_text(files.read_text(path, 4 * limits.TEXT_CHARACTERS), Path(path).name)
