"""Where the modules of earlier releases went, so that old imports and pickles still resolve."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# "module": "new module", and for a name that went elsewhere, "module:name": "new module:name".
MOVED = {
    "core.calendar": "core.dates.calendar",
    "core.dates": "core.dates.labels",
    "core.seasons": "core.dates.seasons",
    "randomwalk.automatic": "randomwalk.ratios.automatic_vr",
    "randomwalk.box_pierce": "randomwalk.martingale.box_pierce",
    "randomwalk.caveats": "randomwalk.common.caveats",
    "randomwalk.cecchetti_lam": "randomwalk.ratios.cecchetti_lam",
    "randomwalk.chen_deo": "randomwalk.ratios.chen_deo",
    "randomwalk.chow_denning": "randomwalk.ratios.chow_denning",
    "randomwalk.circulant": "randomwalk.ratios.circulant_vr",
    "randomwalk.columns": "many.columns",
    "randomwalk.dickey_fuller": "randomwalk.unit_root.dickey_fuller",
    "randomwalk.drifting_signs": "randomwalk.common.drifting_signs",
    "randomwalk.exact": "randomwalk.ratios.vr_distribution",
    "randomwalk.horizons": "randomwalk.common.horizons",
    "randomwalk.kernels": "randomwalk.common.kernels",
    "randomwalk.lo_mackinlay": "randomwalk.ratios.lo_mackinlay",
    "randomwalk.nulls": "randomwalk.common.nulls",
    "randomwalk.phillips_perron": "randomwalk.unit_root.phillips_perron",
    "randomwalk.quadratic": "randomwalk.common.quadratic",
    "randomwalk.recommended": "randomwalk.ratios.variance_ratio",
    "randomwalk.results": "randomwalk.common.results",
    "randomwalk.richardson_smith": "randomwalk.ratios.richardson_smith",
    "randomwalk.rolling": "many.rolling_vr",
    "randomwalk.scores": "randomwalk.common.scores",
    "randomwalk.screen": "many.screen",
    "randomwalk.studentised": "randomwalk.common.studentised",
    "randomwalk.unit_root": "randomwalk.unit_root.regression",
    "randomwalk.whang_kim": "randomwalk.ratios.whang_kim",
    "randomwalk.windows": "randomwalk.common.windows",
    "randomwalk.wright": "randomwalk.ratios.wright",
    "seasonal.algebra": "seasonal.common.algebra",
    "seasonal.arch": "seasonal.arch.model",
    "seasonal.arch_inference": "seasonal.arch.inference",
    "seasonal.arch_results": "seasonal.arch.results",
    "seasonal.banded": "seasonal.damped.kernel",
    "seasonal.compare": "seasonal.models.compare",
    "seasonal.covariance": "seasonal.models.covariance",
    "seasonal.damped": "seasonal.damped.model",
    "seasonal.damped_fit": "seasonal.damped.fitting",
    "seasonal.damped_results": "seasonal.damped.results",
    "seasonal.damped_updates": "seasonal.damped.updates",
    "seasonal.dated": "seasonal.models.private",
    "seasonal.diagnostics": "seasonal.common.diagnostics",
    "seasonal.effects": "seasonal.common.effects",
    "seasonal.fitted": "seasonal.models.fitted",
    "seasonal.formula": "seasonal.models.formula",
    "seasonal.garch": "seasonal.arch.kernel",
    "seasonal.hegy": "seasonal.hegy.function",
    "seasonal.hegy_exog": "seasonal.common.exog",
    "seasonal.hegy_kernel": "seasonal.hegy.kernel",
    "seasonal.hegy_nulls": "seasonal.hegy.nulls",
    "seasonal.hegy_ols": "seasonal.hegy.ols",
    "seasonal.hegy_results": "seasonal.hegy.results",
    "seasonal.hegy_roots": "seasonal.hegy.roots",
    "seasonal.innovations": "seasonal.damped.innovations",
    "seasonal.johansen": "seasonal.johansen.function",
    "seasonal.johansen_kernel": "seasonal.johansen.kernel",
    "seasonal.johansen_nulls": "seasonal.johansen.nulls",
    "seasonal.johansen_results": "seasonal.johansen.results",
    "seasonal.lag_order": "seasonal.common.lag_order",
    "seasonal.model": "seasonal.models.base",
    "seasonal.new_data": "seasonal.models.new_data",
    "seasonal.regressors": "seasonal.common.regressors",
    "seasonal.search": "seasonal.damped.search",
    "seasonal.seasonality": "seasonal.damped.seasonality",
    "seasonal.skipped": "seasonal.damped.skipped",
    "seasonal.spans": "core.dates.spans",
    "seasonal.state_paths": "seasonal.damped.state_paths",
    "seasonal.timeline": "seasonal.models.timeline",
}


def moved(module: str) -> Callable[[str], Any]:
    """The ``__getattr__`` of an old module, or of the module or package that took its name."""
    old = module.removeprefix("sm_vr.")

    def find(name: str) -> Any:
        place = MOVED.get(f"{old}:{name}", MOVED.get(old))
        # Asked for its own submodule, a package must let the import system load it.
        if place is None or name.startswith("__") or _is_submodule(module, name):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, renamed = place.partition(":")
        return getattr(importlib.import_module(f"sm_vr.{home}"), renamed or name)

    return find


def _is_submodule(module: str, name: str) -> bool:
    path = getattr(sys.modules[module], "__path__", None)
    return path is not None and PathFinder.find_spec(f"{module}.{name}", path) is not None


class OldModules:
    """Python asks this finder last, for a module that has no file."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        known = name.startswith("sm_vr.") and name.removeprefix("sm_vr.") in MOVED
        return ModuleSpec(name, self) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The usual empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = moved(module.__name__)
