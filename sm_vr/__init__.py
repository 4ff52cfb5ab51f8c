"""Random-walk and seasonality tests for statsmodels, with p-values that hold on real data.

Each name is imported when it is first used, so that ``import sm_vr`` costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from sm_vr import datasets, simulate
    from sm_vr.core.checks import DataWarning
    from sm_vr.core.findings import InfeasibleTestError
    from sm_vr.core.results import Results
    from sm_vr.core.summary import Summary
    from sm_vr.randomwalk.automatic import automatic_vr
    from sm_vr.randomwalk.box_pierce import box_pierce
    from sm_vr.randomwalk.cecchetti_lam import cecchetti_lam
    from sm_vr.randomwalk.chen_deo import chen_deo
    from sm_vr.randomwalk.chow_denning import chow_denning
    from sm_vr.randomwalk.circulant import circulant_vr
    from sm_vr.randomwalk.dickey_fuller import dickey_fuller
    from sm_vr.randomwalk.exact import vr_distribution
    from sm_vr.randomwalk.lo_mackinlay import lo_mackinlay
    from sm_vr.randomwalk.phillips_perron import phillips_perron
    from sm_vr.randomwalk.recommended import variance_ratio
    from sm_vr.randomwalk.richardson_smith import richardson_smith
    from sm_vr.randomwalk.rolling import rolling_vr
    from sm_vr.randomwalk.screen import screen
    from sm_vr.randomwalk.whang_kim import whang_kim
    from sm_vr.randomwalk.wright import wright
    from sm_vr.readers import read_frame, read_series
    from sm_vr.reporting.battery import report
    from sm_vr.seasonal.arch import SeasonalARCH
    from sm_vr.seasonal.compare import compare_models
    from sm_vr.seasonal.damped import DampedSeasonal
    from sm_vr.seasonal.hegy import hegy, hegy_critical_values
    from sm_vr.seasonal.johansen import periodic_johansen
    from sm_vr.seasonal.means import seasonal_means
    from sm_vr.simulate import size_power

_HOMES = {
    "DataWarning": "core.checks",
    "InfeasibleTestError": "core.findings",
    "Results": "core.results",
    "Summary": "core.summary",
    "automatic_vr": "randomwalk.automatic",
    "box_pierce": "randomwalk.box_pierce",
    "cecchetti_lam": "randomwalk.cecchetti_lam",
    "chen_deo": "randomwalk.chen_deo",
    "chow_denning": "randomwalk.chow_denning",
    "circulant_vr": "randomwalk.circulant",
    "dickey_fuller": "randomwalk.dickey_fuller",
    "vr_distribution": "randomwalk.exact",
    "lo_mackinlay": "randomwalk.lo_mackinlay",
    "phillips_perron": "randomwalk.phillips_perron",
    "variance_ratio": "randomwalk.recommended",
    "richardson_smith": "randomwalk.richardson_smith",
    "rolling_vr": "randomwalk.rolling",
    "screen": "randomwalk.screen",
    "whang_kim": "randomwalk.whang_kim",
    "wright": "randomwalk.wright",
    "read_frame": "readers",
    "read_series": "readers",
    "report": "reporting.battery",
    "SeasonalARCH": "seasonal.arch",
    "compare_models": "seasonal.compare",
    "DampedSeasonal": "seasonal.damped",
    "hegy": "seasonal.hegy",
    "hegy_critical_values": "seasonal.hegy",
    "periodic_johansen": "seasonal.johansen",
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
