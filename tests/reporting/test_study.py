"""A study's numbers equal the single calls, and its answers follow them."""

import json
import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import acf

import sm_vr
from sm_vr.cli import main
from sm_vr.reporting.study import samples
from sm_vr.reporting.study.answers import verdicts_of
from sm_vr.reporting.verdicts import Verdict
from sm_vr.simulate import IntegratedAR1

DAYS = pd.bdate_range("2015-01-01", periods=801)
OPTIONS = {"reps": 99, "rng": 3}
FIRST, SECOND = "2015-01-01 to 2016-06-30", "2016-07-01 to 2018-01-25"
QUICK = {"tests": ["lo_mackinlay"], "kind": "price", "reps": 79}


def prices(returns, index=DAYS, name="x"):
    return pd.Series(100 * np.exp(np.cumsum(returns) / 100), index[: len(returns)], name=name)


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


@pytest.fixture(scope="module")
def frame():
    e = noise(802)
    turning = e[1:] + np.where(np.arange(801) < 391, 0.45, -0.45) * e[:-1]
    steps = {"trend": np.diff(IntegratedAR1(0.4).sample(801, rng=0)[0]), "turn": turning}
    frame = pd.DataFrame({name: prices(x) for name, x in (steps | {"late": noise(801, 2)}).items()})
    frame.iloc[:600, 2] = frame.iloc[10::50, 1] = np.nan
    return frame


@pytest.fixture(scope="module")
def study(frame):
    return sm_vr.efficiency_study(
        frame, kind="price", splits=["2016-07-01"], sampling=["W-WED"], window=250, **OPTIONS
    )


def test_every_cell_equals_the_single_call(frame, study):
    spans = {"all": frame, FIRST: frame[:"2016-06-30"], SECOND: frame["2016-07-01":]}
    tests = ["variance_ratio", "lo_mackinlay", "chow_denning", "wright", "automatic_vr"]
    table = study.table[study.table["test"].isin(tests)].query("series == 'turn'")
    groups = table.groupby(["sample", "sampling", "test"])
    assert len(groups) == 3 * 2 * 5
    for (sample, sampling, test), rows in groups:
        data = spans[sample] if sampling == "as given" else spans[sample].resample("W-WED").last()
        single = getattr(sm_vr, test)(data["turn"], kind="price", **OPTIONS)
        headline = rows[["statistic", "pvalue"]].iloc[0].tolist()
        assert headline == [single.test_statistic, single.pvalue]
        if test != "automatic_vr":
            columns = ["statistic", "pvalue", "pvalue_adj"]
            ours, theirs = rows[["estimate", *columns]][1:], single.table[["ratio", *columns]]
            np.testing.assert_array_equal(ours, theirs)
    panel = sm_vr.panel_vr(frame, kind="price", **OPTIONS)
    assert study.results[None, "all", "as given", "panel_vr"].pvalue == panel.pvalue
    change = sm_vr.vr_stability(frame["turn"], splits="2016-07-01", kind="price", **OPTIONS)
    ours = study.results["turn", "all", "as given", "vr_stability"]
    pd.testing.assert_frame_equal(ours.periods, change.periods)


def test_the_tidy_table_has_the_sizes_of_the_calendar_effects(frame, study):
    single = sm_vr.calendar_effects(frame["trend"][:"2016-06-30"], kind="price", **OPTIONS)
    rows = study.table.query(
        "series == 'trend' and sample == @FIRST and test == 'calendar_effects'"
    )
    rows = rows[1:].set_index("term")
    assert rows["estimate"].dropna().to_dict() == single.estimates["estimate"].to_dict()
    assert rows["pvalue_adj"].dropna().to_dict() == single.table["pvalue_adj"].to_dict()
    assert not study.table.duplicated([*study.table.columns[:5], "term"]).any()


def test_the_description_is_that_of_scipy_and_statsmodels(frame, study):
    returns = np.log(frame["late"].dropna()).diff().dropna()
    row = study.description.query("series == 'late'").iloc[0]
    assert (row["first"], row["last"]) == ("2017-04-20", "2018-01-25")
    expected = [returns.min(), returns.max(), stats.jarque_bera(returns)[0], *acf(returns)[1:4]]
    names = ["minimum", "maximum", "jarque_bera", "rho_1", "rho_2", "rho_3"]
    assert row[names].tolist() == pytest.approx(expected)


def test_the_answers_follow_the_sub_periods(study):
    found = study.to_dict()
    by_sample = found["verdicts_by_sample"]
    assert list(by_sample) == ["all", FIRST, SECOND]
    assert by_sample["all"] == found["verdicts"] == study.verdicts
    assert by_sample[FIRST] == {"trend": "momentum", "turn": "momentum", "late": None}
    assert by_sample[SECOND]["turn"] == "mean reversion"
    whole, first, second, change = found["answers"][:4]
    assert whole.startswith("No for trend: momentum")
    assert "turn" not in whole.partition("Yes, as far")[2].partition(".")[0]
    assert first == f"From {FIRST}: momentum in trend and turn."
    assert second.startswith(f"From {SECOND}: momentum in trend; mean reversion in turn")
    assert change.startswith("Yes for turn,")
    assert "goes from 1.3" in change


