"""Every test takes the same forms of input, and refuses the same bad ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sm_vr
from sm_vr.core.data.kinds import guess_kind
from sm_vr.simulate import RandomWalk, SeasonalWalk

DAYS = pd.bdate_range("2020-01-06", periods=301)
CLEAN = pd.Series(np.round(100 * RandomWalk().sample(300, rng=0)[0]) + 9000, DAYS, name="x")
FORMS = {
    "newest first": CLEAN.iloc[::-1],
    "shuffled": CLEAN.sample(frac=1, random_state=0),
    "time zone": CLEAN.tz_localize("Asia/Tokyo"),
    "seen from UTC": CLEAN.tz_localize("Europe/London").tz_convert("UTC"),
    "closing times": CLEAN.shift(16, freq=pd.offsets.Hour()),
    "periods": CLEAN.to_period("D"),
    "date objects": CLEAN.set_axis(DAYS.date).iloc[::-1],
    "date text": CLEAN.set_axis(DAYS.strftime("%Y-%m-%d")).iloc[::-1],
    "one ticker": pd.concat({"ABC": CLEAN}),
    "frame": CLEAN.to_frame(),
    "integers": CLEAN.astype(int),
    "unsigned": CLEAN.astype("uint16"),
    "nullable": CLEAN.astype("Int64").reindex(DAYS.insert(0, DAYS[0] - pd.Timedelta(days=3))),
    "objects": CLEAN.astype(object),
    "tiny": CLEAN * 1e-8,
    "huge": CLEAN * 1e8,
}
TESTS = [sm_vr.variance_ratio, sm_vr.hegy]


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_result_and_are_not_changed(test, form):
    data = FORMS[form]
    before = data.copy()
    result, expected = (test(x, reps=99, rng=0) for x in (data, CLEAN))
    columns = ["statistic", "pvalue"]
    assert_allclose(result.table[columns], expected.table[columns], rtol=1e-7)
    assert data.equals(before)


def test_kinds_and_containers_agree():
    logs = np.log(CLEAN)
    expected = sm_vr.lo_mackinlay(logs)
    assert sm_vr.lo_mackinlay(CLEAN, kind="price") == expected
    assert sm_vr.lo_mackinlay(logs.diff(), kind="return") == expected
    assert sm_vr.lo_mackinlay(logs.tolist()) == expected
    assert sm_vr.lo_mackinlay(logs.to_numpy()[:, None]) == expected


def test_missing_values_are_dropped_and_counted():
    holes = CLEAN.mask(np.isin(np.arange(301), [0, 1, 50, 51, 52, 300]))
    result = sm_vr.lo_mackinlay(holes)
    assert result == sm_vr.lo_mackinlay(holes.dropna())
    assert result == sm_vr.lo_mackinlay(np.ma.masked_array(CLEAN.to_numpy(), holes.isna()))
    assert result.nobs == 294
    assert "Trimmed 3" in result.notes[0]
    assert "Dropped 3" in result.notes[1]


def changed(value):
    return CLEAN.astype(object).mask(DAYS[10] == DAYS, value)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(
    ("data", "kind", "message"),
    [
        (CLEAN * 0 + 0.1, "level", "constant"),
        (CLEAN * 0 + 0.1, "return", "constant"),
        (CLEAN * 0 + 1e6 + 0.1 * np.arange(301), "level", "straight line"),
        ((CLEAN * 0 + 0.1 * np.arange(301)).astype("float32"), "level", "straight line"),
        ((CLEAN * 0 + 1.001).cumprod(), "price", "straight line in logs"),
        (CLEAN.iloc[:3], "level", r"at least \d+"),
        (CLEAN * np.nan, "level", "0 values that are not missing"),
        ([], "level", "Too few"),
        (changed(np.inf), "level", "2020-01-20 is infinite"),
        (changed("n/a"), "level", "text: 'n/a' at 2020-01-20"),
        (changed(0), "price", "2020-01-20 is 0"),
        (pd.concat([CLEAN, CLEAN.iloc[[10]]]), "level", "2020-01-20 is repeated"),
        (CLEAN.set_axis(DAYS.where(DAYS[10] != DAYS)), "level", "position 10 is missing"),
        (pd.concat([CLEAN, CLEAN], axis=1), "level", "2 columns"),
        (np.ones((50, 2)), "level", "several columns"),
        (CLEAN > 9000, "level", "True and False"),
        (CLEAN * 1e200, "level", "too large"),
        ("prices.csv", "level", "read_series"),
        (CLEAN, "prices", '"level", "price", "return"'),
    ],
)
def test_bad_input(test, data, kind, message):
    with pytest.raises(ValueError, match=message):
        test(data, kind=kind)


@pytest.mark.parametrize("test", TESTS)
def test_wrong_kind_gets_a_warning_at_the_callers_line(test):
    with pytest.warns(sm_vr.DataWarning, match="looks like returns") as caught:
        result = test(CLEAN.diff(), reps=39)
    assert caught[0].filename == __file__
    assert str(caught[0].message) in result.notes
    with pytest.warns(sm_vr.DataWarning, match="looks like prices"):
        test(CLEAN, kind="return", reps=39)


def test_walks_get_no_warning():
    spiked = CLEAN.mask(DAYS[10] == DAYS, 1e7)
    walks = [spiked, *RandomWalk().sample(32, 300, rng=0), *SeasonalWalk(4).sample(200, 20, rng=0)]
    assert not [n for walk in walks for n in sm_vr.lo_mackinlay(walk, 2).notes if "looks like" in n]


@pytest.mark.parametrize(
    ("values", "name", "kind"),
    [
        (CLEAN, "Close", "price"),
        (CLEAN, "Technology", "price"),
        (CLEAN, "log_price", "level"),
        (CLEAN, "lnGDP", "level"),
        (CLEAN - 9000, None, "level"),
        (CLEAN.diff().dropna(), "Close", "return"),
    ],
)
def test_guess_of_the_kind(values, name, kind):
    assert guess_kind(values.to_numpy(), name)[0] == kind


def test_guess_on_awkward_series(series):
    noise = np.random.default_rng(0).standard_normal((200, 24))
    assert np.mean([guess_kind(row, None)[0] == "return" for row in noise]) > 0.95
    assert guess_kind(np.diff(series["elec_equip"]), None)[0] == "return"
    assert guess_kind(SeasonalWalk(4).sample(200, rng=0)[0], None)[0] == "level"
    assert guess_kind(CLEAN.to_numpy(), "VOD LN Equity")[0] == "price"
    with pytest.raises(ValueError, match="2020-01-20 is 0"):
        sm_vr.report(changed(0))


def test_unusual_indexes_and_dtypes():
    years, expected = CLEAN.set_axis(range(1700, 2001)), sm_vr.dickey_fuller(CLEAN, rng=0)
    fiscal = CLEAN.set_axis([f"{year}-{(year + 1) % 100:02}" for year in years.index])
    nested = CLEAN.set_axis(pd.MultiIndex.from_product([range(43), range(7)]))
    for data in (years.iloc[::-1], fiscal, nested, CLEAN.astype("Sparse[float]")):
        assert sm_vr.dickey_fuller(data, rng=0) == expected
        assert len(sm_vr.rolling_vr(data, 100).pvalue) == 201


def test_a_multiindex_without_dates_labels_each_row_by_its_tuple():
    index = pd.MultiIndex.from_product([range(1980, 2023), range(1, 8)], names=["year", "part"])
    nested, plain, draws = CLEAN.set_axis(index), CLEAN.to_numpy(), {"reps": 99, "rng": 0}
    for test in (sm_vr.variance_ratio, sm_vr.vr_stability):
        assert test(nested, **draws).pvalue == test(plain, **draws).pvalue
    moving = sm_vr.moving_windows(nested, 100, step=100, **draws)
    assert moving.table.index[-1] == (2022, 7)
    assert moving.pvalue == sm_vr.moving_windows(plain, 100, step=100, **draws).pvalue
