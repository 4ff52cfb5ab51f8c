"""Calls that a release can make, and what can be seen of it from outside.

Run with that release on the path, this file records it::

    python release.py surface release-N.json   # what the tests compare today's package with
    python release.py store FOLDER             # pickles and save() files of every kind of result

With today's package, ``python release.py open FOLDER`` checks the stored files.
"""

import argparse
import importlib
import inspect
import json
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sm_vr
from sm_vr import simulate
from sm_vr.cli.arguments import parser

MANUAL_PATHS = [
    "sm_vr.datasets.load_wti",
    "sm_vr.randomwalk.rolling.RollingResults",
    "sm_vr.reporting.report.Report",
    "sm_vr.seasonal.arch_results.SeasonalARCHResults",
    "sm_vr.seasonal.damped_results.DampedSeasonalResults",
    "sm_vr.seasonal.fitted.SeasonalFit",
    "sm_vr.seasonal.hegy_results.HEGYResults",
    "sm_vr.seasonal.johansen_results.JohansenResults",
    "sm_vr.seasonal.means.SeasonalMeansResults",
    "sm_vr.simulate.rates.SizePowerResults",
]
STUDY_KEYS = ("series", "sample", "sampling", "test", "horizon")
NOT_MADE_BY_USERS = ("Results", "Summary", "Report", "Fit", "Warning", "Error")

# Clean data: symmetric shocks on full calendars. NumPy never changes what RandomState draws.
_random = np.random.RandomState(1)
DAYS = pd.bdate_range("2001-01-01", periods=1201)
WALK = pd.Series(0.01 * _random.standard_normal(1201).cumsum(), DAYS, name="walk")
FAT = _random.standard_t(6, 700).cumsum()
_noise = _random.standard_normal(602)
MOMENTUM = (_noise[1:] + 0.12 * _noise[:-1]).cumsum()
_seasonal = _random.standard_normal((40, 12)).cumsum(axis=0).ravel()
MONTHS = pd.Series(_seasonal, pd.period_range("1970-01", periods=480, freq="M"), name="months")
REGRESSOR = pd.DataFrame({"x": _random.standard_normal(620)}, DAYS[:620])
_sizes = 1 + 0.6 * np.sin(np.arange(600) / 15)
_shocks = _sizes * _random.standard_normal(600) + 0.5 * np.tile(_random.standard_normal(5), 120)
RETURNS = (pd.Series(_shocks, DAYS[:600]) + 0.3 * REGRESSOR["x"][:600]).rename("y")
DRIFTING = RETURNS.iloc[:480] + 0.3 * (_seasonal.reshape(40, 12)[:, :5].repeat(3, 0).ravel()[:480])
FRAME = pd.DataFrame(_random.standard_normal((300, 4)).cumsum(axis=0), columns=list("abcd"))
# For the second release. These are drawn after the rest, which so stay as they were.
MARKETS = pd.DataFrame(_random.standard_normal((500, 3)), DAYS[:500], ["east", "west", "trending"])
MARKETS["trending"] += 0.5 * MARKETS["trending"].shift(fill_value=0)
MARKETS = 100 * np.exp(0.01 * MARKETS.cumsum())
CRASHES = (_random.standard_normal(500) - 12 * (_random.uniform(size=500) < 0.03)).cumsum()
# Momentum makes the random signs reject, and only then are other draws tried.
CRASHES[1:] += 0.25 * CRASHES[:-1]
_quarters = pd.period_range("1960Q1", periods=240, freq="Q")
_pattern = np.tile([3.0, -1.0, 1.0, -3.0], 60)
PATTERNED = pd.Series(_random.standard_normal(240).cumsum() + _pattern, _quarters)
STATIONARY = pd.Series(lfilter([1], [1, -0.6], _random.standard_normal(240)), _quarters)
SEASONAL_WALK = pd.Series(_random.standard_normal((60, 4)).cumsum(axis=0).ravel(), _quarters)
HOLIDAYS = WALK[:620].drop(DAYS[[9, 70, 131, 300]])
FILE = "when|a|b\n2020.02.01 23:30 +0000|1.5|4\n2020.03.01 23:30 +0000|-99|5\n"
FILE += "2020.06.01 23:30 +0000|2.5|6\n"
READING = {"sep": "|", "na_values": ["-99"], "date_format": "%Y.%d.%m %H:%M %z", "tz": "Asia/Tokyo"}
SEEDED = {"reps": 199, "rng": 7}


def _test(name, data=WALK, *arguments, **options):
    return lambda: getattr(sm_vr, name)(data, *arguments, **SEEDED | options)


