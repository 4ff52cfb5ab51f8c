"""Cells of each paper's simulated tables, with few draws, and the comparison that judges them."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.replication import andrade, chow_denning, lo_mackinlay, page, store, tse_ng_zhang
from benchmarks.replication.catalogue import TABLES
from benchmarks.replication.comparison import Table, compare, printed, recompute
from benchmarks.replication.lab import Estimate, Lab, quantile, rate
from benchmarks.replication.starts import FromZero
from sm_vr.simulate import AR1, AR1PlusWalk

LAB = Lab(4_000, seed=1)
_RATIOS_ON_AR1 = partial(chow_denning.power, table="cd-3a", processes={"phi=0.85": AR1(0.85)})
_SEPARATE_IGARCH = andrade.SeparateWalks(5, andrade.IGARCH)

# A table, the options that narrow its design, and the rows to check.
CELLS = [
    ("lm-1a", {"sizes": [64]}, ["n=64 q=2", "n=64 q=16"]),
    ("lm-3b", {"sizes": [128]}, ["n=128 q=4", "n=128"]),
    ("lm-4", {"sizes": [32]}, ["n=32 q=8"]),
    ("lm-5d", {"sizes": [256]}, ["n=256 q=16", "n=256"]),
    ("cd-2", {"sizes": [64]}, ["n=64 Z1-SN", "n=64 Z1-SMM", "n=64 Z2-SMM", "n=64 D-F"]),
    ("cd-3a", {"sizes": [128]}, ["n=128 Z1", "n=128 Z2"]),
    ("cd-3c", {"sizes": [32]}, ["n=32 Z1", "n=32 Z2"]),
    ("tnz-1", {"sizes": [30]}, ["n=30 q=2", "n=30 q=5"]),
    ("tnz-2", {"sizes": [180], "process": FromZero}, ["n=180 q=20"]),
    ("acot-1", {"trends": ["ct"]}, ["t_1 trend=ct"]),
    ("acot-2", {"trends": ["ct"]}, ["F_2:3 trend=ct", "F_2:5 trend=ct"]),
    ("acot-1b", {"trends": ["ct"], "process": _SEPARATE_IGARCH}, ["t_1 trend=ct"]),
    ("acot-6a", {"ranks": [3]}, ["rank=3"]),
]


@pytest.mark.parametrize(("name", "options", "rows"), CELLS, ids=[case[0] for case in CELLS])
def test_cells_agree_with_print(name, options, rows):
    cells = compare(TABLES[name], TABLES[name].design(LAB, **options)).set_index("row").loc[rows]
    assert cells["agrees"].all(), cells.to_string()


def test_misprinted_designs_do_not_agree():
    walk = lo_mackinlay.power(LAB, AR1PlusWalk(0.96, 2), sizes=[256])
    assert compare(TABLES["lm-5d"], walk)["gap"].min() < -6
    largest = partial(chow_denning.ratio_rows, combine="max", tests=["Z1"])
    joint = _RATIOS_ON_AR1(LAB, parts=[largest], sizes=[128])
    assert compare(TABLES["cd-3a"], joint)["gap"].min() < -6


def test_autocorrelations_agree_but_for_one_misprint():
    cells = pd.concat(compare(TABLES[n], TABLES[n].design(LAB)) for n in ("acot-8", "acot-10"))
    assert cells.loc[~cells["agrees"], "printed"].tolist() == ["-0.0354"]


def test_the_market_ratios_are_close_to_print():
    cells = compare(TABLES["cd-1b"], TABLES["cd-1b"].design(LAB))
    gaps = (cells["ours"] - cells["printed"].astype(float)).abs().groupby(cells["row"]).max()
    assert len(cells) == 21
    assert gaps["ratio"] < 0.04
    assert gaps.max() < 0.3


def test_gap_allows_for_both_simulations_and_for_rounding():
    key, ours = ("n=30 q=2", "5%"), rate(0.06, 10_000)
    (cell,) = compare(TABLES["tnz-1"], {key: ours}).itertuples()
    error = 100 * np.sqrt(0.06 * 0.94 * (1 / 10_000 + 1 / 100_000))
    assert cell.gap == pytest.approx((6 - float(cell.printed) - 0.005) / error)
    assert not cell.agrees


def test_quantile_error_matches_the_normal_law():
    estimate = quantile(np.random.default_rng(0).standard_normal(400_000), 0.95)
    expected = np.sqrt(0.05 * 0.95 / 400_000) / stats.norm.pdf(stats.norm.ppf(0.95))
    assert estimate.error == pytest.approx(expected, rel=0.15)


def test_a_design_may_not_leave_out_a_printed_cell():
    partial_table = Table("tnz-1", "", partial(tse_ng_zhang.size, sizes=[30]), 100_000)
    with pytest.raises(RuntimeError, match="no estimate"):
        recompute(partial_table, Lab(200))


def test_a_failed_estimate_does_not_agree():
    estimates = dict.fromkeys(printed("acot-1"), Estimate(np.nan, 0.01, 100))
    assert not compare(TABLES["acot-1"], estimates)["agrees"].any()


def test_saved_results_give_the_same_page(tmp_path):
    record = store.run(TABLES["acot-8"], LAB)
    store.save(record, tmp_path)
    parts = page.blocks([store.load(record.table, tmp_path)])
    assert parts == page.blocks([record])
    text = page.filled("a\n<!-- cost -->\nold\n<!-- end -->\nb", {"cost": "new"})
    assert text.split() == ["a", "<!--", "cost", "-->", "new", "<!--", "end", "-->", "b"]


def test_closes_must_cover_the_sample(tmp_path, series):
    path = tmp_path / "closes.csv"
    np.exp(series["sp500"]).iloc[:300].to_csv(path)
    with pytest.raises(ValueError, match="from 1979-12-31 to 1994-06-17"):
        TABLES["acot-3"].design(Lab(0, sp500=path))
