"""symmal catalog: list the built-in models, or print one."""

from __future__ import annotations

import argparse

from symmal import catalog
from symmal.cli.arguments import Commands, emit


def register(commands: Commands) -> None:
    parser = commands.add_parser("catalog", help="list the built-in models, or print one", allow_abbrev=False)
    parser.add_argument("model", metavar="MODEL", nargs="?", help="the model to print")
    parser.add_argument("-o", "--output", metavar="FILE", help="write to this file")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    if arguments.model:
        text = catalog.text(arguments.model)
        emit(arguments, text.rstrip(), {"name": arguments.model, "text": text})
        return
    models = {name: catalog.load(name) for name in catalog.names()}
    width = max(map(len, models))
    emit(
        arguments,
        "\n".join(f"{name:{width}}  {model.title}" for name, model in models.items()),
        {name: {"title": model.title, "source": model.source} for name, model in models.items()},
    )