def _arch():
    return sm_vr.SeasonalARCH(RETURNS, p=1, q=1).fit()


def _damped():
    return sm_vr.DampedSeasonal(DRIFTING).fit()


def _by_formula(model):
    return lambda: model.from_formula("y ~ x", REGRESSOR[:600].assign(y=RETURNS)).fit()


CALLS = {
    "variance_ratio": _test("variance_ratio", reps=999),
    "variance_ratio, fat tails": _test("variance_ratio", FAT, [2, 3, 10]),
    "variance_ratio, momentum": _test("variance_ratio", MOMENTUM, reps=999),
    "variance_ratio, one side": _test("variance_ratio", WALK, 4, alternative="less"),
    "lo_mackinlay": _test("lo_mackinlay"),
    "lo_mackinlay, exact": _test("lo_mackinlay", FAT[:100], 4, method="exact"),
    "lo_mackinlay, wild": _test("lo_mackinlay", FAT, method="wild"),
    "chow_denning": _test("chow_denning", MOMENTUM),
    "chow_denning, Kim": _test("chow_denning", method="wild", weights="normal"),
    "chow_denning, extreme": _test("chow_denning", method="simulated", combine="extreme"),
    **{f"wright, {s}": _test("wright", FAT, score=s) for s in ("r1", "r2", "s1", "s2")},
    **{
        name: _test(name, FAT)
        for name in (
            *("chen_deo", "richardson_smith", "cecchetti_lam", "automatic_vr", "circulant_vr"),
            *("box_pierce", "dickey_fuller", "phillips_perron"),
        )
    },
    "whang_kim": _test("whang_kim"),
    "dickey_fuller, wild": _test("dickey_fuller", method="wild"),
    "rolling_vr": lambda: sm_vr.rolling_vr(WALK, 400, [2, 4], 200),
    "screen": _test("screen", FRAME),
    "screen, a formula": _test("screen", FRAME, sm_vr.chow_denning),
    "hegy": _test("hegy", trend="ct"),
    "hegy, months": _test("hegy", MONTHS),
    "hegy, simulated": _test("hegy", MONTHS, method="simulated", lags=1),
    "hegy, regressors": _test("hegy", WALK[:620], exog=REGRESSOR, lags=0),
    "hegy_critical_values": lambda: sm_vr.hegy_critical_values(200, 4, reps=2000, rng=7),
    "periodic_johansen": _test("periodic_johansen"),
    "periodic_johansen, simulated": _test("periodic_johansen", method="simulated", k_ar_diff=1),
    "test_differences": lambda: _test("periodic_johansen", reps=49)().test_differences(),
    "seasonal_means": _test("seasonal_means"),
    "SeasonalARCH": _arch,
    "SeasonalARCH, formula": _by_formula(sm_vr.SeasonalARCH),
    "test_seasonal_means": lambda: _arch().test_seasonal_means(),
    "DampedSeasonal": _damped,
    "DampedSeasonal, formula": _by_formula(sm_vr.DampedSeasonal),
    "DampedSeasonal, no dates": lambda: sm_vr.DampedSeasonal(
        DRIFTING.to_numpy(), period=5, form="trigonometric"
    ).fit(),
    "test_seasonality": lambda: _damped().test_seasonality(**SEEDED),
    "compare_models": lambda: sm_vr.compare_models(sm_vr.SeasonalARCH(DRIFTING).fit(), _damped()),
    "size_power": lambda: sm_vr.size_power(
        sm_vr.chow_denning, simulate.AR1(0.8, simulate.StudentT(5)), 64, reps=500, rng=7
    ),
    "report": _test("report", WALK, kind="level", reps=99),
    "report, full": _test("report", WALK, kind="level", reps=39, full=True),
}
# Objects that users may keep, though they are no results.
OTHERS = {
    "summary": lambda: CALLS["lo_mackinlay"]().summary(),
    "law": lambda: sm_vr.vr_distribution(64, 4),
    "process": lambda: simulate.SeasonalWalk(4, shocks=simulate.GARCH(0.1, 0.1, 0.8)),
    "holidays": lambda: sm_vr.SeasonalARCH(RETURNS.drop(DAYS[[9, 70]])).fit(),
    "holidays, damped": lambda: sm_vr.DampedSeasonal(DRIFTING.drop(DAYS[[9, 70]])).fit(),
    "holidays, hegy": _test("hegy", WALK.drop(DAYS[[9, 70]])),
    "holidays, Johansen": _test("periodic_johansen", WALK.drop(DAYS[[9, 70]]), reps=49),
    "months, damped": lambda: sm_vr.DampedSeasonal(MONTHS.diff(12)[12:200]).fit(),
    "weeks": lambda: sm_vr.SeasonalARCH(WALK.diff()[1:].resample("W").sum(), period=4).fit(),
}


