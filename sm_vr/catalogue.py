"""The one list of tests.

The package's names, the command's choices, the full report, the API page and the property tests all
follow from it. It imports no test until that is used; the imports here are for editors.
"""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from sm_vr.randomwalk.martingale.automatic_portmanteau import (
        automatic_portmanteau as automatic_portmanteau,
    )
    from sm_vr.randomwalk.martingale.average_exponential import (
        average_exponential as average_exponential,
    )
    from sm_vr.randomwalk.martingale.box_pierce import box_pierce as box_pierce
    from sm_vr.randomwalk.martingale.dominguez_lobato import dominguez_lobato as dominguez_lobato
    from sm_vr.randomwalk.martingale.generalized_spectral import (
        generalized_spectral as generalized_spectral,
    )
    from sm_vr.randomwalk.martingale.rescaled_range import rescaled_range as rescaled_range
    from sm_vr.randomwalk.martingale.runs_test import runs_test as runs_test
    from sm_vr.randomwalk.martingale.spectral_shape import spectral_shape as spectral_shape
    from sm_vr.randomwalk.ratios.automatic_vr import automatic_vr as automatic_vr
    from sm_vr.randomwalk.ratios.cecchetti_lam import cecchetti_lam as cecchetti_lam
    from sm_vr.randomwalk.ratios.chen_deo import chen_deo as chen_deo
    from sm_vr.randomwalk.ratios.chow_denning import chow_denning as chow_denning
    from sm_vr.randomwalk.ratios.circulant_vr import circulant_vr as circulant_vr
    from sm_vr.randomwalk.ratios.lo_mackinlay import lo_mackinlay as lo_mackinlay
    from sm_vr.randomwalk.ratios.richardson_smith import richardson_smith as richardson_smith
    from sm_vr.randomwalk.ratios.variance_ratio import variance_ratio as variance_ratio
    from sm_vr.randomwalk.ratios.vr_stability import vr_stability as vr_stability
    from sm_vr.randomwalk.ratios.whang_kim import whang_kim as whang_kim
    from sm_vr.randomwalk.ratios.wright import wright as wright
    from sm_vr.randomwalk.reversion.half_life import half_life as half_life
    from sm_vr.randomwalk.reversion.long_memory import long_memory as long_memory
    from sm_vr.randomwalk.unit_root.dickey_fuller import dickey_fuller as dickey_fuller
    from sm_vr.randomwalk.unit_root.phillips_perron import phillips_perron as phillips_perron
    from sm_vr.randomwalk.unit_root.unit_root_tests import unit_root_tests as unit_root_tests
    from sm_vr.seasonal.canova_hansen import canova_hansen as canova_hansen
    from sm_vr.seasonal.hegy.function import hegy as hegy
    from sm_vr.seasonal.johansen.function import periodic_johansen as periodic_johansen
    from sm_vr.seasonal.means import seasonal_means as seasonal_means

Family = Literal["ratios", "martingale", "unit_root", "reversion", "seasonal"]


@dataclass(frozen=True)
class Run:
    """One way in which a report runs a test: by the method that best stands up to real returns."""

    label: str
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Its name in `Report.results`, if that is not the test's own.
    key: str | None = None
    #: What its p-value assumes of the volatility.
    volatility: Literal["any", "mild changes", "constant"] = "any"
    #: Its heading in the table of z's by horizon, if it has a place there.
    column: str | None = None
    #: Whether every report runs it, and not only a full one.
    always: bool = False


@dataclass(frozen=True)
class Entry:
    """A public test of one series."""

    name: str
    family: Family
    runs: list[Run]
    #: Its module, if that is not ``randomwalk.<family>.<name>``.
    module: str | None = None
    #: The longest period at which a report runs it: work grows with its square or cube.
    longest_period: int | None = None
    #: What it can see that the variance ratios cannot, for a full report.
    sees: str = ""
    #: Whether it looks for dependence that leaves the returns uncorrelated.
    nonlinear: bool = False

    @property
    def home(self) -> str:
        return self.module or f"randomwalk.{self.family}.{self.name}"

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(importlib.import_module(f"sm_vr.{self.home}"), self.name)


