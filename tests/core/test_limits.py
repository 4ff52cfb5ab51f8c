"""Work past the limits is refused at once, with the way out; long fits show progress."""

import numpy as np
import pytest

import sm_vr
from sm_vr.seasonal.damped import model

NOISE = np.random.default_rng(0).standard_normal(20_000)
WALK = NOISE.cumsum()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sm_vr.variance_ratio(WALK, range(2, 5002)), "5,000 horizons.*space them out"),
        (lambda: sm_vr.lo_mackinlay(WALK, range(2, 10**12)), "horizons"),
        (lambda: sm_vr.variance_ratio(WALK, lags=500), "Use fewer"),
        (lambda: sm_vr.unit_root_tests(WALK, lags=401), "limit of 400.*fewer lags"),
        (lambda: sm_vr.hegy(WALK, 2000), "2,000 seasons.*coarser"),
        (lambda: sm_vr.hegy(WALK, 900), "values in the design.*part of the sample"),
        (lambda: sm_vr.periodic_johansen(WALK, 70), "limit of 60.*hegy"),
        (lambda: sm_vr.seasonal_means(WALK, 2000), "seasons"),
        (lambda: sm_vr.canova_hansen(WALK, 2000), "seasons"),
        (lambda: sm_vr.SeasonalARCH(NOISE, period=2000), "seasons"),
        (lambda: sm_vr.DampedSeasonal(NOISE, period=500), "limit of 400"),
        (lambda: sm_vr.DampedSeasonal(NOISE, period=365, damped=False), "damped=True"),
    ],
)
def test_too_much_work_is_refused(call, message):
    with pytest.raises(sm_vr.InfeasibleTestError, match=message) as refusal:
        call()
    assert refusal.value.kind == "limit"


def test_a_fit_too_large_to_smooth_has_the_same_estimates_and_forecasts(monkeypatch):
    returns = NOISE[:300] + 0.5 * NOISE[4:304]
    whole = sm_vr.DampedSeasonal(returns, period=4).fit()
    monkeypatch.setattr(model, "LARGEST_DESIGN", 100)
    lean = sm_vr.DampedSeasonal(returns, period=4).fit()
    assert "only the last is kept" in " ".join(lean.summary().as_text().split())
    np.testing.assert_allclose([lean.llf, *lean.bse], [whole.llf, *whole.bse])
    np.testing.assert_allclose(lean.forecast(3), whole.forecast(3))


@pytest.mark.parametrize("kind", [sm_vr.SeasonalARCH, sm_vr.DampedSeasonal])
def test_a_fit_shows_its_progress_if_asked(kind, capsys):
    kind(NOISE[:200], period=4).fit()
    assert not capsys.readouterr().err
    kind(NOISE[:200], period=4).fit(progress=True)
    assert "likelihoods" in capsys.readouterr().err
