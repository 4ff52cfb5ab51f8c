"""The examples of the manual run, and the README shows what the command prints."""

import doctest
import re
from pathlib import Path

import pytest

from sm_vr.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(name, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", PAGES[name])


@pytest.mark.parametrize("name", sorted(name for name in PAGES if blocks(name, "pycon")))
def test_examples(name, monkeypatch):
    monkeypatch.chdir(ROOT / "tests" / "readers" / "files")
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(name, "pycon")), {}, name, name, 0
    )
    outcome = doctest.DocTestRunner(optionflags=FLAGS).run(examples)
    assert outcome.attempted
    assert not outcome.failed


def test_no_example_escapes_the_test():
    assert not [name for name in PAGES if blocks(name, "python")]


@pytest.mark.parametrize(("block", "command"), [(0, "report"), (1, "study")])
def test_readme_output_is_the_real_one(capsys, block, command):
    assert main([command]) == 0
    assert doctest.OutputChecker().check_output(
        blocks("README.md", "text")[block], capsys.readouterr().out, FLAGS
    )