_WILD = {"method": "wild"}
_ENTRIES = [
    Entry("variance_ratio", "ratios", [Run("Recommended (smallest p)", always=True)]),
    Entry("lo_mackinlay", "ratios", [Run("Lo-MacKinlay", column="Lo-MacKinlay", always=True)]),
    Entry(
        "chow_denning",
        "ratios",
        [
            Run("Chow-Denning", always=True),
            Run("Chow-Denning, Kim's draws", _WILD | {"weights": "normal"}, "kim"),
        ],
    ),
    Entry(
        "wright",
        "ratios",
        [
            Run("Wright R1", volatility="constant", column="R1"),
            Run("Wright R2", {"score": "r2"}, "wright_r2", "constant", "R2"),
            Run("Wright S1 (no drift)", {"score": "s1"}, "wright_s1", column="S1"),
            Run("Wright S2", {"score": "s2"}, "wright_s2", column="S2"),
            Run("Luger signs", {"score": "luger"}, "luger"),
        ],
    ),
    Entry("chen_deo", "ratios", [Run("Chen-Deo", column="Chen-Deo")]),
    Entry("richardson_smith", "ratios", [Run("Richardson-Smith")]),
    Entry("cecchetti_lam", "ratios", [Run("Cecchetti-Lam")]),
    Entry("whang_kim", "ratios", [Run("Whang-Kim", volatility="mild changes")]),
    Entry("automatic_vr", "ratios", [Run("Automatic (Choi)")]),
    Entry("circulant_vr", "ratios", [Run("Circulant", _WILD, column="Circulant")]),
    Entry("vr_stability", "ratios", []),
    Entry(
        "box_pierce",
        "martingale",
        [Run("Box-Pierce Q(10)")],
        sees="autocorrelations of mixed signs",
    ),
    Entry(
        "automatic_portmanteau",
        "martingale",
        [Run("Automatic portmanteau", _WILD)],
        sees="the same, at lags that the data choose",
    ),
    Entry(
        "spectral_shape", "martingale", [Run("Spectral shape")], sees="autocorrelation at any lag"
    ),
    Entry(
        "average_exponential",
        "martingale",
        [Run("Average exponential")],
        sees="weak autocorrelation that lasts",
    ),
    Entry(
        "generalized_spectral",
        "martingale",
        [Run("Generalised spectral")],
        sees="a nonlinear effect of any one lag",
        nonlinear=True,
    ),
    Entry(
        "dominguez_lobato",
        "martingale",
        [Run("Dominguez-Lobato")],
        sees="a nonlinear effect of the last return",
        nonlinear=True,
    ),
    Entry("runs_test", "martingale", [Run("Runs")], sees="patterns in signs, whatever the sizes"),
    Entry("rescaled_range", "martingale", [Run("Rescaled range (Lo)")], sees="long memory"),
    Entry("dickey_fuller", "unit_root", [Run("Dickey-Fuller t", _WILD)]),
    Entry("phillips_perron", "unit_root", [Run("Phillips-Perron Z(Phi3)", _WILD)]),
    Entry("unit_root_tests", "unit_root", []),
    Entry("half_life", "reversion", []),
    Entry("long_memory", "reversion", []),
    Entry("hegy", "seasonal", [Run("HEGY", always=True)], "seasonal.hegy.function", 60),
    Entry(
        "periodic_johansen",
        "seasonal",
        [Run("Johansen", always=True)],
        "seasonal.johansen.function",
        12,
    ),
    Entry("seasonal_means", "seasonal", [Run("Season means", always=True)], "seasonal.means", 400),
    Entry(
        "canova_hansen",
        "seasonal",
        [Run("Canova-Hansen", always=True)],
        "seasonal.canova_hansen",
        60,
    ),
]
TESTS = {entry.name: entry for entry in _ENTRIES}
#: Every run of a report, under its name in `Report.results`.
RUNS = {run.key or entry.name: (entry, run) for entry in _ENTRIES for run in entry.runs}
