"""Random-walk and seasonality tests for statsmodels, with p-values that hold on real data.

Each name is imported when it is first used, so that ``import sm_vr`` costs nothing.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from sm_vr.aliases import OldModules
from sm_vr.catalogue import TESTS as _TESTS
from sm_vr.version import __version__ as __version__

if TYPE_CHECKING:
    from sm_vr import datasets as datasets
    from sm_vr import simulate as simulate
    from sm_vr.catalogue import *  # noqa: F403
    from sm_vr.core.base.checks import DataWarning as DataWarning
    from sm_vr.core.base.findings import InfeasibleTestError as InfeasibleTestError
    from sm_vr.core.output.results import Results as Results
    from sm_vr.core.output.summary import Summary as Summary
    from sm_vr.differencing.function import select_differencing as select_differencing
    from sm_vr.differencing.results import DifferencingResults as DifferencingResults
    from sm_vr.many.moving_windows import moving_windows as moving_windows
    from sm_vr.many.panel_vr import PanelResults as PanelResults
    from sm_vr.many.panel_vr import panel_vr as panel_vr
    from sm_vr.many.rolling_vr import RollingResults as RollingResults
    from sm_vr.many.rolling_vr import rolling_vr as rolling_vr
    from sm_vr.many.screen import ScreenResults as ScreenResults
    from sm_vr.many.screen import screen as screen
    from sm_vr.many.window_results import MovingWindowsResults as MovingWindowsResults
    from sm_vr.randomwalk.common.results import RatioResults as RatioResults
    from sm_vr.randomwalk.ratios.automatic_vr import AutomaticResults as AutomaticResults
    from sm_vr.randomwalk.ratios.stability_results import StabilityResults as StabilityResults
    from sm_vr.randomwalk.ratios.variance_ratio import VarianceRatioResults as VarianceRatioResults
    from sm_vr.randomwalk.ratios.vr_distribution import vr_distribution as vr_distribution
    from sm_vr.randomwalk.reversion.half_life import HalfLifeResults as HalfLifeResults
    from sm_vr.randomwalk.reversion.long_memory import LongMemoryResults as LongMemoryResults
    from sm_vr.randomwalk.unit_root.regression import UnitRootResults as UnitRootResults
    from sm_vr.randomwalk.unit_root.results import UnitRootTestsResults as UnitRootTestsResults
    from sm_vr.readers import read_frame as read_frame
    from sm_vr.readers import read_series as read_series
    from sm_vr.reporting.battery import report as report
    from sm_vr.reporting.report import Report as Report
    from sm_vr.reporting.study.function import efficiency_study as efficiency_study
    from sm_vr.reporting.study.results import StudyResults as StudyResults
    from sm_vr.seasonal.arch.model import SeasonalARCH as SeasonalARCH
    from sm_vr.seasonal.arch.results import SeasonalARCHResults as SeasonalARCHResults
    from sm_vr.seasonal.calendar_effects import CalendarResults as CalendarResults
    from sm_vr.seasonal.calendar_effects import calendar_dummies as calendar_dummies
    from sm_vr.seasonal.calendar_effects import calendar_effects as calendar_effects
    from sm_vr.seasonal.canova_hansen import CanovaHansenResults as CanovaHansenResults
    from sm_vr.seasonal.damped.model import DampedSeasonal as DampedSeasonal
    from sm_vr.seasonal.damped.results import DampedSeasonalResults as DampedSeasonalResults
    from sm_vr.seasonal.hegy.function import hegy_critical_values as hegy_critical_values
    from sm_vr.seasonal.hegy.results import HEGYResults as HEGYResults
    from sm_vr.seasonal.johansen.results import JohansenResults as JohansenResults
    from sm_vr.seasonal.means import SeasonalMeansResults as SeasonalMeansResults
    from sm_vr.seasonal.models.compare import compare_models as compare_models
    from sm_vr.seasonal.models.fitted import SeasonalFit as SeasonalFit
    from sm_vr.simulate import size_power as size_power
    from sm_vr.simulate.rates import SizePowerResults as SizePowerResults

_HOMES = {
    **{name: entry.home for name, entry in _TESTS.items()},
    "DataWarning": "core.base.checks",
    "InfeasibleTestError": "core.base.findings",
    "Results": "core.output.results",
    "Summary": "core.output.summary",
    "select_differencing": "differencing.function",
    "DifferencingResults": "differencing.results",
    "moving_windows": "many.moving_windows",
    "MovingWindowsResults": "many.window_results",
    "panel_vr": "many.panel_vr",
    "PanelResults": "many.panel_vr",
    "RollingResults": "many.rolling_vr",
    "rolling_vr": "many.rolling_vr",
    "ScreenResults": "many.screen",
    "screen": "many.screen",
    "RatioResults": "randomwalk.common.results",
    "AutomaticResults": "randomwalk.ratios.automatic_vr",
    "VarianceRatioResults": "randomwalk.ratios.variance_ratio",
    "vr_distribution": "randomwalk.ratios.vr_distribution",
    "UnitRootResults": "randomwalk.unit_root.regression",
    "UnitRootTestsResults": "randomwalk.unit_root.results",
    "StabilityResults": "randomwalk.ratios.stability_results",
    "HalfLifeResults": "randomwalk.reversion.half_life",
    "LongMemoryResults": "randomwalk.reversion.long_memory",
    "read_frame": "readers",
    "read_series": "readers",
    "report": "reporting.battery",
    "Report": "reporting.report",
    "SeasonalARCH": "seasonal.arch.model",
    "SeasonalARCHResults": "seasonal.arch.results",
    "DampedSeasonal": "seasonal.damped.model",
    "DampedSeasonalResults": "seasonal.damped.results",
    "hegy_critical_values": "seasonal.hegy.function",
    "CanovaHansenResults": "seasonal.canova_hansen",
    "calendar_dummies": "seasonal.calendar_effects",
    "calendar_effects": "seasonal.calendar_effects",
    "CalendarResults": "seasonal.calendar_effects",
    "efficiency_study": "reporting.study.function",
    "StudyResults": "reporting.study.results",
    "HEGYResults": "seasonal.hegy.results",
    "JohansenResults": "seasonal.johansen.results",
    "SeasonalMeansResults": "seasonal.means",
    "compare_models": "seasonal.models.compare",
    "SeasonalFit": "seasonal.models.fitted",
    "SizePowerResults": "simulate.rates",
    "size_power": "simulate",
}

if not TYPE_CHECKING:  # Type checkers cannot work this list out, and take the imports instead.
    __all__ = sorted([*_HOMES, "datasets", "simulate"])

sys.meta_path.append(OldModules())


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        value = getattr(importlib.import_module(f"sm_vr.{_HOMES[name]}"), name)
    elif name in ("datasets", "simulate"):
        value = importlib.import_module(f"sm_vr.{name}")
    else:
        raise AttributeError(f"module 'sm_vr' has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES, "datasets", "simulate"})
