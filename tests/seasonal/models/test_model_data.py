"""How both models read returns, regressors and formulas, and place new data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sm_vr import DampedSeasonal, DataWarning, SeasonalARCH, compare_models

pytestmark = pytest.mark.parametrize("build", [SeasonalARCH, DampedSeasonal])


@pytest.fixture(scope="module")
def frame(series):
    returns = 100 * series["sp500"].diff().loc["2015":"2016"]
    rng = np.random.default_rng(0)
    columns = {"x": rng.normal(size=len(returns)), "g": rng.choice(["a", "b"], len(returns))}
    return pd.DataFrame({"r": returns, **columns})


def test_regressors_are_matched_by_date_or_row(build, frame):
    before = frame.copy()
    expected = build(frame["r"].iloc[5:], frame["x"].iloc[5:]).exog
    backwards = frame.iloc[:4:-1]
    assert_allclose(build(backwards["r"], backwards["x"].to_numpy()).exog, expected)
    assert_allclose(build(frame["r"].iloc[5:], frame["x"].iloc[::-1]).exog, expected)
    pd.testing.assert_frame_equal(frame, before)


def test_formula_equals_arrays_also_in_forecasts_after_pickling(build, frame):
    fit = build.from_formula("r ~ center(x) + g", frame).fit()
    columns = np.column_stack([frame["g"] == "b", frame["x"] - frame["x"].mean()])
    plain = build(frame["r"], columns).fit()
    assert_allclose(fit.params, plain.params, atol=1e-5)
    ahead = pd.DataFrame({"x": [1.0, 2.0], "g": ["b", "b"]})
    expected = plain.forecast(2, exog=[[1, x - frame["x"].mean()] for x in (1, 2)])
    assert_allclose(fit.forecast(2, exog=ahead), expected, atol=1e-5)
    assert_allclose(pickle.loads(pickle.dumps(fit)).forecast(2, exog=ahead), expected, atol=1e-5)


def test_formula_sees_local_names_and_skips_missing_rows(build, frame):
    def lagged(column):
        return column.shift(3)

    model = build.from_formula("r ~ lagged(x)", frame, subset=frame.index.year == 2015)
    fit = model.fit()
    assert fit.nobs_effective == 252 - 3
    assert any("Left out 3 returns" in note for note in fit.notes)
    assert build.from_formula("r ~ 1", frame).exog_names == ["const", "Mon", "Tue", "Wed", "Thu"]


@pytest.mark.parametrize("holidays", ["skip", "zero"])
def test_append_across_a_holiday_is_the_whole(build, frame, holidays):
    returns = frame["r"]
    early = build(returns.loc[:"2016-07-01"], holidays=holidays).fit()
    joined = early.append(returns.loc["2016-07-05":"2016-07-05"]).append(returns.loc["2016-07-06":])
    whole = build(returns, holidays=holidays)
    assert_allclose(joined.llf, whole.loglike(early.params))
    assert_allclose(joined.bse, early.bse)
    assert list(joined.resid.index) == list(early.apply(returns).resid.index)
    assert_allclose(joined.forecast(7), early.apply(returns).forecast(7))
    refitted = early.append(returns.loc["2016-07-05":], refit=True, fit_kwargs={"disp": False})
    assert_allclose(refitted.params, whole.fit().params, atol=1e-4)


def test_arrays_keep_their_seasons_across_missing_ends(build, frame):
    values, exog = frame["r"].to_numpy().copy(), frame["x"].to_numpy()
    values[[0, 301, 302]] = np.nan
    early = build(values[:303], exog[:303], period=5).fit()
    joined = early.append(values[303:], exog[303:])
    assert_allclose(joined.llf, build(values, exog, period=5).loglike(early.params))
    assert_allclose(joined.llf, early.apply(values, exog).llf)
    assert joined.resid.index[0] == 1
    assert list(joined.forecast(2, exog=[0, 0]).index) == [len(values), len(values) + 1]


def test_numbered_seasons_keep_their_phase_in_other_data(build, frame):
    fit = build(frame["r"], period=3).fit()
    assert_allclose(
        fit.apply(frame["r"].iloc[1:]).resid.iloc[-50:], fit.resid.iloc[-50:], atol=0.05
    )
    assert_allclose(fit.apply(frame["r"].iloc[1:]).model.exog[-9:], fit.model.exog[-9:])


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2020-01-05", periods=130, freq="C", weekmask="Sun Mon Tue Wed Thu"),
        pd.bdate_range("2020-01-06", periods=130, tz="America/New_York"),
        pd.period_range("1980Q2", periods=130, freq="Q"),
        pd.date_range("2000-01-31", periods=130, freq=pd.offsets.QuarterEnd()),
    ],
)
def test_forecasts_follow_the_calendar(build, index):
    period = 5 if index[0].year == 2020 else 4
    pattern = np.resize(10.0 * np.array([0, 3, 1, 4, 2])[:period], 130)
    values = pd.Series(pattern - 20 + np.random.default_rng(1).normal(size=130), index)
    fit = build(values.iloc[:123].drop(index[[7, 50]])).fit()
    for ahead in (fit.forecast(7), fit.simulate(7, anchor="end", rng=0)):
        assert list(ahead.index) == list(index[123:])
        assert_allclose(ahead, pattern[123:] - 20, atol=4)
    assert list(fit.forecast(index[125]).index) == list(index[123:126])
    assert np.abs(fit.append(values.iloc[124:]).resid.iloc[-6:]).max() < 4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b, f: b(f["r"].to_numpy()), "period"),
        (lambda b, f: b(f["r"].iloc[:15]), "Too few"),
        (lambda b, f: b(f["r"].where(f.index.day_of_week != 2, 0.0)), "Wed never moves"),
        (lambda b, f: b(f["r"], exclude=f.index[f.index.day_of_week == 0]), "Mon never occurs"),
        (lambda b, f: b(f["r"], f[["x"]].assign(z=2 * f["x"])), "collinear: z"),
        (lambda b, f: b(f["r"], np.ones(len(f))), "collinear: x1"),
        (lambda b, f: b(f["r"], f.index.day_of_week == 0), "collinear"),
        (lambda b, f: b(f["r"], f["r"]), "exactly"),
        (lambda b, f: b(f["r"], f["x"].shift(1, freq="D")), "other dates"),
        (lambda b, f: b(f["r"], f["x"].reset_index(drop=True)), "other dates"),
        (lambda b, f: b(f["r"], f["x"].shift(1)), "first at 2015-01-02"),
        (lambda b, f: b(f["r"], f["x"], holidays="zero"), "holidays too"),
        (lambda b, f: b(f["r"], f["x"].to_numpy()[1:]), "rows"),
        (lambda b, f: b(f["r"], f["x"] * np.inf), "infinite"),
        (lambda b, f: b(f["r"], f["g"]), "not a real number"),
        (lambda b, f: b(f["r"], f["x"].rename("Fri")), "Rename"),
        (lambda b, f: b.from_formula("r ~ x - 1", f), "always has a constant"),
        (lambda b, f: b.from_formula("r ~ z", f), "cannot be evaluated"),
        (lambda b, f: b.from_formula("g ~ x", f), "one numeric series"),
    ],
)
def test_bad_data(build, frame, call, message):
    with pytest.raises(ValueError, match=message) as caught:
        call(build, frame)
    assert "\n" not in str(caught.value)


def test_bad_new_data(build, frame):
    fit = build(frame["r"], frame["x"]).fit()

    def on(*dates):
        return pd.Series(1.0, pd.to_datetime(dates), name="x")

    for call, message in [
        (lambda: fit.forecast(2), "Pass their values"),
        (lambda: fit.forecast(2, exog=[1, 2, 3]), "3 rows"),
        (lambda: fit.forecast(1, exog=on("2017-01-03")), "other dates"),
        (lambda: fit.forecast(1, exog=on("2017-01-02").rename("z")), "regressors are x"),
        (lambda: fit.forecast(0), "steps"),
        (lambda: fit.predict("2014"), "before the sample"),
        (lambda: fit.simulate(2, exog=[1, 2]), "after the sample"),
        (lambda: fit.append(on("2016-12-30"), [1]), "only later dates"),
        (lambda: fit.append(on("2017-01-07"), [1]), "calendar"),
        (lambda: fit.append(on("2017-01-03").tz_localize("UTC"), [1]), "time zone"),
        (lambda: fit.apply(frame["r"].to_numpy(), frame["x"].to_numpy()), "seasons"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(DataWarning, match="too long to be a holiday"):
        fit.append(on("2017-06-01"), [1])


def test_one_fit_compared_keeps_its_own_figures(build, frame):
    fit = build(frame["r"]).fit()
    row = compare_models(fit).iloc[0]
    assert_allclose(row[["llf", "aic", "bic", "nobs"]], [fit.llf, fit.aic, fit.bic, len(frame)])
    assert_allclose(row[fit.diagnostics().index], fit.diagnostics()["statistic"])
