"""A null law for a test whose draws have a slightly different statistic from the one it reports."""

from dataclasses import dataclass

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.inference.laws import Drawn
from sm_vr.core.inference.procedure import Resampling
from sm_vr.core.resampling.engine import Draws


@dataclass(frozen=True)
class Shifted(Resampling):
    """Ranks the sample by the draws' own statistic, so that ties stay ties.

    The pool is then shifted to put the sample at the statistic that is reported.
    """

    def unshifted(self, values: FloatArray, own: FloatArray, draws: Draws) -> Drawn:
        """The law of the draws' statistic, of which the sample has the value `own`."""
        return super().law(values, own, draws)

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Drawn:
        own = self.statistic(values[None])[0]
        return Drawn(self.unshifted(values, own, draws).pool + (observed - own))