def _report(data, **options):
    return _test("report", data, **{"kind": "level", "reps": 99} | options)


def _process(shocks):
    return lambda: pd.DataFrame(simulate.RandomWalk(shocks=shocks()).sample(12, rng=7).ravel())


def _read():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "prices.txt").write_text(FILE)
        frame = sm_vr.read_frame(path, **READING)
    return frame.set_axis(frame.index.strftime("%Y-%m-%d"))


_STUDY = {"tests": ["variance_ratio", "lo_mackinlay", "wright_s1"], "horizons": [2, 4]}
SECOND_CALLS = {
    **{
        name: _test(name, FAT[:300])
        for name in (
            *("automatic_portmanteau", "average_exponential", "dominguez_lobato"),
            *("generalized_spectral", "rescaled_range", "runs_test", "spectral_shape"),
        )
    },
    **{
        f"{name}, options": _test(name, FAT[:300], **options)
        for name, options in {
            "automatic_portmanteau": {"max_lags": 5, "method": "wild"},
            "box_pierce": {"ljung_box": True, "robust": False},
            "dominguez_lobato": {"lags": 2},
            "generalized_spectral": {"standardize": False, "max_lags": 20},
            "rescaled_range": {"lags": 3, "method": "asymptotic"},
            "runs_test": {"threshold": "mean", "method": "exact"},
            "spectral_shape": {"method": "asymptotic"},
        }.items()
    },
    "variance_ratio, seasonal": _test("variance_ratio", PATTERNED, seasonal=True, period=4),
    "variance_ratio, breaks": _test("variance_ratio", WALK[:400], breaks=1),
    "variance_ratio, dated breaks": _test("variance_ratio", breaks=["2002-06-03"]),
    "variance_ratio, regressors": _test("variance_ratio", RETURNS, exog=REGRESSOR, kind="return"),
    "variance_ratio, lags": _test("variance_ratio", MOMENTUM, lags=1),
    **{
        f"{name}, one-sided returns": _test(name, CRASHES)
        for name in ("variance_ratio", "automatic_vr", "spectral_shape")
    },
    "moving_windows": _test("moving_windows", MARKETS["trending"], 200, kind="price"),
    "moving_windows, a formula": lambda: sm_vr.moving_windows(
        WALK, 400, sm_vr.chow_denning, step=200, options={"horizons": [2, 4]}, **SEEDED
    ),
    "panel_vr": _test("panel_vr", FRAME),
    "panel_vr, prices": _test("panel_vr", MARKETS, kind="price"),
    "canova_hansen": _test("canova_hansen"),
    "canova_hansen, months": _test("canova_hansen", MONTHS, form="dummy", lags=0, bandwidth=6),
    "canova_hansen, asymptotic": _test("canova_hansen", PATTERNED, method="asymptotic"),
    "canova_hansen, holidays": _test("canova_hansen", HOLIDAYS),
    "calendar_effects": _test("calendar_effects", HOLIDAYS),
    "calendar_effects, variance": _test("calendar_effects", WALK, ["weekday"], moment="variance"),
    "calendar_dummies": lambda: sm_vr.calendar_dummies(HOLIDAYS.index).sum().to_frame("days"),
    "seasonal_means, prewhitened": _test("seasonal_means", PATTERNED, prewhiten=True),
    "seasonal_means, wild": _test("seasonal_means", method="wild"),
    **{
        f"{name}, {holidays} holidays": _test(name, HOLIDAYS, holidays=holidays, reps=49)
        for name in ("hegy", "periodic_johansen")
        for holidays in ("predicted", "previous")
    },
    "periodic_johansen, regressors": _test("periodic_johansen", WALK[:620], exog=REGRESSOR),
    "SeasonalARCH, variance": lambda: sm_vr.SeasonalARCH(
        RETURNS, p=1, q=1, variance_seasonal=True, dist="t"
    ).fit(),
    "SeasonalARCH, variance regressors": lambda: sm_vr.SeasonalARCH(
        RETURNS, p=1, q=0, variance_exog=pd.DataFrame({"size": _sizes}, RETURNS.index)
    ).fit(),
    "Jumps": _process(lambda: simulate.Jumps(0.3, -4.0, 0.5)),
    "LogNormal": _process(lambda: simulate.LogNormal(0.5)),
    "Pareto": _process(lambda: simulate.Pareto(4.0)),
    "GARCH": _process(lambda: simulate.GARCH(0.1, 0.1, 0.8, shocks=simulate.StudentT(5))),
    "read_frame": _read,
    "study": _test("efficiency_study", MARKETS, **_STUDY),
    "study, in parts": _test(
        "efficiency_study", MARKETS, splits=["2002"], sampling=["W-WED"], window=200, **_STUDY
    ),
    "report, momentum": _report(MARKETS["trending"], kind="auto"),
    "report, fixed pattern": _report(PATTERNED),
    "report, seasonal walk": _report(SEASONAL_WALK, trend="c"),
    "report, stationary": _report(STATIONARY),
    "report, no dates": _report(FAT),
}
SECOND_OTHERS = {
    "study, usual tests": _test("efficiency_study", MARKETS.assign(flat=1.0), reps=99),
    "report, oil": lambda: sm_vr.report(sm_vr.datasets.load_wti()["2014":], reps=99),
    "report, bad tick": _report(PATTERNED + 60 * (np.arange(240) == 100)),
    "report, returns": _report(DRIFTING, kind="return"),
    "report, one-sided returns": _report(CRASHES),
    "report, short": _report(PATTERNED[:20]),
    "process, jumps": lambda: simulate.RandomWalk(shocks=simulate.Jumps()),
}
if "efficiency_study" in sm_vr.__all__:  # The first release can make none of these.
    CALLS |= SECOND_CALLS
    OTHERS |= SECOND_OTHERS


