"""The reader of symmal's own model language."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp
from lark import Token, Tree

from symmal import trees
from symmal.errors import ModelError, Place
from symmal.formats import grammar, hints, spelling
from symmal.formats.draft import Draft
from symmal.formats.expressions import Node, Reader, Scope, ends, mark_calls
from symmal.formats.tokens import Source
from symmal.system import Event, Flow, Law, System


def read_text(text: str, origin: str = "") -> System:
    """The system that `text` describes. `origin` names its file in messages."""
    source = Source(text, origin)
    lines = list(source.lines())
    statements = _Statements(source, [_normalised(line.tokens) for line in lines if line.tokens])
    draft = statements.draft()
    directives: dict[str, list[Place]] = {}
    for line in lines:
        if line.argument:
            directives.setdefault(line.directive, []).append(line.argument)
    draft.title, draft.source = (
        " ".join(place.text[place.start : place.end].strip() for place in directives.pop(word, []))
        for word in ("title", "source")
    )
    system = draft.build()
    spelling.warn_of_slips(system)
    return hints.with_directives(system, directives)


def _normalised(tokens: list[Token]) -> list[Token]:
    """Rewrite dS/dt, d(S)/dt, d/dt S and diff(S(t), t) at the start of a statement as S'."""
    starts = [0, *(k + 1 for k, token in enumerate(tokens) if token.type == "_COMMA")]
    equals = [k for k, token in enumerate(tokens) if token.type == "_EQUALS"]
    for end in reversed(equals):
        for start in [k for k in starts if end - 24 < k < end]:
            state = _differentiated(tokens[start:end])
            if state and state[0].type == "NAME":
                prime = Token("PRIME", "'", start_pos=tokens[end - 1].start_pos, end_pos=tokens[end - 1].end_pos)
                tokens[start:end] = [*state, prime]
                break
    return tokens


def _differentiated(left: list[Token]) -> list[Token] | None:
    if left[:3] == ["d", "/", "dt"]:
        inner = left[3:]
    elif left[:2] == ["diff", "("] and left[-3:] == [",", "t", ")"]:
        inner = left[2:-3]
    elif (left[-2:] == ["/", "dt"] or left[-3:] == ["/", "d", "t"]) and left[0].startswith("d"):
        first = left[0]
        named = [Token("NAME", first[1:], start_pos=(first.start_pos or 0) + 1, end_pos=first.end_pos)]
        inner = (named if len(first) > 1 else []) + left[1 : -2 if left[-1] == "dt" else -3]
    else:
        return None
    return inner[1:-1] if inner[:1] == ["("] and inner[-1:] == [")"] else inner


