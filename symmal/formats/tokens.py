"""Cutting a model's text into statements and tokens.

What a character means can depend on its surroundings: a comma may be a decimal point, and a line end may be in the
middle of a statement. Those choices are made here, so that the grammar is free of context.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from lark import Token

from symmal import limits
from symmal.errors import LimitError, ModelError, Place

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_PLAIN_DIGITS = str.maketrans(_SUPERSCRIPTS + "⁻", "0123456789-")
_LETTER = rf"[^\W\d_{_SUPERSCRIPTS}₀-₉¼½¾]"
_NAME = rf"{_LETTER}(?:_\{{[\w, ]+\}}|[^\W{_SUPERSCRIPTS}]|[\u0300-\u0306\u0308-\u036f])*"
_EXPONENT = r"(?:[eE][-+−]?[0-9]+)?"
_PATTERNS = {
    "SPACE": r"(?:[^\S\n]|[\u200b\ufeff])+|\\[ \t]*\n",
    "COMMENT": r"\#[^\n]*",
    "END": r"[\n;]",
    "NUMBER": rf"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+){_EXPONENT}",
    "OF_TIME": r"\(\s*t\s*\)",
    "NAME": _NAME,
    "SUPERSCRIPT": rf"⁻?[{_SUPERSCRIPTS}]+",
    "_TO": r"\.\.\.?|…",
    "_ARROW": r"--?>|[−–—]>|→|⟶",
    "_POWER": r"\^|\*\*",
    "COMPARE": r"<=|>=|==|!=|[<>≤≥≠]",
    "_EQUALS": r":=|=",
    "PLUS": r"\+",
    "MINUS": r"[-−–—‐‑]",
    "TIMES": r"[*·⋅∙×∗•]",
    "OVER": r"[/÷∕]",
    "PRIME": r"['′’´`\u0307]",
    "OPEN": r"\(",
    "CLOSE": r"\)",
    "OPEN_SQUARE": r"\[",
    "CLOSE_SQUARE": r"\]",
    "_COMMA": r",",
    "_COLON": r":",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))
_DECIMALS = re.compile(rf",([0-9]+){_EXPONENT}")
_DIRECTIVE = re.compile(
    r"(?:(title|source)[ \t]*:([^\n]*))|(infected|fractions|dfe|new[ _]infections|assume|period)[ \t]*:([^\n;#]*)",
    re.IGNORECASE,
)
_EVENT = re.compile(r"at[ \t]+t[ \t]*=")
_CONTINUATION = re.compile(r"(?:\s|\#[^\n]*\n)*+(?:[+*/·]|[-−–](?!-?>))")
_WORDS = {"and": "_AND", "or": "_OR", "not": "NOT"}
_UNFINISHED = {"PLUS", "MINUS", "TIMES", "OVER", "_POWER"}
_CLOSERS = {"OPEN": "CLOSE", "OPEN_SQUARE": "CLOSE_SQUARE"}
ONE_ARGUMENT = frozenset(
    "exp log ln log10 sqrt sin cos tan asin acos atan sinh cosh tanh abs sign floor ceil heaviside".split()
)


@dataclass
class Line:
    """One statement: its tokens, or a directive's keyword and the place of what follows it."""

    tokens: list[Token] = field(default_factory=list)
    directive: str = ""
    argument: Place | None = None


