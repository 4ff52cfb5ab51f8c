"""Every table that can be recomputed, by name."""

from . import chow_denning, lo_mackinlay, tse_ng_zhang

TABLES = {
    table.name: table
    for paper in (lo_mackinlay, chow_denning, tse_ng_zhang)
    for table in paper.TABLES
}
