"""The roots of 1 - L^S: their factors, their HEGY filters, and the rows that test them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from sm_vr.core.base.arrays import FloatArray


def row_name(columns: range) -> str:
    """The name of the test that the coefficients in `columns` are zero: "t_1", "F_2:3"."""
    return f"t_{columns.stop}" if len(columns) == 1 else f"F_{columns.start + 1}:{columns.stop}"


@dataclass(frozen=True)
class Root:
    """A real root or a conjugate pair, at `harmonic` turns in a period, and its coefficients."""

    period: int
    harmonic: int
    columns: range

    @property
    def name(self) -> str:
        return row_name(self.columns)

    @property
    def frequency(self) -> float:
        return 2 * np.pi * self.harmonic / self.period

    @property
    def cycle(self) -> float:
        return self.period / self.harmonic if self.harmonic else np.inf

    @property
    def factor(self) -> FloatArray:
        """1 - L, 1 + L or 1 - 2 cos(w) L + L^2."""
        cosine = np.cos(self.frequency)
        return np.array([1, -cosine] if len(self.columns) == 1 else [1, -2 * cosine, 1])


def roots_of(period: int) -> list[Root]:
    """The roots in HEGY's order: 1, then -1 if the period is even, then the pairs."""
    real = [Root(period, 0, range(1))]
    if period % 2 == 0:
        real.append(Root(period, period // 2, range(1, 2)))
    starts = enumerate(range(len(real), period, 2), start=1)
    return real + [Root(period, harmonic, range(at, at + 2)) for harmonic, at in starts]


def hypotheses(period: int) -> dict[str, range]:
    """The coefficients that each row tests. Below period 4 one root is all the seasonal ones."""
    tested = [*(root.columns for root in roots_of(period)), range(1, period), range(period)]
    return {row_name(columns): columns for columns in tested}


def seasonal_difference(period: int) -> FloatArray:
    """The coefficients of 1 - L^S."""
    return np.r_[1.0, np.zeros(period - 1), -1.0]


def quotient(polynomial: FloatArray, factor: FloatArray) -> FloatArray:
    """A lag polynomial divided by one of its factors, both from the power 0 up."""
    return signal.deconvolve(polynomial, factor)[0]


def filters(period: int) -> FloatArray:
    """The weight of each regressor (row) on lags 1 to S of the series (Andrade et al., eq. 5)."""
    weights = np.zeros((period, period))
    for root in roots_of(period):
        rest = quotient(seasonal_difference(period), root.factor)
        for lag, column in enumerate(root.columns):
            weights[column, lag : lag + len(rest)] = -rest if root.harmonic else rest
    return weights


def product(roots: Sequence[Root]) -> FloatArray:
    """The lag polynomial with these roots, from the power 0 up."""
    # Multiplying out factor by factor loses every digit at long periods; values on a circle do not.
    length = 1 + sum(len(root.columns) for root in roots)
    values = np.ones(length, complex)
    for root in roots:
        values *= np.fft.fft(root.factor, length)
    return np.fft.ifft(values).real.round(12) + 0.0