class Source:
    """A text with the means to point into it. `within` is the place in a file that the text was cut from."""

    def __init__(self, text: str, name: str = "", within: Place | None = None) -> None:
        if len(text) > limits.TEXT_CHARACTERS:
            raise LimitError(
                f"{name or 'The model'} has {len(text):,} characters, past the limit of {limits.TEXT_CHARACTERS:,}. "
                "Write repeated groups once, with an index."
            )
        self.text = re.sub("\r\n|[\r\u2028\u2029\x85]", "\n", text)
        self.name = name
        self._within = within
        self._line, self._counted = 1, 0

    def place(self, start: int, end: int) -> Place:
        if self._within:
            outer = self._within
            return Place(outer.source, outer.line, outer.text, outer.start + start, outer.start + end)
        low, high = sorted((self._counted, start))
        self._line += self.text.count("\n", low, high) * (1 if start >= self._counted else -1)
        self._counted = start
        first = self.text.rfind("\n", 0, start) + 1
        last = self.text.find("\n", start) % (len(self.text) + 1)
        return Place(self.name, self._line, self.text[first:last], start - first, min(end, last) - first)

    def at(self, first: Token, last: Token | None = None) -> Place:
        return self.place(first.start_pos or 0, (last or first).end_pos or 0)

    def lines(self) -> Iterator[Line]:
        text, position = self.text, 0
        tokens: list[Token] = []
        brackets: list[tuple[Token, bool]] = []
        while position < len(text):
            directive = None if tokens else _DIRECTIVE.match(text, position)
            if directive:
                group = 1 if directive[1] else 3
                word = directive[group].lower().replace(" ", "_")
                yield Line(directive=word, argument=self.place(*directive.span(group + 1)))
                position = directive.end()
                continue
            token = self._token(position, tokens, brackets)
            position = token.end_pos or 0
            if token.type == "END":
                if token == ";" or not (brackets or self._continues(tokens, position)):
                    yield from self._finished(tokens, brackets)
                    tokens = []
            elif token.type not in ("SPACE", "COMMENT"):
                self._track(token, tokens, brackets)
                tokens.extend(_unfolded(token))
        yield from self._finished(tokens, brackets)

    def _token(self, position: int, tokens: list[Token], brackets: list[tuple[Token, bool]]) -> Token:
        match = (None if tokens else _EVENT.match(self.text, position)) or _TOKEN.match(self.text, position)
        if not match:
            character = self.text[position]
            shown = f'"{character}"' if character.isprintable() else unicodedata.name(character, repr(character))
            way_out = "Load LaTeX from a .tex file." if character == "\\" else "Remove it; comments start with #."
            raise ModelError(f"{shown} has no meaning here. {way_out}", self.place(position, position + 1))
        kind, value, end = match.lastgroup or "_AT", match[0], match.end()
        if kind == "NUMBER":
            decimals = _DECIMALS.match(self.text, end) if value.isdigit() else None
            if decimals and not any(takes_commas for _, takes_commas in brackets[-1:]):
                self._check_decimal_comma(value, decimals, position)
                value, end = f"{value}.{decimals[0][1:]}", decimals.end()
            self._check_number(value, position, end)
        elif kind == "OF_TIME" and not self._takes_time(tokens):
            kind, value, end = "OPEN", "(", position + 1
        return Token(_WORDS.get(value, kind), value, start_pos=position, end_pos=end)

    @staticmethod
    def _takes_time(tokens: list[Token]) -> bool:
        if not tokens or tokens[-1].type not in ("NAME", "CLOSE_SQUARE", "PRIME"):
            return False
        return tokens[-1].lower() not in ONE_ARGUMENT

    def _check_decimal_comma(self, whole: str, decimals: re.Match[str], position: int) -> None:
        grouped = len(decimals[1]) == 3 and len(whole) <= 3 and not whole.startswith("0")
        if grouped or _DECIMALS.match(self.text, decimals.end()):
            raise ModelError(
                f"{whole}{decimals[0]} could be a decimal or a number in thousands. "
                f"Write {whole}.{decimals[1]} or {whole}{decimals[1]}.",
                self.place(position, decimals.end()),
            )

    def _check_number(self, value: str, start: int, end: int) -> None:
        exponent = value.lower().partition("e")[2].lstrip("+-−")
        if len(value) > limits.EXPONENT or int(exponent or 0) > limits.EXPONENT:
            raise LimitError(
                f"this number is past the limit of {limits.EXPONENT} digits. Check it.", self.place(start, end)
            )

    def _track(self, token: Token, tokens: list[Token], brackets: list[tuple[Token, bool]]) -> None:
        if token.type in _CLOSERS:
            after_name = bool(tokens) and tokens[-1].type == "NAME" and tokens[-1].end_pos == token.start_pos
            is_call = after_name and tokens[-1].lower() not in ONE_ARGUMENT
            brackets.append((token, is_call or token.type == "OPEN_SQUARE"))
            if len(brackets) > limits.NESTING:
                raise LimitError(
                    f"brackets are nested past the limit of {limits.NESTING}. Name the inner parts.", self.at(token)
                )
        elif token.type in _CLOSERS.values():
            if not brackets or _CLOSERS[brackets.pop()[0].type] != token.type:
                raise ModelError(f'this "{token}" has no partner. Check the brackets before it.', self.at(token))
        elif token.type == "_EQUALS" and brackets and not brackets[-1][1]:
            self._check_closed(brackets)

    def _continues(self, tokens: list[Token], position: int) -> bool:
        """A statement goes on after a line end if an operator stands on either side, and no new statement follows."""
        if not tokens:
            return False
        if _CONTINUATION.match(self.text, position):
            return True
        following = self.text[position : self.text.find("\n", position) % (len(self.text) + 1)].partition("#")[0]
        return tokens[-1].type in {*_UNFINISHED, "_EQUALS"} and not re.search("[=:]", following)

    def _check_closed(self, brackets: list[tuple[Token, bool]]) -> None:
        if brackets:
            raise ModelError(f'this "{brackets[0][0]}" is never closed. Add its partner.', self.at(brackets[0][0]))

    def _finished(self, tokens: list[Token], brackets: list[tuple[Token, bool]]) -> Iterator[Line]:
        self._check_closed(brackets)
        while tokens and tokens[-1].type == "_COMMA":
            tokens.pop()
        if tokens:
            yield Line(tokens)


def _unfolded(token: Token) -> list[Token]:
    """x² as the tokens of x^(2)."""
    if token.type != "SUPERSCRIPT":
        return [token]
    digits = token.translate(_PLAIN_DIGITS)
    sign = [("MINUS", "-")] if digits.startswith("-") else []
    parts = [("_POWER", "^"), ("OPEN", "("), *sign, ("NUMBER", digits.lstrip("-")[:9]), ("CLOSE", ")")]
    return [Token(kind, value, start_pos=token.start_pos, end_pos=token.end_pos) for kind, value in parts]
