"""Test many series and correct for their number, with more draws where a p-value needs them.

A series is tested again if its p-value is near its floor, and the last p-value stands. As long as
that depends on the series alone, the p-value is valid (Besag and Clifford 1991). To stop when a
series is first rejected would keep the lucky rejections and give the near misses a second try. So a
series is spared further draws only if it would be rejected with any p-value near the floor.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from statsmodels.stats.multitest import multipletests

from sm_vr.core.base.arrays import BoolArray, FloatArray, IntArray
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.resampling.engine import Draws
from sm_vr.core.resampling.workers import run_tasks
from sm_vr.many.columns import ColumnTest, Finding, Group

CORRECTIONS = {
    "fdr_bh": "Benjamini-Hochberg false discovery rate",
    "fdr_by": "Benjamini-Yekutieli false discovery rate",
    "holm": "Holm's correction",
    "sidak": "Sidak's correction",
    "bonferroni": "Bonferroni's correction",
}
FAR_TAIL = (
    "A correction reads far into the tail of the null law, where a formula is least reliable."
)
#: Series get more draws until they are decided at this level, so no p-value depends on `signif`.
DECIDED_AT = 0.05
# A simulated p-value is near its floor if no more draws than this are as extreme as the sample.
# In a joint test, each horizon and tail has one draw that ties with the most extreme sample.
_NEAR_FLOOR = 20
# The first draws suffice if one series can reject alone with this many as extreme as itself.
_RESOLVED = 5
_MOST_DRAWS = 2_000_000
# A series whose draws hold more values than this would keep one worker busy while the rest wait.
_LONGEST_TASK = 1 << 30


def adjusted(pvalues: FloatArray, correction: str) -> FloatArray:
    """The p-values corrected for the number of those that are not NaN."""
    tested, corrected = ~np.isnan(pvalues), pvalues.copy()
    with np.errstate(divide="ignore"):
        corrected[tested] = multipletests(pvalues[tested], method=correction)[1]
    return corrected


def near_floor(pvalues: FloatArray, reps: IntArray) -> BoolArray:
    """Which simulated p-values rest on so few extreme draws that more draws might lower them."""
    return pvalues <= _NEAR_FLOOR / (reps + 1)


def _enough(count: int, reps: int, correction: str) -> int:
    """The most draws that any of `count` series gets."""
    alone = DECIDED_AT / count / (np.log(count) + 1 if correction == "fdr_by" else 1)
    if alone * (reps + 1) >= _RESOLVED - 1e-9:
        return reps
    return min(math.ceil(_NEAR_FLOOR / alone), _MOST_DRAWS)


def run_sequentially(
    tester: ColumnTest,
    cut: Callable[[list[int]], Group],
    shape: tuple[int, int],
    unit: tuple[str, str],
    correction: str,
    draws: Draws,
) -> list[Finding]:
    """A finding for each series.

    `shape` is their length and their number, `cut` gives those at some positions, and `unit` is
    what one of them, and several, are called.
    """
    (length, count), stacked = shape, tester.route == "stack"

    def run(positions: list[int], reps: int) -> list[Finding]:
        # A task is worth sending to a worker, yet short enough for the bar to move.
        work = length * (16 if stacked else reps)
        size = int(np.clip((1 << 21 if stacked else 1 << 25) // work, 1, 256))
        groups = [positions[start : start + size] for start in range(0, len(positions), size)]
        by_draw = work > _LONGEST_TASK and "n_jobs" in tester.shared
        done = run_tasks(
            replace(tester, n_jobs=draws.n_jobs) if by_draw else tester,
            ((cut(group), group, reps) for group in groups),
            [len(group) for group in groups],
            n_jobs=1 if by_draw else draws.n_jobs,
            progress=draws.progress,
            unit=unit[1],
        )
        return [finding for part in done for finding in part]

    reps = draws.reps if stacked else draws.count()
    findings = run(list(range(count)), reps)
    tested = sum(finding.error is None for finding in findings)
    if not tested:
        message = f"No {unit[0]} could be tested. The first: {findings[0].error}"
        raise InfeasibleTestError(message, findings[0].obstacle)
    if stacked or "reps" not in tester.shared:
        return findings
    enough = _enough(tested, reps, correction)
    asked = np.array([reps if finding.reps else enough for finding in findings])
    while True:
        pvalues = np.array([finding.pvalue for finding in findings])
        floors = np.minimum(_NEAR_FLOOR / (asked + 1), 1)
        near = (asked < enough) & near_floor(pvalues, asked)
        waiting = near & (adjusted(np.where(near, floors, pvalues), correction) > DECIDED_AT)
        if not waiting.any():
            return findings
        fewest = int(asked[waiting].min())
        positions = np.flatnonzero(waiting & (asked == fewest)).tolist()
        more = min(10 * (fewest + 1) - 1, enough)
        for position, finding in zip(positions, run(positions, more), strict=True):
            # So many draws may be past a test's limit. The last p-value then stands.
            asked[position] = enough if finding.error else more
            findings[position] = findings[position] if finding.error else finding
