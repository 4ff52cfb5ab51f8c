"""Whang and Kim's subsampling test."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import counted, integers
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import Formula, Law, Tails
from sm_vr.core.inference.procedure import Null, Procedure, batched
from sm_vr.core.inference.rules import Critical, Rule
from sm_vr.core.output.results import Results, headline
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.caveats import caveats
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons
from sm_vr.randomwalk.common.kernels import Ratios
from sm_vr.randomwalk.common.nulls import UNCORRELATED
from sm_vr.randomwalk.common.windows import window_estimates


def _distances(ratios: FloatArray, nobs: int) -> FloatArray:
    return np.sqrt(nobs) * np.abs(ratios - 1).max(axis=1)


def _statistics(returns: FloatArray, spec: Ratios, copies: int) -> FloatArray:
    """The one statistic, repeated for each block length that it is compared with."""
    return np.tile(_distances(spec.ratios(returns), returns.shape[1])[:, None], copies)


@dataclass(frozen=True)
class _Blocks:
    """The law of the statistic over the blocks of one length, whose sorted values it holds."""

    values: FloatArray

    def cdf(self, x: FloatArray) -> FloatArray:
        return 1 - self.sf(x)

    def sf(self, x: FloatArray) -> FloatArray:
        return (len(self.values) - self.values.searchsorted(x, side="right")) / len(self.values)

    def ppf(self, area: float) -> float:
        return self.isf(1 - area)

    def isf(self, area: float) -> float:
        return float(self.values[-1 - int(area * len(self.values) + 1e-9)])


@dataclass(frozen=True)
class _Subsampling(Null):
    spec: Ratios
    lengths: tuple[int, ...]
    draws = False

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Law:
        laws = []
        for length in self.lengths:
            distances = _distances(window_estimates(values, length, self.spec)[0], length)
            distances = distances[np.isfinite(distances)]
            if not len(distances):
                raise InfeasibleTestError(
                    f"No block of {length} returns varies. Use longer blocks.", "variation"
                )
            laws.append(_Blocks(np.sort(distances)))
        return Formula(laws)


class _MedianP(Rule):
    """The median of the p-values over the block lengths."""

    def decide(
        self, statistics: FloatArray, law: Law, tails: Tails
    ) -> tuple[FloatArray, FloatArray]:
        return statistics[:, 0], np.median(law.pvalues(statistics, tails), axis=1)

    def critical(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Critical:
        assert isinstance(law, Formula)
        points = law.points(signif)[1]
        values = np.concatenate([blocks.values for blocks in law.distributions])
        values = np.sort(values[(points.min() <= values) & (values <= points.max())])
        pvalues = self.decide(np.tile(values[:, None], len(points)), law, tails)[1]
        return None, float(values[np.argmax(pvalues <= signif)])


def _asked_lengths(block_lengths: Any, nobs: int) -> tuple[int, ...]:
    if block_lengths is not None:
        return integers("block_lengths", block_lengths, 3)
    first = int(2.5 * nobs**0.3)
    step = max((int(3.5 * nobs**0.6) - first) // 7, 1)
    return tuple(first + step * multiple for multiple in range(1, 7))


def _procedure(nobs: int, horizons: Horizons, block_lengths: Any) -> Procedure:
    spec = Ratios(check_horizons(horizons, nobs), robust=False, debiased=False)
    asked = _asked_lengths(block_lengths, nobs)
    lengths = tuple(length for length in asked if spec.horizons[-1] < length < nobs)
    if not lengths:
        raise InfeasibleTestError(
            f"None of the block lengths {list(asked)} is both longer than horizon "
            f"{spec.horizons[-1]} and shorter than the {nobs:,} returns. Use shorter horizons, or "
            "pass block_lengths in between.",
            "short",
        )
    statistic = partial(_statistics, spec=spec, copies=len(lengths))
    return Procedure(lengths, statistic, _Subsampling(spec, lengths), "greater", _MedianP())


@batched(_procedure)
def whang_kim(
    data: Any,
    horizons: Horizons = None,
    *,
    block_lengths: int | Sequence[int] | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> Results:
    r"""Whang and Kim's joint test, whose null law comes from overlapping blocks of the sample.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    horizons : int or sequence of int, optional
        One horizon for that test alone, or several for a joint test. The default is 2, 4, 8 and 16,
        cut to half the sample.
    block_lengths : int or sequence of int, optional
        By default six, evenly spaced between :math:`2.5 n^{0.3}` and :math:`3.5 n^{0.6}`. Any that
        does not exceed the longest horizon is left out, with a note.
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
        The p-value is the median over the block lengths. ``table`` is indexed by ``block_length``
        and has ``statistic``, ``pvalue``, ``crit_value`` and the number of ``blocks``.

    Notes
    -----
    The statistic is :math:`\sqrt{n} \max_i |VR(q_i) - 1|` in the plain ratios. A p-value is the
    share of blocks, each demeaned by itself, whose own statistic is larger; it can be zero. The
    test needs long samples and fairly steady volatility: otherwise it rejects too often.

    References
    ----------
    Whang and Kim (2003), "A multiple variance ratio test using subsampling", Economics Letters 79,
    225-230.

    Charles and Darné (2009), Journal of Economic Surveys 23, 503-527, section 3.2.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.whang_kim(sm_vr.datasets.load_wti(), [2, 5, 10, 30], kind="price")
    >>> result.table.index.tolist()
    [144, 251, 358, 465, 572, 679]
    """
    sample = as_returns(data, kind, minimum=16)
    procedure = _procedure(sample.nobs, horizons, block_lengths)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    assert isinstance(outcome.law, Formula)
    table = pd.DataFrame(
        {
            "statistic": outcome.statistics,
            "pvalue": outcome.pvalues,
            "crit_value": outcome.law.points(signif)[1],
            "blocks": [len(blocks.values) for blocks in outcome.law.distributions],
        },
        pd.Index(procedure.rows, name="block_length"),
    )
    unfit = [b for b in _asked_lengths(block_lengths, sample.nobs) if b not in procedure.rows]
    flat = int(np.sum(sample.nobs - table.index.to_numpy() + 1 - table["blocks"]))
    notes = {
        "A p-value of 0 means only that no block was as extreme.": outcome.joint_pvalue == 0,
        f"Left out block lengths {unfit}: too short for the horizons, or too long.": unfit,
        f"Left out {counted(flat, 'block')} in which the returns do not vary.": flat,
        "Subsampling rejects too often in samples this short. Prefer variance_ratio.": (
            sample.nobs < 1500
        ),
    }
    # The null allows changing volatility, but the blocks must be alike for subsampling to work.
    assumed = UNCORRELATED._replace(steady_volatility=True)
    sample.notes.extend(caveats(sample.values, outcome, assumed, "subsampling"))
    listed = ", ".join(map(str, check_horizons(horizons, sample.nobs)))
    return Results(
        title=f"Whang-Kim test at horizons {listed}",
        h0=UNCORRELATED.words,
        method="subsampling",
        statistic_name="Largest scaled distance from one",
        table=table,
        nobs=sample.nobs,
        notes=sample.notes + [note for note, applies in notes.items() if applies],
        name=sample.name,
        **headline(outcome),
    )
