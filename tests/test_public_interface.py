"""A program written against a release keeps working: what the record lists must stay as it is."""

import argparse
import inspect
from pathlib import Path

import symmal
from symmal.cli import _parser

RECORD = Path(__file__).with_name("public_interface.txt")
REFERENCE = Path(__file__).parents[1] / "docs" / "reference.md"


def members():
    yield from ((name, getattr(symmal, name)) for name in symmal.__all__)
    yield from ((f"catalog.{name}", getattr(symmal.catalog, name)) for name in symmal.catalog.__all__)
    yield from ((f"Model.{name}", getattr(symmal.Model, name)) for name in dir(symmal.Model) if name[0] != "_")


def interface():
    """One line for each name, each argument with its position and default, and each option of a command."""
    for name, member in members():
        yield name
        if inspect.isfunction(member) or member is symmal.Model:
            arguments = [a for a in inspect.signature(member).parameters.values() if a.name != "self"]
            for position, argument in enumerate(arguments):
                where = "keyword" if argument.kind is argument.KEYWORD_ONLY else position
                yield f"{name} {where} {argument.replace(annotation=argument.empty)}"
    [commands] = (action for action in _parser()._actions if isinstance(action, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        yield from (f"symmal {command} {flag}" for action in parser._actions for flag in action.option_strings)


def test_nothing_recorded_has_changed_and_nothing_new_is_unrecorded():
    assert sorted(interface()) == sorted(RECORD.read_text(encoding="utf-8").splitlines())


def test_everything_public_is_in_the_reference_and_has_a_docstring():
    reference = REFERENCE.read_text(encoding="utf-8")
    for name, member in members():
        assert f"`{name.rpartition('.')[2]}" in reference, name
        assert inspect.getdoc(member), name