@pytest.mark.parametrize("kind", ["walk", "momentum", "stationary", "seasonal"])
def test_a_study_of_one_series_agrees_with_its_report(kind):
    months, e = pd.period_range("2000-01", periods=241, freq="M"), noise(242, 4)
    steps = {"walk": e[1:], "momentum": e[1:] + e[:-1], "stationary": np.diff(e)}
    series = prices(steps.get(kind, e[1:] + 3 * np.resize([1, -1, 0], 241)), months)
    report = sm_vr.report(series, reps=79)
    study = sm_vr.efficiency_study(series, **QUICK | {"kind": "auto"})
    assert f"Guessed to be {report.kind}s" in study.notes[0]
    assert study.verdicts == {"x": report.verdicts["random_walk"]}
    assert study.to_dict()["answers"][0] in report.to_dict()["answers"]


def test_holm_is_that_of_statsmodels():
    pvalues = {"a": 0.03, "b": None, "c": 0.01, "d": 0.011, "e": 0.6, "f": 0.7}
    found = samples.holm({key: p and SimpleNamespace(pvalue=p) for key, p in pvalues.items()})
    assert np.isnan(found.pop("b"))
    expected = multipletests([pvalues[key] for key in found], method="holm")[1]
    assert list(found.values()) == pytest.approx(expected)


def made_up(monkeypatch, *markets):
    """The verdicts on markets given as (value, ground, p of the ratios, p of a change)."""
    monkeypatch.setattr(samples, "random_walk", lambda results: results["verdict"])
    found = [
        samples.Findings(
            {
                "verdict": Verdict(value, ground),
                "variance_ratio": SimpleNamespace(pvalue=ratios),
                "vr_stability": SimpleNamespace(pvalue=change),
            }
        )
        for value, ground, ratios, change in markets
    ]
    return verdicts_of(dict(enumerate(found)), 0.05)


@pytest.mark.parametrize(
    ("market", "among_three"),
    [
        (("momentum", "ratios", 0.01, 0.5), "momentum"),
        (("momentum", "ratios", 0.02, 0.5), "not rejected"),
        (("unclear", "note", 0.02, 0.5), "not rejected"),
        (("unclear", "note", 0.2, 0.5), "unclear"),
        (("mean reversion", "level", 0.02, 0.5), "mean reversion"),
        (("momentum", "changes", 0.3, 0.008), "momentum"),
        (("momentum", "changes", 0.3, 0.01), "not rejected"),
    ],
)
def test_holm_undoes_only_a_rejection_that_does_not_survive_it(monkeypatch, market, among_three):
    walk = ("not rejected", "ratios", 0.5, 0.5)
    assert made_up(monkeypatch, market) == {0: market[0]}
    assert made_up(monkeypatch, market, walk, walk)[0] == among_three


def test_the_answer_names_a_rejection_that_holm_undoes():
    # With 79 draws no p-value is below 1/80, which five markets raise above 5%.
    markets = {"x": prices(np.convolve(noise(101), [1, 0.9], "valid"))}
    markets |= {name: prices(noise(100, seed)) for seed, name in enumerate("abcd", 1)}
    study = sm_vr.efficiency_study(pd.DataFrame(markets), **QUICK)
    assert sm_vr.efficiency_study(markets["x"], **QUICK).verdicts == {"x": "momentum"}
    assert study.verdicts["x"] == "not rejected"
    assert "Taken alone, x would show momentum." in study.to_dict()["answers"][0]
    assert study.table["pvalue_adj"].iloc[0] == pytest.approx(5 * study.table["pvalue"].iloc[0])


def test_a_monday_effect_that_ends_is_dated():
    days = pd.bdate_range("2015-01-01", periods=600)
    returns = noise(600) - 2.0 * ((days.day_of_week == 0) & (days < "2016"))
    study = sm_vr.efficiency_study(prices(returns), splits=["2016"], **QUICK)
    answer = dict(zip(*map(study.to_dict().get, ["questions", "answers"]), strict=True))
    early, late = answer["Are there calendar effects?"].split("From ")[1:]
    assert ("weekday" in early, "weekday" in late) == (True, False)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo"])
def test_midnights_saved_in_utc_are_sampled_and_split_on_their_own_days(zone):
    plain = prices(noise(300))
    saved = plain.tz_localize(zone).tz_convert("UTC")
    ours, theirs = (
        sm_vr.efficiency_study(x, splits=[x.index[150]], sampling=["W-WED"], **QUICK).table
        for x in (saved, plain)
    )
    pd.testing.assert_frame_equal(*(t.query("test == 'lo_mackinlay'") for t in (ours, theirs)))


