"""The table of unit-root tests."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from arch.unitroot import ADF, DFGLS, KPSS, PhillipsPerron
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.datasets import nile
from statsmodels.tsa.stattools import zivot_andrews

import sm_vr
from sm_vr import unit_root_tests
from sm_vr.core.base.findings import kind_of
from sm_vr.randomwalk.unit_root.results import joint_reading
from sm_vr.randomwalk.unit_root.unit_root_tests import _kpss_pvalue

NOISE = np.random.default_rng(0).standard_normal(1200)


@pytest.mark.parametrize("lags", [None, 0, 3])
@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("name", ["gdp", "elec_equip"])
def test_statistics_are_those_of_statsmodels_and_arch(series, name, trend, lags):
    y = series[name]
    table = unit_root_tests(y, trend=trend, lags=lags, reps=19, rng=0).table
    used = table["lags"].to_dict()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peers = [
            ADF(y, lags, trend),
            DFGLS(y, used["dfgls"], trend),
            PhillipsPerron(y, lags, trend),
            KPSS(y, lags, trend),
        ]
        assert_allclose(table["statistic"][:4], [peer.stat for peer in peers], rtol=1e-7)
        assert list(table["lags"][:4]) == [peer.lags for peer in peers]
        # statsmodels takes maxlag=0 for its default, unless it has lags to choose.
        how = {"maxlag": lags, "autolag": None if lags else "aic"}
        statistic, _, _, own, last = zivot_andrews(y.to_numpy(), regression=trend, **how)
    row = table.loc["zivot_andrews"]
    assert_allclose(row["statistic"], statistic, rtol=1e-7)
    assert (row["lags"], row["break"]) == (own, y.index[last])


@pytest.mark.parametrize(
    ("trend", "points"), [("c", [0.347, 0.463, 0.739]), ("ct", [0.119, 0.146, 0.216])]
)
def test_kpss_law_agrees_with_the_papers_table_and_goes_beyond_it(trend, points):
    assert_allclose([_kpss_pvalue(x, trend) for x in points], [0.1, 0.05, 0.01], rtol=0.06)
    assert _kpss_pvalue(3.0, trend) < 1e-5 < 0.8 < _kpss_pvalue(0.03, trend)


@pytest.mark.parametrize(
    ("nobs", "ma", "falling"),
    [(25, 0, False), (60, 0.6, True), (2200, -0.6, False), (1100, 0, True)],
)
def test_level_holds_on_dated_series_with_gaps(nobs, ma, falling):
    shocks = np.random.default_rng(nobs).standard_normal((120, nobs))
    if falling:
        shocks[:, : nobs // 5] *= 4
    levels = signal.lfilter([1, ma], [1, -1], shocks)
    levels[:, 7::40] = np.nan
    index = pd.period_range("1950-01", periods=nobs, freq="M")
    results = [
        unit_root_tests(pd.Series(row, index), reps=19, rng=k) for k, row in enumerate(levels)
    ]
    pvalues = np.array([[r.pvalue, *r.table["pvalue"].drop("kpss")] for r in results])
    assert_allclose((pvalues <= 0.2).mean(axis=0), 0.2, atol=0.14)


@pytest.mark.parametrize(
    ("root_rejected", "rejecting", "reading"),
    [
        (True, ["adf", "zivot_andrews"], "stationary"),
        (True, ["adf", "kpss", "zivot_andrews"], "conflict"),
        (False, ["kpss"], "unit root"),
        (False, ["kpss", "zivot_andrews"], "break"),
        (False, ["zivot_andrews"], "break"),
        (False, ["adf"], "inconclusive"),
    ],
)
def test_the_reading(root_rejected, rejecting, reading):
    assert joint_reading(root_rejected, rejecting) == reading


def test_the_first_line_names_a_row_that_dissents():
    result = unit_root_tests(NOISE[:200], signif=0.01, rng=0)
    assert result.meaning.startswith("The series looks stationary around a constant mean")
    result.table.loc["dfgls", "pvalue"] = 0.3
    assert "though not by DF-GLS alone" in result.meaning
    result.conclusion = "fail to reject"
    assert "though it is by ADF and Phillips-Perron alone" in result.meaning


def test_the_nile_falls_after_1898():
    flow = nile.load_pandas().data.astype({"year": int}).set_index("year")["volume"]
    result = unit_root_tests(flow, rng=0)
    assert (result.reading, result.table.loc["zivot_andrews", "break"]) == ("conflict", 1898)
    assert "noise" in map(kind_of, result.notes)
    assert "after 1898" in result.summary().lead[0]
    assert json.loads(json.dumps(result.to_dict()))["table"][-1]["break"] == 1898


@pytest.mark.parametrize("nobs", [100, 1200])
@pytest.mark.parametrize(("slope", "trend"), [(0, "c"), (-0.2, "ct")])
def test_noise_is_stationary_around_what_it_has(nobs, slope, trend):
    result = unit_root_tests(NOISE[:nobs] + slope * np.arange(nobs), signif=0.01, reps=199, rng=0)
    assert (result.trend, result.reading) == (trend, "stationary")
    assert [kind_of(note) for note in result.notes] == ["trend", "kpss"]


def test_returns_are_summed_and_prices_logged():
    walk = NOISE[:80].cumsum()
    table = unit_root_tests(walk, reps=19, rng=0).table
    for values, kind in ((NOISE[:80], "return"), (np.exp(walk), "price")):
        pd.testing.assert_frame_equal(
            unit_root_tests(values, kind=kind, reps=19, rng=0).table, table
        )


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("nobs", [10, 12, 19])
def test_a_row_that_cannot_run_is_explained(nobs, trend):
    result = unit_root_tests(NOISE[:nobs].cumsum(), trend=trend, reps=99, rng=0)
    assert list(result.table["pvalue"].isna()) == [False] * 4 + [True]
    assert "needs 20 observations" in result.summary().as_text().replace("\n  ", " ")


@pytest.mark.parametrize(
    "values",
    [
        np.repeat([0.0, 1], 30),
        np.eye(60)[30],
        np.eye(60)[-1],
        np.tile([0.0, 1], 30),
        np.sin(np.arange(700)),
        np.arange(60.0) ** 2,
        1.1 ** np.arange(200),
        np.round(0.3 * NOISE[:40].cumsum()),
    ],
)
def test_series_with_little_noise_get_a_table_or_a_refusal(values):
    try:
        text = unit_root_tests(values, reps=39, rng=0).summary().as_text()
    except sm_vr.InfeasibleTestError as error:
        text = str(error)
    assert "nan" not in text
    assert "unit root" in text or "its own past exactly" in text or "distinct moves" in text


@pytest.mark.parametrize(
    ("nobs", "options", "words"),
    [
        (9, {}, "at least 10"),
        (30, {"lags": 11}, "fewer lags"),
        (30, {"lags": -1}, "whole number"),
        (30, {"trend": "ctt"}, "trend must be"),
    ],
)
def test_bad_input_names_the_cause(nobs, options, words):
    with pytest.raises(ValueError, match=words):
        unit_root_tests(NOISE[:nobs], **options)
