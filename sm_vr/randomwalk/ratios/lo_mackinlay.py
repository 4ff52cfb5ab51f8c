"""Lo and MacKinlay's variance-ratio test."""

from functools import partial
from typing import Any, Literal

from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.procedure import batched
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.horizons import Horizons
from sm_vr.randomwalk.common.results import RatioResults
from sm_vr.randomwalk.ratios.studentised import studentised_procedure, studentised_results

_procedure = partial(studentised_procedure, combine="max")


@batched(_procedure)
def lo_mackinlay(
    data: Any,
    horizons: Horizons = None,
    *,
    robust: bool | None = None,
    debiased: bool = True,
    overlap: bool = True,
    demean: bool = True,
    base: int = 1,
    alternative: Literal["two-sided", "less", "greater"] = "two-sided",
    method: Literal["asymptotic", "exact", "simulated", "wild", "weighted"] = "asymptotic",
    weights: Literal["rademacher", "normal", "mammen"] = "rademacher",
    adjust: Literal["bootstrap", "sidak", "holm", "hochberg"] | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> RatioResults:
    r"""Lo and MacKinlay's variance-ratio test, with a confidence interval for each ratio.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    horizons : int or sequence of int, optional
        One horizon for that test alone, or several for a joint test. The default is 2, 4, 8 and 16,
        cut to half the sample.
    robust : bool, optional
        Whether the standard errors allow for heteroskedasticity (:math:`z_2`, else :math:`z_1`).
        They do by default, except with the exact law.
    debiased : bool
        Whether both variances are unbiased. The correction for the mean is made only if `demean`.
    overlap : bool
        Whether the q-sums overlap. If not, returns after the last whole block are left out.
    demean : bool
        Whether to allow for a drift.
    base : int
        Divide by the variance at this horizon, as Poterba and Summers do. It multiplies the
        default horizons.
    alternative : {"two-sided", "less", "greater"}
        "less" is mean reversion, and "greater" momentum.
    method : {"asymptotic", "exact", "simulated", "wild", "weighted"}
        The normal law; the exact law for Gaussian returns (with overlap, for up to 5,000 of them);
        Gaussian simulation; the wild bootstrap; or Wu's weighted bootstrap.
    weights : {"rademacher", "normal", "mammen"}
        The weights of the wild bootstrap.
    adjust : {"bootstrap", "sidak", "holm", "hochberg"}, optional
        How ``pvalue_adj`` allows for several horizons. The default is "bootstrap" (step-down) where
        there are draws, and "sidak" otherwise.
    kind : {"level", "price", "return"}
        Whether to test `data` as given (such as log prices), take logs first, or take it as
        already differenced.
    signif : float
        The level of the critical values and of the conclusion.
    reps : int
        The number of draws. This and the next three have no effect where nothing is drawn.
    rng : int or numpy.random.Generator, optional
        The seed. By default a fresh one is drawn. It is kept in the result's ``seed``.
    n_jobs : int
        The number of joblib workers, -1 for all. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar. By default, only for long work on a terminal or notebook.

    Returns
    -------
    Results
        The statistic is z for one horizon, and the largest absolute z for several. ``table`` has
        ``ratio``, ``statistic``, ``pvalue``, ``pvalue_adj``, the ``difference`` of the two
        variances, the ratio's ``std_err``, and ``ci_lower`` and ``ci_upper`` for each ratio alone.
        These intervals use the errors under the null hypothesis, so they hold only near a ratio of
        one; :func:`variance_ratio` gives one for any ratio.

    Notes
    -----
    With :math:`e_t` the demeaned returns and :math:`w_j = 2(1 - j/q)`,

    .. math:: z(q) = \frac{VR(q) - 1}{\sqrt{\sum_{j<q} w_j^2 \delta_j}}, \qquad
              \delta_j = \frac{\sum_t e_t^2 e_{t-j}^2}{(\sum_t e_t^2)^2},

    or :math:`\delta_j = 1/n` if not robust. :func:`variance_ratio` defines :math:`VR`.

    References
    ----------
    Lo and MacKinlay (1988), Review of Financial Studies 1, 41-66.

    Lo and MacKinlay (1989), "The size and power of the variance ratio test in finite samples",
    Journal of Econometrics 40, 203-238.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.lo_mackinlay(sm_vr.datasets.load_wti(), 10, kind="price", debiased=False)
    >>> round(result.test_statistic, 4)
    -2.8822
    """
    sample = as_returns(data, kind)
    procedure = _procedure(
        sample.nobs, horizons, robust, debiased, overlap, demean, base, alternative, method, weights
    )
    procedure.check_adjust(adjust)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    return studentised_results(
        "Lo-MacKinlay test", sample, procedure, outcome, method, adjust, joint_intervals=False
    )
