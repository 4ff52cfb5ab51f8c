"""Calendar effects: their definitions, their regression, and their rejection rates."""

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

import sm_vr
from sm_vr.core.base.findings import kind_of
from sm_vr.simulate import GARCH

DAYS = pd.bdate_range("2015-01-14", "2018-02-14")
DAYS = DAYS.difference(USFederalHolidayCalendar().holidays("2015", "2019"))
VOLATILE = GARCH(0.02, 0.1, 0.88)


def run(values, seed=0, **options):
    series = pd.Series(values, DAYS)
    return sm_vr.calendar_effects(series, **{"kind": "return", "reps": 99, "rng": seed} | options)


def test_the_dummies_follow_the_definitions():
    dummies = sm_vr.calendar_dummies(DAYS)
    marked = {name: dummies.index[dummies[name] == 1] for name in dummies}
    assert list(marked["turn_of_month"][:4].day) == [30, 2, 3, 4]
    september = marked["turn_of_month"][marked["turn_of_month"].to_period("M") == "2015-09"]
    assert list(september.day) == [1, 2, 3, 30]
    assert marked["turn_of_month"][-1] == pd.Timestamp("2018-02-05")
    assert list(marked["holiday"][:2].strftime("%m-%d")) == ["01-16", "02-13"]
    assert set(marked["halloween"].month) == {11, 12, 1, 2, 3, 4}
    assert np.linalg.matrix_rank(dummies.assign(const=1)) == dummies.shape[1] + 1 == 18
    assert (sm_vr.calendar_dummies(DAYS, ["month"])["Mar"] == (DAYS.month == 3)).all()


def test_other_calendars_allow_what_they_can():
    months = pd.period_range("2000-01", periods=60, freq="M")
    assert sm_vr.calendar_dummies(months).shape[1] == 11
    with pytest.raises(sm_vr.InfeasibleTestError, match="They allow month, halloween"):
        sm_vr.calendar_dummies(months, ["weekday", "halloween"])
    gulf = pd.bdate_range("2020", periods=60, freq="C", weekmask="Sun Mon Tue Wed Thu")
    assert list(sm_vr.calendar_dummies(gulf)) == ["Tue", "Wed", "Thu", "Sun", "turn_of_month"]
    with pytest.raises(sm_vr.InfeasibleTestError, match="date"):
        sm_vr.calendar_effects(np.random.default_rng(0).standard_normal(99), kind="return")


def test_a_planted_effect_is_found_and_is_that_of_the_regression():
    noise = np.random.default_rng(0).standard_normal(len(DAYS))
    result = run(noise + sm_vr.calendar_dummies(DAYS)["turn_of_month"])
    assert list(result.table.index[result.table["pvalue_adj"] <= 0.05]) == ["turn_of_month"]
    assert result.estimates.loc["turn_of_month", "estimate"] == pytest.approx(1, abs=0.25)
    wald = result.ols.wald_test("Tue = 0, Wed = 0, Thu = 0, Fri = 0", scalar=True)
    assert result.table.loc["weekday", "statistic"] == pytest.approx(wald.statistic)
    assert result.pvalue == result.table["pvalue_adj"].min()
    volatile = run(noise * np.where(DAYS.day_of_week, 1, 1.8), moment="variance")
    assert list(volatile.table.index[volatile.table["pvalue_adj"] <= 0.05]) == ["weekday"]


@pytest.mark.parametrize(("moment", "count"), [("mean", 300), ("variance", 80)])
def test_the_level_holds_over_all_effects(moment, count):
    samples = VOLATILE.sample(len(DAYS), count, rng=1)
    rate = np.mean(
        [run(x, k, moment=moment, reps=39).pvalue <= 0.05 for k, x in enumerate(samples)]
    )
    assert abs(rate - 0.05) < 2.5 * np.sqrt(0.05 * 0.95 / count)


MONTHLY = pd.date_range("1930-01-01", periods=1080, freq="MS")


def monthly(effect, seed):
    noise = 3 * np.random.default_rng(seed).standard_normal(len(MONTHLY))
    return sm_vr.calendar_effects(pd.Series(noise + effect, MONTHLY), kind="return", reps=39, rng=0)


def share_found(effect, name, count=25):
    return np.mean([monthly(effect, k).table.loc[name, "pvalue"] <= 0.05 for k in range(count)])


@pytest.mark.parametrize("sizes", [{1: 2.5}, {9: -2.5}, {1: 2.5, 12: 2.5}], ids=str)
def test_a_month_or_two_do_not_pass_for_halloween(sizes):
    assert (
        share_found(np.array([sizes.get(month, 0) for month in MONTHLY.month]), "halloween") < 0.25
    )


def test_halloween_is_still_found_beside_a_january_effect():
    winter, january = MONTHLY.month.isin([11, 12, 1, 2, 3, 4]), MONTHLY.month == 1
    assert share_found(1.0 * winter + 2.5 * january, "halloween", 10) >= 0.8
    result = monthly(1.0 * winter + 6 * january, 0)
    (note,) = (note for note in result.notes if kind_of(note) == "months apart")
    means = pd.Series(result.ols.model.endog).groupby(MONTHLY.strftime("%b")).mean()
    kept = means.drop(note.fields["months"])
    cold = kept.index.isin(["Nov", "Dec", "Jan", "Feb", "Mar", "Apr"])
    sizes = result.estimates["estimate"]
    assert sizes["halloween"] == pytest.approx(kept[cold].mean() - kept[~cold].mean())
    assert sizes["Jan"] == pytest.approx(means["Jan"] - kept[cold].mean())