def find(path):
    module, name = path.rsplit(".", 1)
    return getattr(importlib.import_module(module), name)


def signature(function):
    """Each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _default(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _default(value):
    return value.__name__ if inspect.isfunction(value) else repr(value)


def own_members(kind):
    """The public members of a class that this package defines."""
    return {
        name: member
        for base in reversed(kind.__mro__)
        if base.__module__.startswith("sm_vr")
        for name, member in vars(base).items()
        if not name.startswith("_")
    }


def flags():
    """Each command's arguments, with their defaults and choices."""
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {flag}": {
            "default": repr(action.default),
            "nargs": action.nargs,
            "choices": list(action.choices or ()),
        }
        for name, command in commands.choices.items()
        for action in command._actions
        for flag in action.option_strings or [action.dest]
    }


def as_json(result):
    if isinstance(result, pd.DataFrame):
        return {"table": json.loads(result.reset_index().to_json(orient="records"))}
    return by_name(result.to_dict()) if hasattr(result, "to_excel") else result.to_dict()


def by_name(study):
    """A study may gain rows and columns, so its rows go by name and its sheets by title."""
    rows = {}
    for row in study["table"]:
        term = [row["term"]] if row.get("term") else []
        rows[" | ".join(map(str, [*(row[key] for key in STUDY_KEYS), *term]))] = row
    assert len(rows) == len(study["table"])
    return study | {"table": rows, "tables": dict.fromkeys(study["tables"], True)}


def attributes(result):
    """The public attributes that this package gives a result."""
    inner = getattr(result, "_results", result)
    if isinstance(inner, pd.DataFrame):
        return []
    stored = ["notes", "params"] if hasattr(inner, "model") else vars(inner)
    return sorted(n for n in {*stored, *own_members(type(inner))} if not n.startswith("_"))


def surface():
    paths = [f"{m.__name__}.{name}" for m in (sm_vr, simulate) for name in m.__all__]
    signatures = {}
    for path in [*paths, *MANUAL_PATHS]:
        thing = find(path)
        if callable(thing) and not path.endswith(NOT_MADE_BY_USERS):
            signatures[path] = signature(thing)
        for name in own_members(thing) if inspect.isclass(thing) else ():
            if callable(getattr(thing, name)):
                signatures[f"{path}:{name}"] = signature(getattr(thing, name))
    results = {name: call() for name, call in CALLS.items()}
    return {
        "paths": [*paths, *MANUAL_PATHS],
        "signatures": signatures,
        "flags": flags(),
        "attributes": {name: attributes(result) for name, result in results.items()},
        "results": {name: as_json(result) for name, result in results.items()},
    }


