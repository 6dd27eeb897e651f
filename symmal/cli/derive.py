"""symmal derive: the derivation as a file, as Markdown in the terminal, or as JSON."""

from __future__ import annotations

import argparse
from typing import Any

import sympy as sp

from symmal.cli.arguments import Commands, as_json, assignments, command, emit, model_of
from symmal.report.compose import FURTHER
from symmal.report.derivation import Derivation, checked_suffix
from symmal.report.document import Step


def register(commands: Commands) -> None:
    parser = command(commands, "derive", "write the derivation of R0 as .tex, .pdf, .md or .html", run)
    parser.add_argument("--sections", metavar="NAMES", help=f"further analyses: all, or some of {', '.join(FURTHER)}")
    parser.add_argument("--parameter", help="the parameter that bifurcation and control vary")
    parser.add_argument("--period", help="the period of rates that depend on time")
    parser.add_argument("--title", help="the document's title (default: the model's)")
    parser.add_argument("--fragment", action="store_true", help="LaTeX to \\input, or HTML to embed")
    parser.add_argument("--prefix", help="starts a fragment's labels (default: the file's name)")


def run(arguments: argparse.Namespace) -> None:
    model, output = model_of(arguments), arguments.output
    is_document = output and not (arguments.json and output.lower().endswith(".json"))
    if is_document:
        checked_suffix(output, arguments.fragment)
    derivation = model.derive(
        arguments.sections,
        assignments(model, arguments.set),
        title=arguments.title,
        parameter=arguments.parameter,
        period=arguments.period,
    )
    if is_document:
        derivation.save(output, fragment=arguments.fragment, prefix=arguments.prefix)
        print(as_json({"file": output, **_data(derivation)}) if arguments.json else f"Wrote {output}")
    elif arguments.fragment:
        emit(
            arguments, derivation.latex(fragment=True, prefix=arguments.prefix or "symmal").rstrip(), _data(derivation)
        )
    else:
        emit(arguments, derivation.markdown().rstrip(), _data(derivation))


def _data(derivation: Derivation) -> dict[str, Any]:
    steps = [
        {"name": step.name, "title": step.title, "results": _results(step), "claims": list(map(vars, step.claims))}
        for step in derivation.steps
    ]
    return {"title": derivation.title, "steps": steps}


def _results(step: Step) -> dict[str, Any]:
    return {
        name: result.tolist() if isinstance(result, sp.MatrixBase) else result for name, result in step.results.items()
    }
