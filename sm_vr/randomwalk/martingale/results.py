"""Results of the tests that have a named row for each statistic, and no horizons."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sm_vr.core.data.input import Sample
from sm_vr.core.inference.procedure import Outcome, Procedure
from sm_vr.core.output.results import Results, headline
from sm_vr.randomwalk.common.caveats import caveats
from sm_vr.randomwalk.common.nulls import Hypothesis


class RowResults(Results):
    """A test that says in a clause what a rejection means, and may have `lags`."""

    _meaning: str
    lags: int

    def _finding(self) -> str:
        return self._meaning if self.conclusion == "reject" else ""


def row_results(
    sample: Sample,
    procedure: Procedure,
    outcome: Outcome,
    h0: Hypothesis,
    meaning: str,
    columns: Mapping[str, Any] | None = None,
    **words: Any,
) -> RowResults:
    """Lay out an outcome with its caveats. `words` are the title, method and statistic's name."""
    table = {**(columns or {}), "statistic": outcome.statistics, "pvalue": outcome.pvalues}
    results = RowResults(
        h0=h0.words,
        table=pd.DataFrame(table, pd.Index(procedure.rows, name="test")),
        nobs=sample.nobs,
        notes=sample.notes + caveats(sample.values, outcome, h0, words["method"]),
        name=sample.name,
        **words,
        **headline(outcome),
    )
    results._meaning = meaning
    if "lags" in table:
        results.lags, results._extra_keys = int(table["lags"]), ("lags",)
    return results
