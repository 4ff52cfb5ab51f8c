"""Results side by side: the two models, and the family as in Charles and Darné's Tables 1 to 3."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats
from statsmodels.stats.diagnostic import het_arch

from sm_vr.catalogue import RUNS
from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.output.summary import Summary, as_table
from sm_vr.core.output.text import percent, pvalue_text

FAMILY = {key: run for key, (entry, run) in RUNS.items() if entry.family != "seasonal"}
_ARCH_LAGS = 10


def describe(returns: FloatArray) -> dict[str, float]:
    """The moments of the returns and, if there are enough, Engle's test for ARCH."""
    standard = (returns - returns.mean()) / returns.std()
    moments = {
        "mean": float(returns.mean()),
        "std": float(returns.std(ddof=1)),
        "skewness": float(stats.skew(standard)),
        "kurtosis": float(stats.kurtosis(standard, fisher=False)),
    }
    if len(returns) <= 3 * _ARCH_LAGS:
        return moments
    # The squares of a deterministic series, or of a few jumps, leave the regression singular.
    lagged = sliding_window_view(standard[:-1] ** 2, _ARCH_LAGS)
    if np.linalg.matrix_rank(lagged - lagged.mean(axis=0), 1e-8) < _ARCH_LAGS:
        return moments
    # With `store`, statsmodels 0.14 and 0.15 both answer without a warning.
    statistic, pvalue, *_ = het_arch(standard, _ARCH_LAGS, store=True)
    return moments | {"arch_lm": float(statistic), "arch_pvalue": float(pvalue)}


def _starred(result: Any) -> pd.Series:
    marks = (result.table["pvalue"] <= result.signif).map({True: "*", False: ""})
    return result.table["statistic"].map("{:.2f}".format) + marks


def side_by_side(results: Mapping[str, Any], description: Mapping[str, float]) -> Summary:
    """The summary statistics, the tests at each horizon, and the joint tests."""
    ran = {key: run for key, run in FAMILY.items() if key in results}
    moments = pd.DataFrame([description], ["returns"])
    moments = moments.rename(columns={"arch_lm": "ARCH LM(10)", "arch_pvalue": "pvalue"})
    single = {run.column: _starred(results[key]) for key, run in ran.items() if run.column}
    joint = pd.DataFrame(
        [
            (run.label, result.test_statistic, result.pvalue, result.method, run.volatility)
            for key, run in ran.items()
            if (result := results[key]) and key != "lo_mackinlay"
        ],
        columns=["test", "statistic", "pvalue", "method", "volatility allowed"],
    )
    level = percent(results["variance_ratio"].signif)
    tables = [
        as_table(moments, "Summary statistics"),
        as_table(pd.DataFrame(single), f"z at each horizon; * its own p-value is at most {level}"),
        as_table(joint.set_index("test"), "Joint tests"),
    ]
    sees = {run.label: RUNS[key][0].sees for key, run in ran.items() if RUNS[key][0].sees}
    if sees:
        seen = pd.Series(sees, name="what it can see").rename_axis("test").to_frame()
        tables.append(as_table(seen, "What the other tests add to the variance ratios"))
    common, sources = results["variance_ratio"].notes, defaultdict(list)
    for key, run in ran.items():
        for note in results[key].notes:
            sources[note].append(run.label)
    notes = [note if note in common else f"{'; '.join(by)}: {note}" for note, by in sources.items()]
    lead = "These are for comparison. Among so many tests, some reject by chance."
    return Summary("The other tests of the random walk", [lead], tables, notes)


def comparison(models: pd.DataFrame) -> Summary:
    """The table of `compare_models` in two that fit a page. The fits show their own notes."""
    pvalues = models.filter(like="_pvalue").apply(lambda column: column.map(pvalue_text))
    pvalues.columns = pvalues.columns.str.removesuffix("_pvalue")
    tests = as_table(pvalues, "P-values of the residual tests")
    lead = f"The smallest AIC is that of: {models['aic'].idxmin()}."
    fit = as_table(models[["nobs", "df_model", "llf", "aic", "bic"]])
    return Summary("Comparison of the models", [lead], [fit, tests])
