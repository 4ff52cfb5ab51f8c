"""Where the modules of earlier releases went, so that old imports and pickles still resolve."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# "module": "new module", and for a name that went elsewhere, "module:name": "new module:name".
MOVED = {
    "cli.reading": "cli.arguments",
    "core.allocator": "core.resampling.allocator",
    "core.arrays": "core.base.arrays",
    "core.calendar": "core.dates.calendar",
    "core.checks": "core.base.checks",
    "core.compiled": "core.native.compiled",
    "core.dates": "core.dates.labels",
    "core.dates.gaps": "core.data.seasonal_series",
    "core.dates.seasons:SeasonalSeries": "core.data.seasonal_series:SeasonalSeries",
    "core.dates.seasons:check_seasons_move": "core.data.seasonal_series:check_seasons_move",
    "core.dates.seasons:seasonal_levels": "core.data.seasonal_series:seasonal_levels",
    "core.dates.seasons:seasonal_returns": "core.data.seasonal_series:seasonal_returns",
    "core.dates.terms": "core.data.terms",
    "core.dates.terms:true_year": "core.dates.seasons:true_year",
    "core.engine": "core.resampling.engine",
    "core.files": "core.output.files",
    "core.findings": "core.base.findings",
    "core.flips": "core.native.flips",
    "core.input": "core.data.input",
    "core.kinds": "core.data.kinds",
    "core.lag_sums": "core.native.lag_sums",
    "core.laws": "core.inference.laws",
    "core.limits": "core.base.limits",
    "core.lopsided": "core.inference.one_sided",
    "core.mean_model": "core.inference.mean_model",
    "core.minp": "core.inference.minp",
    "core.outliers": "randomwalk.ratios.outliers",
    "core.parallel": "core.resampling.workers",
    "core.plotting": "core.output.plotting",
    "core.procedure": "core.inference.procedure",
    "core.regressors": "core.data.regressors",
    "core.results": "core.output.results",
    "core.rules": "core.inference.rules",
    "core.samplers": "core.resampling.samplers",
    "core.seasons": "core.dates.seasons",
    "core.seasons:SeasonalSeries": "core.data.seasonal_series:SeasonalSeries",
    "core.summary": "core.output.summary",
    "core.tables": "core.data.tables",
    "core.text": "core.output.text",
    "core.von_mises": "core.inference.von_mises",
    "core.written": "core.dates.parsing",
    "core.written.cells": "core.dates.parsing.cells",
    "core.written.column": "core.dates.parsing.cells",
    "core.written.date_formats": "readers.date_formats",
    "core.written.dates": "core.dates.parsing.dates",
    "core.written.labels": "core.dates.parsing.labels",
    "core.written.names": "core.dates.parsing.names",
    "core.written.numeric_dates": "core.dates.parsing.numeric_dates",
    "core.written.spellings": "core.dates.parsing.spellings",
    "core.written.wording": "core.dates.parsing.wording",
    "many.looks": "many.sequential",
    "randomwalk.automatic": "randomwalk.ratios.automatic_vr",
    "randomwalk.box_pierce": "randomwalk.martingale.box_pierce",
    "randomwalk.caveats": "randomwalk.common.caveats",
    "randomwalk.cecchetti_lam": "randomwalk.ratios.cecchetti_lam",
    "randomwalk.chen_deo": "randomwalk.ratios.chen_deo",
    "randomwalk.chow_denning": "randomwalk.ratios.chow_denning",
    "randomwalk.circulant": "randomwalk.ratios.circulant_vr",
    "randomwalk.columns": "many.columns",
    "randomwalk.common.drifting_signs": "randomwalk.ratios.drifting_signs",
    "randomwalk.common.drivers": "randomwalk.ratios.influence",
    "randomwalk.common.mean_options": "randomwalk.ratios.mean_options",
    "randomwalk.common.quadratic": "randomwalk.ratios.quadratic",
    "randomwalk.common.row_results": "randomwalk.martingale.results",
    "randomwalk.common.studentised": "randomwalk.ratios.studentised",
    "randomwalk.dickey_fuller": "randomwalk.unit_root.dickey_fuller",
    "randomwalk.drifting_signs": "randomwalk.ratios.drifting_signs",
    "randomwalk.exact": "randomwalk.ratios.vr_distribution",
    "randomwalk.horizons": "randomwalk.common.horizons",
    "randomwalk.kernels": "randomwalk.common.kernels",
    "randomwalk.lo_mackinlay": "randomwalk.ratios.lo_mackinlay",
    "randomwalk.nulls": "randomwalk.common.nulls",
    "randomwalk.phillips_perron": "randomwalk.unit_root.phillips_perron",
    "randomwalk.quadratic": "randomwalk.ratios.quadratic",
    "randomwalk.recommended": "randomwalk.ratios.variance_ratio",
    "randomwalk.results": "randomwalk.common.results",
    "randomwalk.richardson_smith": "randomwalk.ratios.richardson_smith",
    "randomwalk.rolling": "many.rolling_vr",
    "randomwalk.scores": "randomwalk.common.scores",
    "randomwalk.screen": "many.screen",
    "randomwalk.studentised": "randomwalk.ratios.studentised",
    "randomwalk.unit_root": "randomwalk.unit_root.regression",
    "randomwalk.whang_kim": "randomwalk.ratios.whang_kim",
    "randomwalk.windows": "randomwalk.common.windows",
    "randomwalk.wright": "randomwalk.ratios.wright",
    "readers.clock": "readers.assemble",
    "readers.crsp": "readers.numbers",
    "readers.pipeline": "readers.api",
    "reporting.verdicts:LongRun": "reporting.stored:LongRun",
    "seasonal.algebra": "seasonal.common.algebra",
    "seasonal.arch": "seasonal.arch.model",
    "seasonal.arch.inference": "seasonal.arch.model",
    "seasonal.arch_inference": "seasonal.arch.model",
    "seasonal.arch_results": "seasonal.arch.results",
    "seasonal.banded": "seasonal.damped.kernel",
    "seasonal.common.calendar_terms": "seasonal.calendar_effects",
    "seasonal.common.equal_means": "seasonal.means",
    "seasonal.common.exog": "seasonal.common.filling",
    "seasonal.common.regressors": "seasonal.models.regressors",
    "seasonal.compare": "seasonal.models.compare",
    "seasonal.covariance": "seasonal.models.fitted",
    "seasonal.damped": "seasonal.damped.model",
    "seasonal.damped.skipped": "seasonal.damped.results",
    "seasonal.damped.state_paths": "seasonal.damped.model",
    "seasonal.damped_fit": "seasonal.damped.fitting",
    "seasonal.damped_results": "seasonal.damped.results",
    "seasonal.damped_updates": "seasonal.damped.updates",
    "seasonal.dated": "seasonal.models.private",
    "seasonal.diagnostics": "seasonal.common.diagnostics",
    "seasonal.effects": "seasonal.common.effects",
    "seasonal.fitted": "seasonal.models.fitted",
    "seasonal.formula": "seasonal.models.regressors",
    "seasonal.garch": "seasonal.arch.kernel",
    "seasonal.hegy": "seasonal.hegy.function",
    "seasonal.hegy.ols": "seasonal.hegy.results",
    "seasonal.hegy_exog": "seasonal.common.filling",
    "seasonal.hegy_kernel": "seasonal.hegy.kernel",
    "seasonal.hegy_nulls": "seasonal.hegy.nulls",
    "seasonal.hegy_ols": "seasonal.hegy.results",
    "seasonal.hegy_results": "seasonal.hegy.results",
    "seasonal.hegy_roots": "seasonal.hegy.roots",
    "seasonal.innovations": "seasonal.damped.innovations",
    "seasonal.johansen": "seasonal.johansen.function",
    "seasonal.johansen.restrictions": "seasonal.johansen.results",
    "seasonal.johansen_kernel": "seasonal.johansen.kernel",
    "seasonal.johansen_nulls": "seasonal.johansen.nulls",
    "seasonal.johansen_results": "seasonal.johansen.results",
    "seasonal.lag_order": "seasonal.common.lag_order",
    "seasonal.model": "seasonal.models.base",
    "seasonal.models.covariance": "seasonal.models.fitted",
    "seasonal.models.formula": "seasonal.models.regressors",
    "seasonal.new_data": "seasonal.models.new_data",
    "seasonal.regressors": "seasonal.models.regressors",
    "seasonal.search": "seasonal.damped.search",
    "seasonal.seasonality": "seasonal.damped.seasonality",
    "seasonal.skipped": "seasonal.damped.results",
    "seasonal.spans": "core.dates.spans",
    "seasonal.state_paths": "seasonal.damped.model",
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
        old = name.removeprefix("sm_vr.")
        if old == name or old not in MOVED:
            return None
        is_package = any(other.startswith(f"{old}.") for other in MOVED)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The usual empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = moved(module.__name__)
