"""The examples in the README and the manual run, and print what they show.

A `python` block is run; a `pycon` block is a doctest; a `console` block runs each `$ symmal ...` line and compares the
lines under it, where `...` matches anything; a `text` block whose first line is `# name.ext` is saved as that file.
The blocks of one page share their names and their folder.
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from symmal.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(block, capsys):
    for command, shown in re.findall(r"^\$ symmal (.*)\n((?:[^$\n].*\n|\n)*)", block, re.MULTILINE):
        capsys.readouterr()
        code = main(shlex.split(command, comments=True))
        printed = capsys.readouterr()
        assert code == (2 if shown.startswith("error:") else 0), printed.err
        if shown.strip():
            assert doctest.OutputChecker().check_output(shown, printed.err + printed.out, FLAGS), printed.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_as_shown(page, tmp_path, monkeypatch, capsys):
    text = page.read_text(encoding="utf-8")
    if re.search(r"derive.*\.pdf\b", text) and not shutil.which("pdflatex"):
        pytest.skip("the page makes a PDF, and pdflatex is not installed")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "text" and (file := re.match(r"# ([\w-]+\.\w+)\n", block)):
            Path(file[1]).write_text(block[file.end() :], encoding="utf-8")
        elif language == "console":
            run_console(block, capsys)
        elif language in ("python", "pycon"):
            examples = doctest.DocTestParser().get_examples(block) if language == "pycon" else []
            script = doctest.Example(f"exec({block!r})", "...")
            test = doctest.DocTest(examples or [script], names, page.name, str(page), 0, block)
            report = []
            failed, _ = doctest.DocTestRunner(optionflags=FLAGS).run(test, out=report.append, clear_globs=False)
            assert not failed, "".join(report)
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
