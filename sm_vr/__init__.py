"""Random-walk and seasonality tests for statsmodels, with p-values that hold on real data.

Each name is imported when it is first used, so that ``import sm_vr`` costs nothing.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from sm_vr.aliases import OldModules

__version__ = "0.1.0"

sys.meta_path.append(OldModules())

if TYPE_CHECKING:
    from sm_vr import datasets, simulate
    from sm_vr.core.checks import DataWarning
    from sm_vr.core.findings import InfeasibleTestError
    from sm_vr.core.results import Results
    from sm_vr.core.summary import Summary
    from sm_vr.many.rolling_vr import rolling_vr
    from sm_vr.many.screen import screen
    from sm_vr.randomwalk.martingale.box_pierce import box_pierce
    from sm_vr.randomwalk.ratios.automatic_vr import automatic_vr
    from sm_vr.randomwalk.ratios.cecchetti_lam import cecchetti_lam
    from sm_vr.randomwalk.ratios.chen_deo import chen_deo
    from sm_vr.randomwalk.ratios.chow_denning import chow_denning
    from sm_vr.randomwalk.ratios.circulant_vr import circulant_vr
    from sm_vr.randomwalk.ratios.lo_mackinlay import lo_mackinlay
    from sm_vr.randomwalk.ratios.richardson_smith import richardson_smith
    from sm_vr.randomwalk.ratios.variance_ratio import variance_ratio
    from sm_vr.randomwalk.ratios.vr_distribution import vr_distribution
    from sm_vr.randomwalk.ratios.whang_kim import whang_kim
    from sm_vr.randomwalk.ratios.wright import wright
    from sm_vr.randomwalk.unit_root.dickey_fuller import dickey_fuller
    from sm_vr.randomwalk.unit_root.phillips_perron import phillips_perron
    from sm_vr.readers import read_frame, read_series
    from sm_vr.reporting.battery import report
    from sm_vr.seasonal.arch.model import SeasonalARCH
    from sm_vr.seasonal.damped.model import DampedSeasonal
    from sm_vr.seasonal.hegy.function import hegy, hegy_critical_values
    from sm_vr.seasonal.johansen.function import periodic_johansen
    from sm_vr.seasonal.means import seasonal_means
    from sm_vr.seasonal.models.compare import compare_models
    from sm_vr.simulate import size_power

_HOMES = {
    "DataWarning": "core.checks",
    "InfeasibleTestError": "core.findings",
    "Results": "core.results",
    "Summary": "core.summary",
    "automatic_vr": "randomwalk.ratios.automatic_vr",
    "box_pierce": "randomwalk.martingale.box_pierce",
    "cecchetti_lam": "randomwalk.ratios.cecchetti_lam",
    "chen_deo": "randomwalk.ratios.chen_deo",
    "chow_denning": "randomwalk.ratios.chow_denning",
    "circulant_vr": "randomwalk.ratios.circulant_vr",
    "dickey_fuller": "randomwalk.unit_root.dickey_fuller",
    "vr_distribution": "randomwalk.ratios.vr_distribution",
    "lo_mackinlay": "randomwalk.ratios.lo_mackinlay",
    "phillips_perron": "randomwalk.unit_root.phillips_perron",
    "variance_ratio": "randomwalk.ratios.variance_ratio",
    "richardson_smith": "randomwalk.ratios.richardson_smith",
    "rolling_vr": "many.rolling_vr",
    "screen": "many.screen",
    "whang_kim": "randomwalk.ratios.whang_kim",
    "wright": "randomwalk.ratios.wright",
    "read_frame": "readers",
    "read_series": "readers",
    "report": "reporting.battery",
    "SeasonalARCH": "seasonal.arch.model",
    "compare_models": "seasonal.models.compare",
    "DampedSeasonal": "seasonal.damped.model",
    "hegy": "seasonal.hegy.function",
    "hegy_critical_values": "seasonal.hegy.function",
    "periodic_johansen": "seasonal.johansen.function",
    "seasonal_means": "seasonal.means",
    "size_power": "simulate",
}

__all__ = [
    "DampedSeasonal",
    "DataWarning",
    "InfeasibleTestError",
    "Results",
    "SeasonalARCH",
    "Summary",
    "automatic_vr",
    "box_pierce",
    "cecchetti_lam",
    "chen_deo",
    "chow_denning",
    "circulant_vr",
    "compare_models",
    "datasets",
    "dickey_fuller",
    "hegy",
    "hegy_critical_values",
    "lo_mackinlay",
    "periodic_johansen",
    "phillips_perron",
    "read_frame",
    "read_series",
    "report",
    "richardson_smith",
    "rolling_vr",
    "screen",
    "seasonal_means",
    "simulate",
    "size_power",
    "variance_ratio",
    "vr_distribution",
    "whang_kim",
    "wright",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        value = getattr(importlib.import_module(f"sm_vr.{_HOMES[name]}"), name)
    elif name in __all__:
        value = importlib.import_module(f"sm_vr.{name}")
    else:
        raise AttributeError(f"module 'sm_vr' has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