class _Statements:
    def __init__(self, source: Source, lines: Sequence[list[Token]]) -> None:
        self.scope = scope = Scope()
        self.reader = Reader(source, scope)
        own = {str(tokens[0]) for tokens in lines if _defines_function(tokens)}
        variables = {str(tokens[0]) for tokens in lines if len(tokens) > 1 and tokens[1].type in ("PRIME", "_EQUALS")}
        self.nodes: list[Node] = []
        for tokens in lines:
            scope.every.update(str(token) for token in tokens if token.type == "NAME")
            mark_calls(tokens, own, variables)
            _mark_constant(tokens)
            tree = grammar.parse(source, tokens, "statements")
            self.nodes += [tree] if tree.data == "event" else tree.children
        self._draft = Draft(source.name)

    def draft(self) -> Draft:
        self._gather_indices()
        self._gather_names()
        for node in self.nodes:
            place = replace(self.reader.place(node), start=0, end=0)
            if node.data == "equality":
                self._equality(node.children[0], node.children[1], place)
            elif node.data == "flow":
                origin, target = (end and self._target(end) for end in node.children[:2])
                if origin == target:
                    raise ModelError("a flow joins two different states, or one state and the outside.", place)
                self._draft.flows.append((Flow(origin, target, self.reader.value(node.children[2])), place))
            elif node.data == "event":
                changes = {self._target(c.children[0]): self.reader.value(c.children[1]) for c in node.children[1:]}
                self._draft.events.append((Event(self.reader.value(node.children[0]), changes), place))
        _settle_pi(self._draft)
        return self._draft

    def _gather_indices(self) -> None:
        reader, scope = self.reader, self.scope
        for node in self.nodes:
            if node.data == "range":
                index, first, last = self._target(node.children[0]), *map(reader.value, node.children[1:])
                self._draft.index(index, first, last, reader.place(node))
                scope.indices[index.name] = (first, last)
        for name in self._names() if scope.indices else ():
            subscripts = name.children[1]
            if subscripts and any(subscripts.scan_values(lambda token: token in scope.indices)):
                scope.families.add(str(name.children[0]))

    def _names(self) -> Iterator[Node]:
        return (name for node in self.nodes for name in node.find_data("name"))

    def _gather_names(self) -> None:
        reader, scope = self.reader, self.scope
        for node in self.nodes:
            left = node.children[0]
            if node.data == "flow":
                scope.states.update(reader.spelled(end) for end in node.children[:2] if end and end.data == "name")
            elif node.data == "equality" and left.data == "name":
                is_state = any(token.type == "PRIME" for token in left.children[2:])
                (scope.states if is_state else scope.defined).add(reader.spelled(left))
            elif node.data == "equality" and left.data == "call":
                name = str(left.children[0])
                if not _defines_function(list(left.scan_values(lambda token: token is not None)), commas=False):
                    raise ModelError(f"a definition names its arguments, as in {name}(x) = ...", reader.place(left))
                if name in scope.functions:
                    raise ModelError(f"the function {name} is defined twice. Keep one.", reader.place(left))
                scope.functions[name] = ([reader.text(arg) for arg in left.children[2].children], node.children[1])

    def _target(self, node: Node) -> sp.Expr:
        if node.data != "name":
            raise ModelError("a single name belongs here. Give each state its own line.", self.reader.place(node))
        symbol = self.reader.symbol(node)
        subscripts = getattr(symbol, "indices", ())
        running = [s for s in subscripts if any(index.name in self.scope.indices for index in s.free_symbols)]
        if not all(s.is_Symbol for s in running) or len(set(running)) < len(running):
            raise ModelError(
                f"on the left, each subscript is a different index or a fixed place, but here it is {symbol}. "
                "Shift the index on the right, as in I[k]' = g*I[k-1] - ...",
                self.reader.place(node),
            )
        return symbol

    def _equality(self, left: Node, right: Node, place: Place) -> None:
        reader, draft = self.reader, self._draft
        if left.data == "call":
            return
        if left.data == "name":
            primes = sum(token.type == "PRIME" for token in left.children[2:])
            if primes > 1:
                raise ModelError("only first derivatives are supported. Add a state for the first one.", place)
            if primes:
                draft.equation(self._target(left), reader.value(right), place)
            else:
                for name, value in self._elements(self._target(left), right):
                    draft.assign(name, value, place)
        elif left.data == "product" and len(left.children) == 2 and left.children[1].data == "group":
            if not re.fullmatch(r"\(\s*0(\.0*)?\s*\)", reader.text(left.children[1])):
                raise ModelError("an initial value is given at time 0, as in S(0) = 990.", reader.place(left))
            reader.at_start = True
            for state, value in self._elements(self._target(left.children[0]), right):
                draft.start(state, value, place)
            reader.at_start = False
        elif left.data == "sum":
            draft.laws.append(Law(reader.value(left), reader.value(right), place))
        else:
            raise ModelError(
                "the left side is not a derivative, a name, an initial value or a sum of states. "
                "Write dS/dt = ..., S' = ..., N = ..., S(0) = ... or S + I + R = N.",
                reader.place(left),
            )

    def _elements(self, target: sp.Expr, node: Node) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """One pair for a value; one for each element of a list such as [[1, 2], [3, 4]]."""
        name, reader = trees.name_of(target), self.reader
        if not (_is_list(node) and name in self.scope.families):
            yield target, reader.value(node)
            return
        axes = self._axes(target)
        rows: list[tuple[tuple[sp.Expr, ...], Node]] = [((), node)]
        for index in axes:
            first, last = (end.doit() for end in self.scope.indices[index])
            lengths = {len(row.children[1].children) if _is_list(row) else 0 for _, row in rows}
            self._check_length(name, index, first + max(lengths) - 1 - last, lengths, node)
            rows = [((*at, first + k), item) for at, row in rows for k, item in enumerate(row.children[1].children)]
        yield from ((sp.Indexed(sp.IndexedBase(name), *at), reader.value(item)) for at, item in rows)

    def _axes(self, target: sp.Expr) -> list[str]:
        """The indices of a listed name: those on the left, else those of the use that starts earliest."""
        uses = [target] if isinstance(target, sp.Indexed) else []
        uses = uses or [self.reader.symbol(n) for n in self._names() if n.children[0] == trees.name_of(target)]
        plain = [names for use in uses if (names := list(map(str, getattr(use, "indices", ()))))]
        plain = [names for names in plain if all(name in self.scope.indices for name in names)]
        if not plain:
            raise ModelError(f"it is unclear which index the list for {target} runs over. Write it on the left.")
        return min(plain, key=lambda names: [int(self.scope.indices[name][0]) for name in names])

    def _check_length(self, name: str, index: str, excess: sp.Expr, lengths: set[int], node: Node) -> None:
        """A list's length must suit its index; it gives the size a default if nothing else does."""
        for size in excess.free_symbols:
            given = [n for n in self.nodes if n.data == "equality" and self.reader.text(n.children[0]) == size.name]
            if not given and size not in self._draft.assignments:
                self._draft.assign(size, excess + size, self.reader.place(node))
            value = self.reader.value(given[0].children[1]) if given else self._draft.assignments[size].tree
            excess = excess.xreplace({size: value})
        if len(lengths) > 1 or 0 in lengths or excess != 0:
            raise ModelError(
                f"the list for {name} does not have one entry for each value of {index}. Check its length and rows.",
                self.reader.place(node),
            )


