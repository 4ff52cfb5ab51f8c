import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sm_vr.core.base.findings import kind_of
from sm_vr.core.data.seasonal_series import seasonal_levels
from sm_vr.core.data.terms import fixed_terms, true_year_notes
from sm_vr.core.dates.seasons import true_year

YEARLY = [("W-SAT", None), ("W-WED", 53), ("2W", None), ("4W", None), ("D", 365), ("B", 261)]


def placed(freq, period, nobs):
    dates = pd.date_range("1985-03-02", periods=nobs, freq=freq)
    values = pd.Series(np.random.default_rng(0).normal(size=nobs).cumsum(), dates)
    series = seasonal_levels(values, period, "level")
    return series, np.column_stack([np.ones(nobs), fixed_terms(series.seasons, series.slots)])


def left_over(design, pattern):
    return pattern - design @ np.linalg.lstsq(design, pattern, rcond=None)[0]


@pytest.mark.parametrize("freq, period", [("MS", None), ("B", None), ("W", 4), ("D", 30)])
def test_dummies_span_any_pattern_of_a_whole_cycle(freq, period):
    series, design = placed(freq, period, 120)
    pattern = np.random.default_rng(1).normal(size=series.period)[series.season]
    assert true_year(series.seasons) is None and true_year_notes(series) == series.notes
    assert design.shape[1] == series.period
    assert_allclose(design[: series.period, 1:].sum(axis=0), 0)
    assert_allclose(left_over(design, pattern), 0, atol=1e-10)


@pytest.mark.filterwarnings("ignore:A year holds 261")
@pytest.mark.parametrize("freq, period", [*YEARLY, ("B", 252)])
def test_a_yearly_cycle_does_not_slip(freq, period):
    series, design = placed(freq, period, 1500)
    years = np.asarray((series.index - series.index[0]).days) / 365.2425
    assert_allclose(left_over(design, np.exp(np.sin(2 * np.pi * years))), 0, atol=1e-4)
    assert kind_of(true_year_notes(series)[-1]) == "true_year"


@pytest.mark.parametrize("freq, period", YEARLY)
def test_two_years_are_well_conditioned(freq, period):
    year = true_year(placed(freq, period, 800)[0].seasons)
    assert np.linalg.cond(placed(freq, period, round(2 * year))[1]) < 30
