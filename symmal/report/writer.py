"""What the sections write with: sentences, and displays that fit the line and define the names that they use."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy as sp

from symmal.algebra.forms import length
from symmal.report import prose
from symmal.report.document import Block, Claim, Display, Document, Items, Paragraph, Step, Table, joined, text
from symmal.report.notation import Notation
from symmal.report.references import REFERENCES
from symmal.report.widths import width
from symmal.system import System

_MARGIN = 3.5
"""Ems kept free for an equation's number and its punctuation."""

_MOST_ACROSS = 4
_MOST_COLUMNS = 12
_MOST_ENTRIES = 240


class Row(NamedTuple):
    """left = right tail. A str is LaTeX. `form` is "short" (named rates), "plain" (the model's names) or "written"."""

    left: str
    right: sp.Basic | str
    tail: str = ""
    form: str = "short"
    relation: str = "="


@dataclass
class _Section:
    name: str
    title: str
    blocks: list[Block] = field(default_factory=list)
    results: dict[str, Any] = field(default_factory=dict)
    claims: list[Claim] = field(default_factory=list)


class Writer:
    """`line` is the width of the text, in ems."""

    def __init__(self, system: System, line: float) -> None:
        self.line = line
        self.notation = Notation(system)
        self._summary = self._section = _Section("summary", "Summary")
        self._sections: list[_Section] = []
        self._opens = False
        self._cited: set[str] = set()
        self.assumed: set[sp.Basic] = set()
        """The inequalities that the reader has been told of."""

    def begin(self, name: str, title: str) -> None:
        self._section = _Section(name, title)
        self._sections.append(self._section)

    def begin_summary(self) -> None:
        self._section = self._summary

    def document(self, title: str) -> Document:
        steps = (Step(s.name, s.title, s.results, tuple(s.claims), tuple(s.blocks)) for s in self._sections if s.blocks)
        entries = (entry for key, (_, _, entry) in REFERENCES.items() if key in self._cited)
        return Document(title, tuple(self._summary.blocks), tuple(steps), tuple(entries))

    @property
    def claims(self) -> list[Claim]:
        return [claim for section in self._sections for claim in section.claims]

    def has(self, label: str) -> bool:
        labels = (getattr(block, "label", "") for section in self._sections for block in section.blocks)
        return label in (*labels, *(f"sec:{section.name}" for section in self._sections))

    @property
    def has_text(self) -> bool:
        """Whether anything is written in this section yet."""
        return bool(self._section.blocks)

    def claim(self, subject: str, status: str, basis: str) -> None:
        self._section.claims.append(Claim(subject, status, basis))

    def record(self, **results: Any) -> None:
        self._section.results.update(results)

    def add(self, block: Block) -> None:
        self._section.blocks.append(block)

    def paragraph(self, markup: str = "") -> None:
        """Start a new paragraph with the next words."""
        self._opens = True
        self.say(markup)

    def say(self, markup: str) -> None:
        """Go on with the paragraph."""
        if markup.strip():
            self.follow(f" {markup.strip()}")

    def follow(self, markup: str) -> None:
        """The same with no space before it."""
        blocks = self._section.blocks
        if blocks and isinstance(last := blocks[-1], Paragraph) and not self._opens:
            blocks[-1] = Paragraph(joined(last.text, text(markup)), last.opens)
        else:
            self.add(Paragraph(text(markup.lstrip()), opens=self._opens or not blocks))
        self._opens = False

    def items(self, items: Iterable[str]) -> None:
        self.add(Items(tuple(map(text, items))))

    def table(self, header: Mapping[str, float], rows: Iterable[Sequence[str]]) -> None:
        self.add(Table(tuple(header), tuple(tuple(map(text, row)) for row in rows), tuple(header.values())))

    def cite(self, key: str, place: str = "", in_text: bool = False) -> str:
        self._cited.add(key)
        authors, year, _ = REFERENCES[key]
        when = f"{year}, {place}" if place else str(year)
        return f"{authors} ({when})" if in_text else f"({authors}, {when})"

    def has_cited(self, key: str) -> bool:
        return key in self._cited

    def tex(self, expression: sp.Basic) -> str:
        """LaTeX in names that the reader has met."""
        notation = self.notation
        return notation.typeset(notation.short(expression) if self.knows(expression) else notation.plain(expression))

    def knows(self, expression: sp.Basic) -> bool:
        """Whether the reader has met the short names that it would have."""
        return self.notation.is_known(self.notation.short(expression))

    def math(self, expression: sp.Basic) -> str:
        return f"${self.tex(expression)}$"

    def factor(self, expression: sp.Expr) -> str:
        """LaTeX that can be multiplied."""
        latex = self.tex(expression)
        return rf"\left({latex}\right)" if re.search(" [-+] ", latex) else latex

    def listed(self, expressions: Iterable[sp.Basic], last: str = "and") -> str:
        return prose.series(map(self.math, expressions), last)

    def plain(self, reason: str) -> str:
        """Markup for the analysis's own words."""
        return prose.mathified(reason, self.notation)

    def is_inline(self, expression: sp.Basic) -> bool:
        """Whether it reads well inside a sentence."""
        latex = self.tex(expression)
        return width(latex, display=False) < 13 and latex.count(r"\frac") < 2 and r"\begin" not in latex

    def holds(self, expression: sp.Expr, lines: int) -> bool:
        """Whether so many lines can hold it in the model's own names."""
        if length(expression) > 60 * lines:
            return False
        room = self.line - _MARGIN - 6
        widths = list(map(width, self.notation.typeset.terms(self.notation.plain(expression))))
        return max(widths) <= room and sum(widths) <= lines * room

    def define(self, names: list[sp.Expr], end: str) -> None:
        """Display what these names stand for."""
        rows = [Row(self.notation.typeset(name), meaning) for name, meaning in self.notation.introduce(names)]
        self._defining(self._lines(rows), [], "", end)

    def display(self, rows: Iterable[Row], label: str = "", end: str = ".", across: int = _MOST_ACROSS) -> None:
        """The rows, side by side where they are short, and then the meaning of each name that is new in them."""
        rows = [row._replace(right=self._formed(row)) for row in rows]
        self._defining(
            self._lines(rows, across), [row.right for row in rows if not isinstance(row.right, str)], label, end
        )

    def equation(self, left: str, right: sp.Basic | str, label: str = "", end: str = ".", tail: str = "") -> None:
        self.display([Row(left, right, tail)], label, end)

    def _formed(self, row: Row) -> sp.Basic | str:
        if isinstance(row.right, str) or row.form == "written":
            return row.right
        return self.notation.short(row.right) if row.form == "short" else self.notation.plain(row.right)

    def _defining(self, lines: list[str], shown: list[sp.Basic], label: str, end: str) -> None:
        definitions: list[Row] = []
        while new := self.notation.introduce(shown):
            definitions += [Row(self.notation.typeset(name), meaning) for name, meaning in new]
            self._lines(definitions)  # which may name further parts
        self.add(Display((*lines[:-1], lines[-1] + ("," if definitions else end)), label and f"eq:{label}"))
        if definitions:
            self.say("where")
            self._defining(self._lines(definitions), [], "", end)

    def _lines(self, rows: Sequence[Row], across: int = _MOST_ACROSS) -> list[str]:
        room = self.line - _MARGIN - max(width(f"{row.left} = ") for row in rows)
        cells = [self._broken(row, room) for row in rows]
        heads = [f"{row.left} &{row.relation} " if row.left else "&" for row in rows]
        if any(len(cell) > 1 for cell in cells):
            broken = (head + " \\\\\n&".join(cell) for head, cell in zip(heads, cells, strict=True))
            return ", \\\\\n".join(broken).split(" \\\\\n")
        count = self._across([(row.left, cell[0]) for row, cell in zip(rows, cells, strict=True)], across)
        if count == len(rows):
            return [r", \qquad ".join(head.replace("&", "") + cell[0] for head, cell in zip(heads, cells, strict=True))]
        whole = [head + cell[0] for head, cell in zip(heads, cells, strict=True)]
        lines = [r", &\quad ".join(whole[k : k + count]) for k in range(0, len(whole), count)]
        return [*(f"{line}," for line in lines[:-1]), lines[-1]]

    def _broken(self, row: Row, room: float) -> list[str]:
        if isinstance(row.right, str):
            return f"{row.right} {row.tail}".strip().split("\n")
        lines = self.notation.lines(row.right, room - width(f"x {row.tail}") * bool(row.tail), row.form == "written")
        return [*lines[:-1], f"{lines[-1]} {row.tail}".strip()]

    def _across(self, sides: Sequence[tuple[str, str]], most: int) -> int:
        """How many equations go on one line, so that the lines are few and evenly filled."""
        for count in range(min(most, len(sides)), 1, -1):
            columns = [sides[k::count] for k in range(count)]
            needed = sum(max(width(pair[side]) for pair in column) for column in columns for side in (0, 1))
            if needed + 3.7 * count - 2 <= self.line - _MARGIN:
                return -(-len(sides) // -(-len(sides) // count))
        return 1

    def matrices(self, matrices: Mapping[str, sp.MatrixBase], label: str = "", end: str = ".") -> None:
        """Each matrix in full if it can be made to fit, and otherwise by its nonzero entries."""
        rows: list[Row] = []
        shown: list[sp.Basic] = []
        for name, matrix in matrices.items():
            entries = {at: self.notation.short(entry) for at, entry in sorted(matrix.todok().items())}
            shown += entries.values()
            rows += self._matrix(name, matrix.shape, entries)
        self._defining(self._lines(rows, 3), shown, label, end)

    def fits(self, matrix: sp.MatrixBase, name_parts: bool = True) -> bool:
        """Whether a matrix can be shown in full, if need be with names for a few of its entries."""
        entries = {at: self.notation.short(entry) for at, entry in matrix.todok().items()}
        named = self._too_wide(matrix.shape, entries) if matrix.cols <= _MOST_COLUMNS else None
        return named is not None and len(named) <= name_parts * matrix.cols

    def _matrix(self, name: str, shape: tuple[int, int], entries: Mapping[tuple[int, int], sp.Expr]) -> list[Row]:
        if shape == (1, 1) and not self.notation.system.is_indexed:
            return [Row(name, entries.get((0, 0), sp.S.Zero))]
        wide = self._too_wide(shape, entries) if shape[1] <= _MOST_COLUMNS and shape[0] <= 2 * _MOST_COLUMNS else None
        if wide is None:
            head = f"({name})" if "_" in name else name
            return [Row(f"{head}_{{{r + 1},{c + 1}}}", entry) for (r, c), entry in entries.items()] or [Row(name, "0")]
        cells = {at: self._entry_name(entry) if at in wide else entry for at, entry in entries.items()}
        latex = {at: self.notation.typeset(cell) for at, cell in cells.items()}
        is_small = shape[0] <= 4 and width(_pmatrix(shape, latex, full_size=True)) <= self.line - _MARGIN - 4
        return [Row(name, _pmatrix(shape, latex, is_small))]

    def _entry_name(self, entry: sp.Expr) -> sp.Expr:
        is_loss = all(term.as_coeff_Mul()[0] < 0 for term in sp.Add.make_args(entry))
        return -self.notation.named(-entry) if is_loss else self.notation.named(entry)

    def _too_wide(self, shape: tuple[int, int], entries: Mapping[tuple[int, int], sp.Expr]) -> set[Any] | None:
        """The entries that must be named for the matrix to fit, like ones alike. None if that is not enough."""
        cells = {at: self.notation.typeset(entry) for at, entry in entries.items()}
        widths = {at: width(cell.removeprefix("-"), display=False) for at, cell in cells.items()}
        for least in [math.inf, *sorted({0.9 * size for size in widths.values() if size > 2.4}, reverse=True)]:
            named = {at: "-" * cell.startswith("-") + "Q_{1}" for at, cell in cells.items() if widths[at] >= least}
            if width(_pmatrix(shape, cells | named)) <= self.line - _MARGIN - 2.5:
                return set(named)
        return None


def is_listable(*matrices: Mapping[Any, Mapping[Any, sp.Expr]]) -> bool:
    """Whether sparse matrices have few enough entries to print."""
    return sum(len(row) for rows in matrices for row in rows.values()) <= _MOST_ENTRIES


def _pmatrix(shape: tuple[int, int], cells: Mapping[tuple[int, int], str], full_size: bool = False) -> str:
    """With `full_size`, fractions are as large as in a display."""
    shown = {at: r"\displaystyle " * (full_size and r"\frac" in cell) + cell for at, cell in cells.items()}
    rows = [" & ".join(shown.get((r, c), "0") for c in range(shape[1])) for r in range(shape[0])]
    body = rows[0]
    for above, below in itertools.pairwise(rows):
        gap = (7 if full_size else 3) * ((r"\frac" in above) + (r"\frac" in below))
        body += (rf" \\[{gap}pt] " if gap else r" \\ ") + below
    if shape[1] > 10:  # amsmath's matrices stop at ten columns
        return rf"\left(\begin{{array}}{{{'c' * shape[1]}}} {body} \end{{array}}\right)"
    return rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"