def _is_list(node: Node) -> bool:
    return isinstance(node, Tree) and node.data == "group" and ends(node)[0] == "["


def _defines_function(tokens: Sequence[Token], commas: bool = True) -> bool:
    """Whether the tokens start `f(x, y) =`, or with `commas` off are `f ( x y )`."""
    kinds = " ".join(token.type for token in tokens[1:40])
    pattern = r"OPEN NAME( _COMMA NAME)* CLOSE _EQUALS" if commas else r"OPEN( NAME)+ CLOSE$"
    return bool(re.match(pattern, kinds))


def _mark_constant(tokens: list[Token]) -> None:
    """pi() is the constant anywhere; it is read as acos(-1), which evaluates to it."""
    for k in reversed(range(len(tokens) - 2)):
        if tokens[k : k + 3] == ["pi", "(", ")"]:
            name, opening, closing = tokens[k : k + 3]
            inside = [
                Token(kind, text, start_pos=opening.start_pos, end_pos=opening.end_pos) for kind, text in _MINUS_1
            ]
            tokens[k : k + 3] = [name.update("FUNCTION", "acos"), opening, *inside, closing]


_MINUS_1 = (("MINUS", "-"), ("NUMBER", "1"))


def _settle_pi(draft: Draft) -> None:
    """In `w = 2*pi/365`, pi is the constant if it has no value and w is used only inside sines and cosines."""
    named = {sp.Symbol("pi"), sp.Symbol("π")} - {*draft.assignments, *draft.equations}
    holders = {name: s for name, s in draft.assignments.items() if named.intersection(trees.leaves(s.tree))}
    if not holders:
        return
    others = [s.tree for table in (draft.equations, draft.starts) for s in table.values()]
    others += [flow.rate for flow, _ in draft.flows] + [
        s.tree for n, s in draft.assignments.items() if n not in holders
    ]
    waves = (sp.sin, sp.cos, sp.tan)
    outside = trees.leaves(*(trees.rewritten(t, lambda n: sp.S.One if isinstance(n, waves) else None) for t in others))
    if not {*named, *holders}.intersection(outside):
        for name, statement in holders.items():
            constant = trees.rewritten(statement.tree, lambda node: sp.pi if node in named else None)
            draft.assignments[name] = statement._replace(tree=constant)
