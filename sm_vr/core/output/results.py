"""The results class that every test returns."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable
from statsmodels.tsa.vector_ar.hypothesis_test_results import HypothesisTestResults

from sm_vr.core.base.checks import counted, warn
from sm_vr.core.base.findings import InfeasibleTestError, Option
from sm_vr.core.inference.procedure import Outcome
from sm_vr.core.output.plotting import BLUE, GREY, RED, finish, new_axes, plot_text
from sm_vr.core.output.summary import Summary, as_table
from sm_vr.core.output.text import number_texts, p_equals, percent, plain

_METHODS = {
    "wild": "wild bootstrap",
    "weighted": "weighted bootstrap",
    "simulated": "Gaussian simulation",
    "exact": "exact Gaussian law",
    "beta": "Beta approximation",
    "chi2": "chi-squared approximation",
}


class Results(HypothesisTestResults):
    """The result of a test. It extends statsmodels' ``HypothesisTestResults``.

    Attributes
    ----------
    test_statistic, pvalue, signif : float
        The headline test.
    conclusion : str
        "reject" if `pvalue` is at most `signif`, else "fail to reject".
    crit_lower, crit_upper : float or None
        The critical values; None for a tail that does not reject.
    crit_value : float
        The one of those on the statistic's side.
    table : pandas.DataFrame
        A row for each horizon, root, rank or season.
    nobs : int
        The observations used.
    method : str
        Where the p-value comes from.
    reps, seed : int or None
        The number of draws and the seed that repeats them; None if nothing was drawn.
    notes : list of str
        Whatever was trimmed, dropped, filled or inferred.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.chow_denning(sm_vr.datasets.load_wti(), kind="price")
    >>> result.conclusion, round(result.crit_value, 3)
    ('reject', 2.491)
    >>> result.to_dict()["table"][0]["horizon"]
    2
    """

    #: Attributes that a subclass adds to `to_dict`.
    _extra_keys: tuple[str, ...] = ()

    def __init__(
        self,
        *,
        title: str,
        h0: str,
        method: str,
        statistic_name: str,
        test_statistic: float,
        pvalue: float,
        critical: tuple[float | None, float | None],
        signif: float,
        table: pd.DataFrame,
        nobs: int,
        notes: Iterable[str],
        name: str | None = None,
        df: Any = None,
        seed: int | None = None,
        reps: int | None = None,
        failed_draws: int = 0,
    ) -> None:
        if not (math.isfinite(test_statistic) and 0 <= pvalue <= 1):
            raise InfeasibleTestError(
                f"{title} is not defined on this series: it has too little variation. Use a "
                "longer sample, or a coarser frequency.",
                "variation",
            )
        self.crit_lower, self.crit_upper = critical
        limits = [limit for limit in critical if limit is not None]
        crit_value = min(limits, key=lambda limit: abs(limit - test_statistic))
        if len(limits) == 2 and limits[0] < 0 < limits[1]:
            crit_value = limits[test_statistic >= 0]
        test_statistic, pvalue = float(test_statistic), float(pvalue)
        super().__init__(test_statistic, crit_value, pvalue, df, signif, method, title, h0)
        # The base class concludes from `statistic < crit_value`, which is wrong in a lower tail.
        self.conclusion = "reject" if pvalue <= signif else "fail to reject"
        self.conclusion_str = f"Conclusion: {self.conclusion} H_0"
        self.signif_str = f" at {percent(signif)} significance level"
        self.method, self._statistic_name = method, statistic_name
        self.table, self.nobs, self.notes, self.name = table, int(nobs), list(notes), name
        self.seed, self.reps = seed, reps
        if failed_draws:
            self.notes.append(
                f"Left out {counted(failed_draws, 'draw')} on which the statistic is not defined."
            )
        if reps is not None and pvalue > signif:
            self._check_reps(reps)

    def _check_reps(self, reps: int) -> None:
        message = (
            f"With {counted(reps, 'draw')} the test can never reject at {percent(self.signif)}. "
            f"Pass {Option('reps', math.ceil(2 / self.signif) - 1)} at the very least."
        )
        if self.signif * (reps + 1) < 1 - 1e-9:
            warn(message, self.notes)
        elif math.isinf(self.crit_value) and self.signif * (reps + 1) < 2:
            self.notes.append(message)

    def _finding(self) -> str:
        """What the decision means, as a clause; empty if the decision says it all."""
        return ""

    def _estimates(self) -> dict[str, float]:
        """What a screen shows beside the p-value, by the names of its columns."""
        return {}

    def _tables(self) -> list[SimpleTable]:
        return [as_table(self.table)]

    def _heading(self) -> str:
        source = _METHODS.get(self.method, self.method)
        if self.reps is not None:
            source += f", {counted(self.reps, 'draw')}, seed {self.seed}"
        return f"{self.title} ({source})"

    def _answer(self) -> str:
        decision = "Rejected" if self.conclusion == "reject" else "Not rejected"
        finding = self._finding()
        return (
            f"H0: {self.h0}. {decision} at {percent(self.signif)} ({p_equals(self.pvalue)})"
            f"{': ' if finding else ''}{finding}."
        )

    def _sample_size(self) -> str:
        return counted(self.nobs, "observation")

    def _evidence(self) -> str:
        limits = [limit for limit in (self.crit_lower, self.crit_upper) if limit is not None]
        statistic, *texts = number_texts([self.test_statistic, *limits])
        series = "" if self.name is None else f" of {self.name}"
        values = "values" if len(texts) > 1 else "value"
        return (
            f"{self._statistic_name} = {statistic}; critical {values} "
            f"{' and '.join(texts)}; {self._sample_size()}{series}."
        )

    def summary(self) -> Summary:
        """The answer in words, the table and the notes.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        lead = [self._answer(), self._evidence()]
        return Summary(self._heading(), lead, self._tables(), self.notes)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values, under the names of its attributes.

        Returns
        -------
        dict
            `table` is a list of records. A value that is missing or infinite is None.
        """
        keys = (
            *("title", "h0", "method", "test_statistic", "pvalue", "signif", "conclusion"),
            *("crit_value", "crit_lower", "crit_upper", "df", "nobs", "reps", "seed"),
            *self._extra_keys,
            *("table", "notes"),
        )
        return {key: plain(getattr(self, key)) for key in keys}

    def plot(self, ax: Any = None) -> Any:
        """Plot the p-value of each row against the significance level.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        ax = new_axes(ax)
        pvalues = self.table["pvalue"].to_numpy()
        places = np.arange(len(pvalues))
        ax.scatter(places, pvalues, c=np.where(pvalues <= self.signif, RED, BLUE), clip_on=False)
        ax.axhline(self.signif, color=GREY, linestyle="--", label=f"{percent(self.signif)} level")
        ax.set_xticks(places, [plot_text(label) for label in self.table.index])
        ax.set_ylim(0, 1)
        return finish(ax, self.title, str(self.table.index.name).replace("_", " "), "p-value")

    def __str__(self) -> str:
        return f"<{self.title}. {self._answer()}>"

    __repr__ = __str__


def headline(outcome: Outcome) -> dict[str, Any]:
    """The arguments of `Results` that an outcome supplies."""
    return {
        "test_statistic": outcome.joint_statistic,
        "pvalue": outcome.joint_pvalue,
        "critical": outcome.critical,
        "signif": outcome.signif,
        "seed": outcome.seed,
        "reps": outcome.reps,
        "failed_draws": outcome.failed_draws,
    }
