"""Docstrings are written out, so that an editor shows them. These tests keep them from drifting."""

import inspect
import re
import typing

import pytest

import sm_vr
from sm_vr.catalogue import TESTS

# What every test says of these arguments, word for word.
SHARED = """\
data : Series, one-column DataFrame, array or list
    The series. Dates are sorted, missing values are dropped, and `data` is not changed.
kind : {"level", "price", "return"}
    Whether to test `data` as given (such as log prices), take logs first, or take it as
    already differenced.
signif : float
    The level of the critical values and of the conclusion.
reps : int
    The number of draws. This and the next three have no effect where nothing is drawn.
rng : int or numpy.random.Generator, optional
    The seed. By default a fresh one is drawn. It is kept in the result's ``seed``.
n_jobs : int
    The number of joblib workers, -1 for all. It does not change the result.
progress : bool, optional
    Whether to show a progress bar. By default, only for long work on a terminal or notebook.
"""


def described(text):
    """The type and the description of each name in a numpydoc list."""
    entries = re.findall(
        r"(?m)^([*\w][*\w, ]*)(?: : (.*))?\n((?:    .*\n|\n(?=    ))*)", text + "\n"
    )
    return {
        name.lstrip("*"): (kind, " ".join(words.split()))
        for names, kind, words in entries
        for name in names.split(", ")
    }


def parameters(thing):
    section = re.search(r"(?s)Parameters\n-+\n(.*?)(\n\n[\w ]+\n-+\n|$)", inspect.getdoc(thing))
    return described(section[1]) if section else {}


def callables():
    """Public functions, classes that users make, and the methods that list their parameters."""
    for module in (sm_vr, sm_vr.simulate):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing) or (inspect.isclass(thing) and parameters(thing)):
                yield pytest.param(thing, id=name)
            for label, member in vars(thing).items() if inspect.isclass(thing) else ():
                if inspect.isfunction(member) and label[0] != "_" and member.__doc__:
                    yield from [pytest.param(member, id=f"{name}.{label}")] * bool(
                        parameters(member)
                    )


def literals(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return set(typing.get_args(annotation))
    return {value for part in typing.get_args(annotation) for value in literals(part)}


@pytest.mark.parametrize("thing", list(callables()))
def test_the_docstring_lists_the_signature(thing):
    signature, listed = inspect.signature(thing).parameters, parameters(thing)
    assert not re.search(r"(?m)^ *\{\w+\}$", thing.__doc__)
    assert set(listed) == set(signature) - {"self"}
    for name, (kind, _) in listed.items():
        choices = re.fullmatch(r'\{("[^{}]*")\}(, optional)?', kind)
        if choices:
            assert literals(signature[name].annotation) == set(re.findall('"(.*?)"', choices[1]))
        else:
            assert literals(signature[name].annotation) <= set(re.findall('"(.*?)"', kind))


@pytest.mark.parametrize("name", [n for n, entry in TESTS.items() if entry.family != "seasonal"])
def test_shared_arguments_are_described_alike(name):
    listed = parameters(getattr(sm_vr, name))
    assert {key: listed[key] for key in described(SHARED)} == described(SHARED)