def differences(old, new, path="", rtol=1e-7, compare=lambda path, value: True):
    """Where `new` lacks a part of `old`, or differs from it in a value that is to be compared."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from differences(value, new[key], f"{path}/{key}", rtol, compare)
            else:
                yield f"{path}/{key} is gone"
    elif not compare(path, old):
        return
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for pair in zip(old, new, strict=True):
            yield from differences(*pair, path, rtol, compare)
    elif isinstance(old, float) and isinstance(new, (int, float)):
        if not np.isclose(old, new, rtol=rtol, atol=rtol / 10, equal_nan=True):
            yield f"{path} was {old} and is {new}"
    elif old != new:
        yield f"{path} was {old!r} and is {new!r}"


def _numbers(values):
    return np.asarray(values, dtype=float).ravel().tolist()


def use(thing):
    """Do with a stored object what its owner would, and return the numbers that come of it."""
    from matplotlib.figure import Figure

    if isinstance(thing, sm_vr.Summary):
        return {"text": thing.as_text()}
    if hasattr(thing, "sample"):
        return as_json(thing) if hasattr(thing, "iloc") else _numbers(thing.sample(9, rng=1))
    if hasattr(thing, "cdf"):
        return float(thing.cdf(1.1))
    summary = thing.summary()
    assert summary.as_text() and summary.as_html() and summary.as_latex() and summary.as_csv()
    seen = {key: value for key, value in as_json(thing).items() if key != "answers"}
    seen["attributes"] = {name: hasattr(thing, name) for name in attributes(thing)}
    if hasattr(thing, "to_html"):
        assert thing.to_html() and thing.to_latex()
        seen["notes"] = dict.fromkeys(thing.notes[1:], True)
    if hasattr(thing, "to_excel"):
        with tempfile.TemporaryDirectory() as folder:
            thing.to_excel(Path(folder) / "study.xlsx")
    if hasattr(thing, "plot"):
        rows = 2 if type(thing).__name__ == "RollingResults" else 1
        thing.plot(Figure().subplots(rows))
    if hasattr(thing, "coefficient_tests"):
        seen["ols"] = _numbers(thing.ols.params)
        seen["tests"] = _numbers(thing.diagnostics()["statistic"])
        seen["coefficients"] = _numbers(thing.coefficient_tests().select_dtypes("number"))
    if hasattr(thing, "test_differences"):
        seen["vecm"] = _numbers(thing.vecm.alpha)
        seen["differences"] = thing.test_differences().pvalue
    if hasattr(thing, "forecast"):
        ahead = {"exog": REGRESSOR[600:607]} if "x" in thing.model.param_names else {}
        sizes = {}
        if any("size" in name for name in thing.model.param_names):
            sizes["variance_exog"] = pd.DataFrame({"size": np.ones(7)}, DAYS[600:607])
        forecast = thing.get_forecast(7, **ahead, **sizes)
        seen["forecast"] = _numbers(forecast.predicted_mean) + _numbers(forecast.conf_int())
        seen["dates"] = [str(date) for date in thing.forecast(7, **ahead).index]
        seen["fitted"] = _numbers(thing.predict())
        seen["simulated"] = _numbers(thing.simulate(5, rng=1))
        extended = thing.append(thing.forecast(7, **ahead), **ahead, **sizes)
        seen["extended"] = float(extended.llf)
        seen["refitted"] = round(float(thing.model.fit().llf), 2)
    return seen


def store(folder):
    folder.mkdir(parents=True, exist_ok=True)
    expected = {}
    for name, call in (CALLS | OTHERS).items():
        thing = call()
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing))
        if hasattr(thing, "save"):
            thing.save(folder / f"{name}.saved")
        expected[name] = use(thing)
    fit = _arch()
    fit.save(folder / "without data", remove_data=True)
    expected["without data"] = fit.to_dict()
    (folder / "expected.json").write_text(json.dumps(expected))


def open_stored(folder):
    from statsmodels.iolib.smpickle import load_pickle

    expected = json.loads((folder / "expected.json").read_text())
    bare = load_pickle(folder / "without data")
    assert bare.summary().as_text()
    faults = list(differences(expected["without data"], bare.to_dict(), "without data"))
    files = sorted([*folder.glob("*.pickle"), *folder.glob("*.saved")])
    assert {file.stem for file in files} == set(expected) - {"without data"}
    for file in files:
        faults += differences(expected[file.stem], use(load_pickle(file)), file.name)
    print(*faults, f"{len(files) + 1} stored files opened, with {len(faults)} faults", sep="\n")
    return bool(faults)


if __name__ == "__main__":
    warnings.simplefilter("error")
    action, place = sys.argv[1], Path(sys.argv[2])
    if action == "surface":
        parts = (
            f'"{part}": ' + json.dumps(found).replace("}}, ", "}},\n").replace("]], ", "]],\n")
            for part, found in surface().items()
        )
        place.write_text("{" + ",\n".join(parts).replace('], "', '],\n"') + "}\n")
    else:
        sys.exit({"store": store, "open": open_stored}[action](place))
