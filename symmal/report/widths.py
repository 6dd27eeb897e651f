"""How wide TeX sets a formula in Computer Modern, in ems, so that lines can be broken without running TeX."""

from __future__ import annotations

import functools
import re
import string
from collections.abc import Iterator

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\\\(?:\[\w+\])?|\\[a-zA-Z]+|\\.|\S")
_ITALIC = "53 43 43 52 47 60 51 58 34 47 55 32 88 60 48 50 48 48 47 36 57 52 74 57 53 51"
_ITALIC += " 75 81 79 86 80 78 79 91 52 65 92 68 108 91 79 78 79 77 67 72 79 81 108 91 80 75"
_GREEK = "alpha beta gamma delta epsilon varepsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi varphi"
_GREEK_WIDTHS = "64 62 57 48 41 47 51 53 50 58 58 60 56 48 61 52 61 55 60 65"
_WIDTHS = {c: int(w) / 100 for c, w in zip(string.ascii_letters, _ITALIC.split(), strict=True)}
_WIDTHS |= {f"\\{name}": int(w) / 100 for name, w in zip(_GREEK.split(), _GREEK_WIDTHS.split(), strict=True)}
_WIDTHS |= dict.fromkeys([*string.digits, "/", "*", r"\{", r"\}", r"\_"], 0.5) | dict.fromkeys("()", 0.39)
_WIDTHS |= dict.fromkeys(",.'[]|", 0.28) | {r"\,": 0.17, r"\ ": 0.33, r"\quad": 1, r"\qquad": 2, "&": 0}
_WIDTHS |= {r"\cdot": 0.28, r"\dots": 1.35, r"\cdots": 1.35, r"\left": 0.45, r"\right": 0.45, r"\displaystyle": 0}
_WIDTHS |= {f"\\{word}": 0.5 * len(word) + 0.2 for word in "max min det exp ln sin cos tan tanh lim".split()}
_SPACES = dict.fromkeys(["+", "-", r"\cdot", r"\times", r"\pm"], 0.45) | {",": 0.17}
_SPACES |= dict.fromkeys(["=", "<", ">", r"\leq", r"\geq", r"\approx", r"\neq", r"\in"], 0.56)
_OTHER = 0.78
_SIZES = (1, 1, 0.82, 0.7)
"""In display, text, script and second script style. Small type is wider than its height suggests."""


@functools.lru_cache(maxsize=20_000)
def width(latex: str, display: bool = True) -> float:
    spaced = re.sub(r"\\text(tt)?\{([^{}]*)\}", lambda words: "0" * round(len(words[2]) * 1.05), latex)
    return _Ruler(spaced).row(0 if display else 1)


class _Ruler:
    def __init__(self, latex: str) -> None:
        self._tokens = _TOKEN.findall(latex)[::-1]

    def _next(self) -> str:
        return self._tokens[-1] if self._tokens else "}"

    def row(self, style: int, in_cell: bool = False) -> float:
        total = 0.0
        while not (self._next() == "}" or (in_cell and self._next().startswith(("&", "\\\\", r"\end")))):
            style = 0 if self._next() == r"\displaystyle" else style
            total += self._scripted(style, is_first=not total)
        return total

    def _scripted(self, style: int, is_first: bool) -> float:
        token = self._next()
        base = self._atom(style) + (_SPACES.get(token, 0) if style < 2 and not is_first else 0)
        scripts = [0.0]
        while self._next() in ("_", "^"):
            self._tokens.pop()
            scripts.append(self._atom(min(max(style + 1, 2), 3)) + 0.05)
        if token in (r"\sum", r"\prod"):
            return 0.33 + (max(1.45, *scripts) if style == 0 else 1.06 + max(scripts))
        return base + max(scripts)

    def _atom(self, style: int) -> float:
        token = self._tokens.pop() if self._tokens else ""
        if token == "{":
            inside = self.row(style)
            del self._tokens[-1:]
            return inside
        if token in (r"\frac", r"\dfrac"):
            inner = 1 if token == r"\dfrac" else min(style + 1, 3)
            return 0.24 + max(self._atom(inner), self._atom(inner))
        if token == r"\sqrt":
            return _SIZES[style] + self._atom(style)
        if token.startswith(r"\begin"):
            if "array" in token:
                self._atom(style)
            rows = list(self._rows())
            columns = [max(row[k] for row in rows if k < len(row)) for k in range(max(map(len, rows)))]
            return sum(columns) + len(columns) + 0.8
        if re.match(r"\\(math|text|operatorname|hat|bar|tilde)", token):
            return self._atom(style) * (1.1 if token in (r"\mathbf", r"\mathcal", r"\texttt") else 1)
        return _WIDTHS.get(token, _OTHER) * _SIZES[style]

    def _rows(self) -> Iterator[list[float]]:
        cells, mark = [], ""
        while not mark.startswith((r"\end", "}")):
            cells.append(self.row(1, in_cell=True))
            mark = self._tokens.pop() if self._tokens else "}"
            if mark != "&":
                yield cells
                cells = []
