"""From the parse tree of an expression to a written SymPy tree, refusing what could be read in two ways."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from lark import Token, Tree

from symmal import limits, trees
from symmal.errors import LimitError, ModelError, Place
from symmal.formats import functions
from symmal.formats.tokens import Source

Node = Any
"""A Lark tree. What its children are follows from the grammar, which a type cannot say."""

_RELATIONS = {"<": sp.Lt, "<=": sp.Le, "≤": sp.Le, ">": sp.Gt, ">=": sp.Ge, "≥": sp.Ge, "==": sp.Eq}
_RELATIONS |= {"!=": sp.Ne, "≠": sp.Ne}
_SUMS = {"sum": sp.Sum, "product": sp.Product}
_UNSUPPORTED = frozenset(["delay", "int", "integral", "erf", "erfc", "log2", "pow", "round", "rand", "diff", "arctan"])
_ALIASES = {"ceiling": "ceil", "ifelse": "if"}


def subscripted(name: str, subscripts: Sequence[str]) -> str:
    """beta[v,h] is beta_vh; c[1,2] is c_1_2."""
    letters = all(len(part) == 1 and part.isalpha() for part in subscripts)
    return f"{name}_{('' if letters else '_').join(subscripts)}"


@dataclass
class Scope:
    """What the whole text says about its names, gathered before any expression is read."""

    states: set[str] = field(default_factory=set)
    defined: set[str] = field(default_factory=set)
    every: set[str] = field(default_factory=set)
    families: set[str] = field(default_factory=set)
    indices: dict[str, tuple[sp.Expr, sp.Expr]] = field(default_factory=dict)
    functions: dict[str, tuple[list[str], Node]] = field(default_factory=dict)


def mark_calls(tokens: Sequence[Token], own: Collection[str], variables: Collection[str]) -> None:
    """Tell a function from a factor before "(", and a subscript from a factor before "["."""
    for token, following in itertools.pairwise(tokens):
        if token.type != "NAME":
            continue
        if following.type == "OPEN_SQUARE" and following.start_pos == token.end_pos:
            following.type = "SUBSCRIPT"
        elif following.type == "OPEN":
            known = _canonical(token) in (*functions.NAMES, *_SUMS) and token not in variables
            if known or token in own:
                token.type = "FUNCTION"


def _canonical(name: str) -> str:
    return _ALIASES.get(name.lower(), name.lower())


def ends(node: Node | Token) -> tuple[Token, Token]:
    """The first and last token under a node."""
    first = last = node
    while isinstance(first, Tree):
        first = next(child for child in first.children if child is not None)
    while isinstance(last, Tree):
        last = next(child for child in reversed(last.children) if child is not None)
    return first, last


class Reader:
    def __init__(self, source: Source, scope: Scope) -> None:
        self.source = source
        self.scope = scope
        self.at_start = False
        """Whether S(0) may stand for a state's initial value."""
        self._spellings: dict[str, tuple[str, str]] = {}
        self._arguments: dict[str, sp.Expr] = {}
        self._depth = 0
        self._steps = 0
        self._in_wave = False

    def place(self, node: Node | Token, last: Node | None = None) -> Place:
        return self.source.at(ends(node)[0], ends(last or node)[1])

    def text(self, node: Node) -> str:
        first, last = ends(node)
        return self.source.text[first.start_pos : last.end_pos]

    def value(self, node: Node) -> sp.Expr:
        tree = self.read(node)
        if functions.is_condition(tree):
            raise ModelError("a condition is not a number. Write if(condition, value, otherwise).", self.place(node))
        return tree

    def read(self, node: Node) -> sp.Basic:
        self._depth += 1
        self._steps += bool(self._arguments)
        if self._depth > 4 * limits.NESTING or self._steps > limits.EXPRESSION_NODES // 4:
            raise LimitError(
                f"powers, signs or functions are nested past the limit of {limits.NESTING}, or a function calls "
                "itself. Name the inner parts.",
                self.place(node),
            )
        tree = getattr(self, f"_{node.data}")(node)
        self._depth -= 1
        return tree

    def symbol(self, node: Node) -> sp.Expr:
        """The Symbol or Indexed of a `name` node, whatever follows the name."""
        name = self.spelled(node)
        if name in self.scope.families and node.children[1] is not None:
            subscripts = [self.value(part) for part in node.children[1].children[1].children]
            return sp.Indexed(sp.IndexedBase(name), *(self._subscript(s, node) for s in subscripts))
        return sp.Symbol(name)

    def spelled(self, node: Node) -> str:
        """The name of a `name` node, plain subscripts joined on."""
        name = re.sub(r"_\{(.*?)\}", lambda m: subscripted("", m[1].replace(" ", "").split(",")), node.children[0])
        if node.children[1] is None or name in self.scope.families:
            return name
        parts = [self.text(part) for part in node.children[1].children[1].children]
        if not all(re.fullmatch(r"\w+", part) for part in parts):
            raise ModelError(
                f"the bracket after {name} holds no declared index, and is no plain subscript. Declare the index "
                f"with a line such as i = 1..n, or for a product write {name}*(...).",
                self.place(node),
            )
        return subscripted(name, parts)

    def _subscript(self, tree: sp.Expr, node: Node) -> sp.Expr:
        if not all(part.is_Add or part.is_Mul or part.is_Symbol or part.is_Integer for part in trees.nodes(tree)):
            raise ModelError("a subscript is an index or a whole number, or a sum such as k - 1.", self.place(node))
        return tree.doit()

    def _name(self, node: Node) -> sp.Expr:
        symbol = self.symbol(node)
        name, after = trees.name_of(symbol), [token.type for token in node.children[2:]]
        if "PRIME" in after:
            raise ModelError(
                f"a derivative cannot stand on the right. Write out {name}'s rate, or call a parameter {name}_prime.",
                self.place(node),
            )
        if after and name not in self.scope.states and name not in self.scope.defined:
            raise ModelError(
                f"{name}(t) is never defined. Add an equation or a line such as {name}(t) = {name}0*(1 + cos(w*t)), "
                f"or write {name} for a constant.",
                self.place(node),
            )
        if name in self._arguments:
            return self._arguments[name]
        if name in self.scope.functions:
            raise ModelError(f"{name} is a function. Give its arguments: {name}(...).", self.place(node))
        if name in ("pi", "π") and self._in_wave:
            return sp.pi
        self._check_spelling(name, node)
        return symbol

    def _check_spelling(self, name: str, node: Node) -> None:
        typed = node.children[0] if name in self.scope.families else self.text(node).partition("(")[0]
        typed = "".join(typed.split())
        earlier, earlier_typed = self._spellings.setdefault(unicodedata.normalize("NFKC", name), (name, typed))
        if earlier_typed != typed:
            clash = f"would both be {name}" if earlier == name else "look alike but are different characters"
            raise ModelError(
                f"{earlier_typed} and {typed} {clash}. Spell one name in one way, or rename one of them.",
                self.place(node),
            )

    def _number(self, node: Node) -> sp.Expr:
        digits = node.children[0].replace("−", "-")
        signed = re.fullmatch(r"(.*)([eE])([-+].*)", digits)
        if signed and signed[2] in self.scope.every and (signed[2] == "E" or signed[2] in self.scope.states):
            mantissa, letter, exponent = signed.groups()
            if letter in self.scope.states or "." not in mantissa:
                raise ModelError(
                    f"{digits} could be a number, or hold the model's {letter}. "
                    f"Write {mantissa}*10^({exponent}) or {mantissa}*{letter} {exponent[0]} {exponent[1:]}.",
                    self.place(node),
                )
        return sp.Integer(digits) if digits.isdigit() else sp.Float(digits.lower())

    def _sum(self, node: Node) -> sp.Expr:
        terms = [self.value(node.children[0])]
        for sign, child in zip(node.children[1::2], node.children[2::2], strict=True):
            terms.append(trees.negate(self.value(child)) if sign.type == "MINUS" else self.value(child))
        return trees.add(*terms)

    def _signed(self, node: Node) -> sp.Expr:
        sign, child = node.children
        return trees.negate(self.value(child)) if sign.type == "MINUS" else self.value(child)

    def _power(self, node: Node) -> sp.Expr:
        return trees.power(*map(self.value, node.children))

    def _product(self, node: Node) -> sp.Expr:
        factors: list[sp.Expr] = []
        operator, previous, divided = None, None, False
        for child in node.children:
            if isinstance(child, Token):
                operator = child.type
                continue
            if previous is not None and operator is None:
                if self._is_initial_value(previous, child):
                    continue
                self._check_adjacent(previous, child, divided)
            divided = operator == "OVER"
            factors.append(trees.power(self.value(child), sp.S.NegativeOne) if divided else self.value(child))
            operator, previous = None, child
        return trees.multiply(*factors)

    def _is_initial_value(self, left: Node, right: Node) -> bool:
        is_state = left.data == "name" and self.spelled(left) in self.scope.states
        return self.at_start and is_state and self.text(right).replace(" ", "") == "(0)"

    def _check_adjacent(self, left: Node, right: Node, divided: bool) -> None:
        """Two factors with no operator between them are a product, unless people would disagree."""
        before, after, place = self.text(left), self.text(right), self.place(left, right)
        touching = ends(left)[1].end_pos == ends(right)[0].start_pos
        head = right.children[0] if right.data == "power" else right
        if left.data == "name" and head.data == "group" and len(left.children) == 2:
            self._check_not_call(left, head, touching)
        if divided:
            raise ModelError(
                f"it is unclear whether {after} is above or below the line. "
                f"Write /({before}*{after}) or /{before}*{after}.",
                place,
            )
        if head.data == "number":
            raise ModelError(f"an operator is missing between {before} and {after}. Add * or close the gap.", place)
        if touching and left.data == "power" and ends(left)[1].type in ("NUMBER", "NAME"):
            raise ModelError(
                f"it is unclear whether {after} is part of the exponent. Write {before}*{after}, or use brackets.",
                place,
            )

    def _check_not_call(self, left: Node, group: Node, touching: bool) -> None:
        name, inside, place = self.spelled(left), group.children[1].children, self.place(left, group)
        bracket = self.text(group)
        has_time = inside[0].data in ("sum", "product") and any(
            isinstance(part, Tree) and self.text(part) == "t" for part in inside[0].children
        )
        if has_time and (name in self.scope.states or name in self.scope.defined):
            raise ModelError(
                f"{name}{bracket} is a delay, and symmal handles ordinary differential equations only. "
                f"Model the delay by one or more stages, or for a product write {name}*{bracket}.",
                place,
            )
        if name in self.scope.states and bracket.replace(" ", "") == "(0)":
            raise ModelError(f"{name}(0) may stand in initial values only. Use a parameter, such as {name}0.", place)
        bare = inside[0].data != "sum" or has_time
        if len(inside) > 1 or name.lower() in _UNSUPPORTED or (touching and bare):
            raise ModelError(
                f"{name}{bracket} looks like a call, but no function {name} is defined. "
                f"Define it with a line such as {name}(x) = x/(1 + x), or for a product write {name}*{bracket}.",
                place,
            )

    def _group(self, node: Node) -> sp.Basic:
        inside = node.children[1].children
        if len(inside) > 1:
            raise ModelError(
                "a list is not a number. Give a list only as a whole value, as in b = [1, 2, 3].", self.place(node)
            )
        return self.read(inside[0])

    def _range(self, node: Node) -> sp.Basic:
        raise ModelError("a range belongs on its own line, or after the comma of a sum.", self.place(node))

    _equality = _range

    def _call(self, node: Node) -> sp.Expr:
        typed, args = node.children[0], node.children[2].children if node.children[2] else []
        if typed in self.scope.functions:
            return self._own_call(node, args)
        name = _canonical(typed)
        if name in _SUMS:
            return self._over_indices(node, name, args)
        outer, self._in_wave = self._in_wave, self._in_wave or name in ("sin", "cos", "tan")
        values = [self.read(arg) for arg in args]
        self._in_wave = outer
        return functions.call(name, values, self.place(node))

    def _own_call(self, node: Node, args: Sequence[Node]) -> sp.Expr:
        names, body = self.scope.functions[node.children[0]]
        if len(names) != len(args):
            raise ModelError(
                f"{node.children[0]} takes {len(names)} argument(s), but has {len(args)}.", self.place(node)
            )
        outer, self._arguments = self._arguments, dict(zip(names, map(self.value, args), strict=True))
        tree = self.value(body)
        self._arguments = outer
        return tree

    def _over_indices(self, node: Node, name: str, args: Sequence[Node]) -> sp.Expr:
        ranges = []
        for arg in args[1:]:
            index = self.text(arg.children[0] if arg.data == "range" else arg)
            if index not in self.scope.indices:
                raise ModelError(
                    f"{index} is not a declared index. Add a line such as {index} = 1..n.", self.place(arg)
                )
            own = [self._subscript(self.value(end), arg) for end in arg.children[1:]] if arg.data == "range" else None
            ranges.append(sp.Tuple(sp.Symbol(index), *(own or self.scope.indices[index])))
        if not ranges:
            raise ModelError(f"this {name} names no index. Write {name}(I[i], i).", self.place(node))
        return trees.written(_SUMS[name], [self.value(args[0]), *ranges])

    def _comparison(self, node: Node) -> sp.Basic:
        sides = [self.value(child) for child in node.children[::2]]
        pairs = zip(node.children[1::2], itertools.pairwise(sides), strict=True)
        links = [trees.written(_RELATIONS[operator], pair) for operator, pair in pairs]
        return links[0] if len(links) == 1 else trees.written(sp.And, links)

    def _conjunction(self, node: Node) -> sp.Basic:
        return self._logic(sp.And, node.children)

    def _condition(self, node: Node) -> sp.Basic:
        return self._logic(sp.Or, node.children)

    def _negation(self, node: Node) -> sp.Basic:
        return self._logic(sp.Not, node.children[1:])

    def _logic(self, func: type[sp.Basic], children: Sequence[Node]) -> sp.Basic:
        parts = [self.read(child) for child in children]
        if not all(map(functions.is_condition, parts)):
            raise ModelError('"and", "or" and "not" join conditions such as t < 30.', self.place(children[0]))
        return trees.written(func, parts)
