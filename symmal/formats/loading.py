"""Choosing the reader for a model: by a file's suffix, or by the look of a pasted text."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from symmal import files, limits
from symmal.errors import InputError, ModelError
from symmal.formats.latex.reader import read_latex
from symmal.formats.maple.reader import read_maple
from symmal.formats.maple.worksheets import read_worksheet
from symmal.formats.sbml.reader import read_sbml
from symmal.formats.text import read_text
from symmal.formats.xpp import read_xpp
from symmal.system import System

Reader = Callable[[str, str], System]

_BY_SUFFIX: dict[str, Reader] = {".ode": read_xpp, ".xpp": read_xpp, ".mw": read_worksheet, ".mws": read_worksheet}
_BY_SUFFIX |= dict.fromkeys([".tex", ".ltx", ".latex"], read_latex) | dict.fromkeys([".mpl", ".maple"], read_maple)
_BY_SUFFIX |= dict.fromkeys([".xml", ".sbml"], read_sbml)
# Each sign is an error in the model language, so no text of that language is ever taken for another.
_SIGNS: tuple[tuple[str, Reader], ...] = (
    (r"\A\s*<[?!a-z]", read_sbml),
    (r"\\[A-Za-z\[(]|\\\\|\$.*'|\$\$", read_latex),
    (r"(?im)^[ \t]*(?:(?:par|params?|init)[ \t]+\w+[ \t]*=|@|done[ \t]*$)", read_xpp),
    (
        r"(?m)\bD\(\w+(?:\[[\w, ]+\])?\)\(t\) *=|:=[\s\[{]*(?:seq\()?diff\(|\bdsolve *\("
        r"|^[ \t>]*(?:restart|with *\(\w+\) *[;:])"
        r"|^ *(?:>|\(\d+\)) *diff\(|\bdiff\(.*=.*[\w)] *: *$",
        read_maple,
    ),
)


def read_file(path: files.PathLike) -> System:
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise InputError(f"load takes the path of a file, but this is a {type(path).__name__}.")
    reader = _BY_SUFFIX.get(Path(path).suffix.lower())
    is_xml = reader in (read_sbml, read_worksheet)
    text = files.read_text(path, limits.XML_BYTES if is_xml else 4 * limits.TEXT_CHARACTERS)
    return (reader or _recognised(text))(text, Path(path).name)


def read_pasted(text: str) -> System:
    if re.fullmatch(r"[^=\n]{1,300}\.(txt|tex|mpl|mw|ode|xml|sbml)", text):
        raise ModelError(f"{text} looks like the name of a file. To read it, use symmal.load(path).")
    # In a Python string without the r, \beta and \frac start with control characters.
    if re.search(r"\x08(eta|egin|ar)|\x0crac|\x07lpha|\x0bar|\t(heta|au|imes)\b.*\\|\r(ho|ight)\b.*\\", text):
        raise ModelError('Python has turned \\b, \\f or the like into a control character. Paste LaTeX as r"""...""".')
    return _recognised(text)(text, "")


def _recognised(text: str) -> Reader:
    statements = re.sub(r"(?im)#.*|\b(?:title|source)[ \t]*:.*", "", text[: limits.TEXT_CHARACTERS])
    lines = "\n".join(line[:2000] for line in statements.splitlines() if line.strip())
    return next((reader for sign, reader in _SIGNS if re.search(sign, lines)), read_text)