def test_a_series_is_not_listed_under_a_sampling_finer_than_itself():
    daily = prices(noise(801))
    monthly = daily.groupby(daily.index.to_period("M")).tail(1)
    frame = pd.DataFrame({"daily": daily, "monthly": monthly})
    study = sm_vr.efficiency_study(frame, sampling=["W-WED", "M"], **QUICK)
    assert "further apart" in study.errors["monthly", "all", "W-WED", "lo_mackinlay"]
    assert not [key for key in study.results if key[0] != "daily" and key[2] == "W-WED"]
    assert "monthly" not in study.tables["Descriptive statistics, sampled W-WED"].index
    assert study.results["monthly", "all", "M", "lo_mackinlay"].nobs == len(monthly) - 1
    assert "Not tested for monthly, sampled W-WED: Its values" in study.to_html()


def test_options_reach_their_test_and_its_note_but_not_the_verdict():
    series = prices(noise(200))
    tests = {"lo_mackinlay": {"robust": False}, "wright": {"score": "s1"}}
    tests |= {"variance_ratio": {"horizons": iter([3, 5])}, "runs_test": None}
    study = sm_vr.efficiency_study(series, tests=tests, kind="price", reps=79)
    for test in ("lo_mackinlay", "wright"):
        single = getattr(sm_vr, test)(series, kind="price", reps=79, rng=0, **tests[test])
        assert study.results["x", "all", "as given", test].table.equals(single.table)
    assert list(study.tables["Variance ratios: Wild bootstrap"]) == ["q = 3", "q = 5"]
    assert "homoskedastic z" in study.to_latex("MacKinlay")
    assert "R1" not in study.to_latex()
    usual = sm_vr.efficiency_study(series, **QUICK)
    assert study.tables["Verdicts"].equals(usual.tables["Verdicts"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"splits": ["2030"]}, "after 2015-01-01, and no later than 2018-01-25"),
        ({"sampling": ["D"]}, "Choose from W-WED, W-FRI, M, Q, Y"),
        ({"sampling": ["h"]}, "Choose from"),
        ({"tests": ["adf"]}, '"variance_ratio", "lo_mackinlay"'),
        ({"tests": {"wright": {"robust": False}}}, 'option of wright must be one of "horizons"'),
        ({"tests": {"wright": "s1"}}, "must be a dict"),
        ({"tests": {"wright": {"signif": 0.1}}}, "all tests share it"),
    ],
)
def test_bad_options_list_what_is_possible(frame, options, message):
    with pytest.raises(ValueError, match=message):
        sm_vr.efficiency_study(frame, **options)


def test_the_id_and_time_of_a_stacked_table_are_no_markets():
    values = np.concatenate([prices(noise(60, seed)) for seed in range(2)])
    table = pd.DataFrame({"id": np.repeat([1, 2], 60), "t": np.tile(np.arange(60), 2), "y": values})
    study = sm_vr.efficiency_study(table, splits=[30], **QUICK)
    assert list(map(str, study.verdicts)) == ["1", "2"]


def test_one_bar_lasts_to_the_end(frame, capsys):
    sm_vr.efficiency_study(frame.iloc[:100, :2], progress=True, **QUICK)
    bar, rest = capsys.readouterr().err.split("\n")
    assert "3/3" in bar
    assert not rest


def test_workers_and_storing_change_nothing(frame):
    one, two = (
        sm_vr.efficiency_study(frame[-120:], tests="wright_s1", n_jobs=n, reps=79) for n in (1, 2)
    )
    assert one.to_dict() == pickle.loads(pickle.dumps(two)).to_dict()


def test_the_command_reads_a_long_file(frame, tmp_path, capsys):
    long = frame[:400].rename_axis("date").reset_index()
    long = long.melt("date", var_name="ticker", value_name="close")
    long.dropna().to_csv(tmp_path / "long.csv", index=False)
    flags = "--by ticker --tests chow_denning,runs_test --sampling M --reps 99 --format json"
    assert main(["study", str(tmp_path / "long.csv"), *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["verdicts"]["trend"] == "momentum"


def test_a_sub_period_that_never_moves_has_no_ratio_to_quote():
    shocks = np.random.default_rng(0).standard_normal(1501)
    returns = shocks[1:] + np.repeat([0, 0.5, -0.5], 500) * shocks[:-1]
    returns[:500] = 0
    days = pd.bdate_range("2015-01-01", periods=1500)
    frame = pd.DataFrame({"peg": returns.cumsum()}, days)
    options = {"tests": ["vr_stability"], "splits": days[[500, 1000]].tolist(), "reps": 99}
    answers = sm_vr.efficiency_study(frame, kind="level", rng=0, **options).to_dict()["answers"]
    assert any("goes from undefined to " in answer for answer in answers)
