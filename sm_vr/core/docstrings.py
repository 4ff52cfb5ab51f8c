"""Descriptions of the arguments that the tests share, written once."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED = {
    "data": """\
data : Series, one-column DataFrame, array or list
    The series. Dates are sorted, missing values are dropped, and `data` is not changed.""",
    "horizons": """\
horizons : int or sequence of int, optional
    One horizon for that test alone, or several for a joint test. The default is 2, 4, 8 and 16,
    cut to half the sample.""",
    "kind": """\
kind : {"level", "price", "return"}
    Whether to test `data` as given (such as log prices), take logs first, or take it as
    already differenced.""",
    "alternative": """\
alternative : {"two-sided", "less", "greater"}
    "less" is mean reversion, and "greater" momentum.""",
    "adjust": """\
adjust : {"bootstrap", "sidak", "holm", "hochberg"}, optional
    How ``pvalue_adj`` allows for several horizons. The default is "bootstrap" (step-down) where
    there are draws, and "sidak" otherwise.""",
    "signif": """\
signif : float
    The level of the critical values and of the conclusion.""",
    "draws": """\
reps : int
    The number of draws. This and the next three have no effect where nothing is drawn.
rng : int or numpy.random.Generator, optional
    The seed. By default a fresh one is drawn. It is kept in the result's ``seed``.
n_jobs : int
    The number of joblib workers, -1 for all. It does not change the result.
progress : bool, optional
    Whether to show a progress bar. By default, only for long work on a terminal or notebook.""",
}


def documented(function: Function) -> Function:
    """Fill in each line of the docstring that is the name of a shared argument in braces."""
    function.__doc__ = re.sub(
        r"(?m)^( *)\{(\w+)\}$",
        lambda match: textwrap.indent(_SHARED[match[2]], match[1]),
        function.__doc__ or "",
    )
    return function
