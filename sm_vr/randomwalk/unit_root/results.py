"""The table of unit-root tests, and what its rows mean together."""

from collections.abc import Collection
from typing import Any, Literal

import pandas as pd
from statsmodels.iolib.table import SimpleTable

from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.results import Results
from sm_vr.core.output.summary import as_table
from sm_vr.core.output.text import listed, p_equals, percent

Reading = Literal["stationary", "unit root", "break", "conflict", "inconclusive"]
NAMES = {
    "adf": "ADF",
    "dfgls": "DF-GLS",
    "phillips_perron": "Phillips-Perron",
    "kpss": "KPSS",
    "zivot_andrews": "Zivot-Andrews",
}
#: The rows behind the headline p-value.
JOINT = ("adf", "dfgls", "phillips_perron")


def joint_reading(root_rejected: bool, rejecting: Collection[str]) -> Reading:
    """What the headline test and the rows that are `rejecting` say together."""
    if root_rejected:
        return "conflict" if "kpss" in rejecting else "stationary"
    if "zivot_andrews" in rejecting:
        return "break"
    return "unit root" if "kpss" in rejecting else "inconclusive"


class UnitRootTestsResults(Results):
    """The result of `unit_root_tests`.

    Attributes
    ----------
    reading : {"stationary", "unit root", "break", "conflict", "inconclusive"}
        What the rows mean together: a unit root is rejected and stationarity is not; the reverse;
        a unit root is rejected only once a break is allowed; both are rejected; neither is.
    meaning : str
        The same in words: the first line of the summary.
    rejecting : list of str
        The rows that reject their null hypothesis.
    trend : {"c", "ct"}
        Whether the regressions had a constant alone, or a linear trend too.
    """

    _extra_keys = ("reading", "meaning", "rejecting", "trend")
    trend: str

    @property
    def rejecting(self) -> list[str]:
        return list(self.table.index[self.table["pvalue"] <= self.signif])

    @property
    def reading(self) -> Reading:
        return joint_reading(self.conclusion == "reject", self.rejecting)

    def _on_the_root(self) -> str:
        """The headline decision, with the rows that do not share it."""
        rejects, ran = self.conclusion == "reject", self.table["pvalue"].dropna().index
        others = [NAMES[row] for row in JOINT if row in ran and (row in self.rejecting) != rejects]
        but = f", though {'not by' if rejects else 'it is by'} {listed(others)} alone"
        return (
            f"a unit root is {'rejected' if rejects else 'not rejected'} at "
            f"{percent(self.signif)} ({p_equals(self.pvalue)}){but if others else ''}"
        )

    @property
    def meaning(self) -> str:
        around = "a linear trend" if self.trend == "ct" else "a constant mean"
        root, date = self._on_the_root(), date_text(self.table.loc["zivot_andrews", "break"])
        shift = f"a break in {'level and slope' if self.trend == 'ct' else 'level'} after {date}"
        ran = pd.notna(self.table.loc["kpss", "pvalue"])
        kpss = "does not reject stationarity" if ran else "could not be run"
        moves = f": Zivot-Andrews puts {shift}" if "zivot_andrews" in self.rejecting else ""
        return {
            "stationary": f"The series looks stationary around {around}: {root}, and KPSS {kpss}.",
            "unit root": f"The tests point to a unit root: {root}, and KPSS rejects stationarity "
            f"around {around}. Very slow reversion, or a long cycle, can look the same.",
            "break": f"The answer turns on a break: {root}, but Zivot-Andrews rejects it once "
            f"{shift} is allowed. Either the series is stationary around a broken trend, or it has "
            "a unit root and a break, which misleads that test.",
            "conflict": f"The tests disagree: {root}, but KPSS rejects stationarity around "
            f"{around} too. The series may revert slowly, or to a level that itself moves{moves}.",
            "inconclusive": f"The tests cannot tell a unit root from stationarity around {around}: "
            f"{root}, and KPSS {kpss}.",
        }[self.reading]

    def _answer(self) -> str:
        return self.meaning

    def _evidence(self) -> str:
        series = "" if self.name is None else f" of {self.name}"
        return (
            "That p-value is for ADF, DF-GLS and Phillips-Perron together; "
            f"{self._sample_size()}{series}."
        )

    def _tables(self) -> list[SimpleTable]:
        shown: Any = self.table.rename(index=NAMES).rename(columns={"break": "break after"})
        return [as_table(shown)]
