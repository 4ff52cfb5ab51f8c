"""Every table that can be recomputed, by name."""

from . import andrade, andrade_us, chow_denning, lo_mackinlay, tse_ng_zhang

TABLES = {
    table.name: table
    for paper in (lo_mackinlay, chow_denning, tse_ng_zhang, andrade, andrade_us)
    for table in paper.TABLES
}
