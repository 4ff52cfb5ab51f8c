"""The generalised von Mises law: the integrated square of a Brownian bridge in d dimensions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from sm_vr.core.base.arrays import FloatArray

_POLE = np.pi**2 / 2
_STEP = 0.125
# Points on a ray at 60 degrees, evenly spaced in their log.
_RAY = np.exp(np.arange(-26, 16, _STEP) + 1j * np.pi / 3)
_RIGHT = _POLE / (1 + np.exp(-np.linspace(-4, 9, 120)))
_LEFT = -np.logspace(-1.5, 6, 200)


@dataclass(frozen=True)
class VonMises:
    """The law of sum_k chi2_k(df) / (k pi)^2, with the methods of a SciPy distribution.

    Its moment generating function is inverted along a ray from the saddle point, which keeps the
    relative error small far into either tail.
    """

    df: int

    def _log_mgf(self, t: Any) -> Any:
        """(df / 2) log(z / sin z) at z^2 = 2t, on the branch that is continuous above the axis."""
        z = np.sqrt(2 * t + 0j)
        return self.df / 2 * (np.log(2 * z) + 1j * (z - np.pi / 2) - np.log1p(-np.exp(2j * z)))

    def _tails(self, x: Any) -> tuple[FloatArray, FloatArray]:
        x = np.asarray(x, dtype=float)
        flat = np.clip(np.nan_to_num(x, nan=1.0), 1e-4, 1e4).reshape(-1, 1)
        above, starts = flat[:, 0] > self.df / 6, []
        for grid in (_RIGHT, _LEFT):
            heights = self._log_mgf(grid).real - flat * grid - np.log(np.abs(grid))
            starts.append(grid[heights.argmin(axis=1)])
        t = np.where(above, *starts)[:, None] + _RAY
        with np.errstate(under="ignore"):
            terms = np.exp(self._log_mgf(t) - t * flat) / t * _RAY
        nearer = np.clip(np.abs(terms.imag.sum(axis=1)) * _STEP / np.pi, 0, 1)
        nearer = np.where(np.isnan(x), np.nan, nearer.reshape(x.shape))
        above = above.reshape(x.shape)
        return np.where(above, 1 - nearer, nearer), np.where(above, nearer, 1 - nearer)

    def cdf(self, x: Any) -> FloatArray:
        return self._tails(x)[0]

    def sf(self, x: Any) -> FloatArray:
        return self._tails(x)[1]

    def isf(self, area: float) -> float:
        return optimize.brentq(lambda x: self.sf(x) - area, 1e-4, self.df + 200.0)

    def ppf(self, area: float) -> float:
        return self.isf(1 - area)
