"""The columns that a call asks for, given its options and the roles found in the table."""

import numpy as np

from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.cells import CellType, Column
from sm_vr.core.dates.parsing.dates import aggregate_rows
from sm_vr.core.dates.parsing.names import price_rank, suggests_counter
from sm_vr.core.dates.parsing.spellings import fold
from sm_vr.core.dates.parsing.wording import listing, quote
from sm_vr.readers import date_columns, roles
from sm_vr.readers.table import Table


class Selection:
    """The dates, the series names of a long table, and the values to read."""

    def __init__(
        self,
        table: Table,
        date_column: str | None,
        date_format: str | None,
        by: str | None,
        notes: list[str],
    ) -> None:
        self.table, self._notes = table, notes
        self.values: dict[str, Column] = {}
        self._header_row = None if by is None else _header_row(table, by)
        self.key = None
        if by is not None and self._header_row is None:
            self.key = roles.find_column(table.columns, by, "by")
        self._given = None
        if date_column is not None:
            self._given = roles.find_column(table.columns, date_column, "date_column")
        columns = [column for column in table.columns if column is not self.key]
        self.dates, self._sources = date_columns.find_dates(
            columns, self._given, date_format, notes
        )
        self.others = [column for column in columns if column not in self._sources]
        self.numeric = self._value_columns()
        constant = [column for column in self.numeric if roles.is_constant(column, self.key)]
        self._constant = constant if len(constant) < len(self.numeric) else []

    def choose_one(self, column: str | None) -> None:
        """Take the named column, or else the best price."""
        found, why = self._prices(column)
        if len(found) > 1:
            constant = f" The values of {roles.offer(self._constant)} never change."
            raise ValueError(
                f"There are {len(found):,} columns to choose from. Pass {Option('column')} with "
                f"one of {roles.offer(found, limit=30)}.{constant if self._constant else ''}"
            )
        self._notes.append(f"Read the column {quote(found[0].name)}{why}.")
        self._keep({found[0].name: found[0]})

    def choose_many(self, column: str | None) -> None:
        """Take one column for each series in the table."""
        if self.key is not None:
            self.choose_one(column)
            self._notes.append(f"Made one series for each value of {quote(self.key.name)}.")
        elif self._header_row is not None:
            found, why = self._prices(column)
            self._notes.append(f"Read {listing((each.name for each in found), limit=3)}{why}.")
            self._keep_as([each.labels[self._header_row] for each in found], found)
        elif column is not None:
            found = self._named(column)
            rest = [[part for part in each.parts if fold(part) != fold(column)] for each in found]
            if len(found) > 1:
                self._notes.append(f"Read the {len(found):,} columns under {quote(column)}.")
            self._keep_as([" ".join(parts) for parts in rest], found)
        else:
            self._keep({each.name: each for each in self._numeric()})
            self._note_the_rest()

    def drop_rows(self) -> None:
        """Drop the rows that have neither a date nor a value, and those that sum up others."""
        if self.dates is None:
            return
        needed = [self.dates, *self.values.values()]
        empty = ~np.any([column.cells.present for column in needed], axis=0)
        if empty.any():
            self._notes.append(f"Skipped {counted(empty.sum(), 'row')} with no date and no value.")
        if (sums := aggregate_rows(self.dates)).any():
            self._notes.append(
                f"The file mixes frequencies. Kept the highest, and left out "
                f"{counted(sums.sum(), 'row')} for longer periods, such as annual averages, from "
                f"{self.dates.show(int(sums.argmax()))}."
            )
        rows = np.flatnonzero(~(empty | sums))
        if len(rows) == len(empty):
            return
        self.dates = self.dates.take(rows)
        self.key = self.key and self.key.take(rows)
        self.values = {name: column.take(rows) for name, column in self.values.items()}
        self.others = [column.take(rows) for column in self.others]

    def _value_columns(self) -> list[Column]:
        """The columns of numbers, but for row numbers and the parts of the date."""
        numeric = [column for column in self.others if column.cells.main_kind == CellType.NUMBER]
        first = self.table.columns[0]
        idle = [
            each
            for each in numeric
            if (self.dates is not None and date_columns.repeats_dates(each, self.dates))
            or (
                (each is first or not each.parts or suggests_counter(each.name))
                and roles.counts_rows(each)
            )
        ]
        if not idle or len(idle) == len(numeric):
            return numeric
        self._notes.append(f"Left out {roles.offer(idle)} as row numbers or parts of the date.")
        return [column for column in numeric if column not in idle]

    def _numeric(self) -> list[Column]:
        if not self.numeric:
            names = listing(column.name for column in self.table.columns)
            raise ValueError(f"Found no values beside the dates, among {names}. Check the file.")
        return [column for column in self.numeric if column not in self._constant]

    def _named(self, name: str) -> list[Column]:
        found = roles.find_columns(self.table.columns, name, "column")
        usable = [column for column in found if column in self.others]
        if not usable:
            raise ValueError(
                f"{quote(name)} holds the dates or the names of the series. Pass "
                f"{Option('column')} with one of {roles.offer(self._numeric())}."
            )
        return usable

    def _prices(self, name: str | None) -> tuple[list[Column], str]:
        if name is None:
            found, why = roles.best_prices(self.others, self.numeric)
            if not found and len(found := self._numeric()) == 1:
                self._note_constants()
        else:
            found = self._named(name)
            numeric = [column for column in found if column.cells.main_kind == CellType.NUMBER]
            if len(found) == 1 or not numeric:
                return found, ""
            found, why = roles.best_prices(found, numeric)
            found = found or numeric
        return found, f", as {why}"

    def _keep_as(self, names: list[str], columns: list[Column]) -> None:
        if not all(names) or len(set(names)) < len(names):
            names = [column.name for column in columns]
        self._keep(dict(zip(names, columns, strict=True)))

    def _keep(self, values: dict[str, Column]) -> None:
        if self._sources and self._given is None:
            date_columns.check_own_dates(
                self.table.columns, self._sources[0], list(values.values())
            )
        self.values = values

    def _note_constants(self) -> None:
        if self._constant:
            self._notes.append(
                f"Left out {roles.offer(self._constant)}: the value never changes. "
                f"{Option('column')} reads such a column all the same."
            )

    def _note_the_rest(self) -> None:
        self._note_constants()
        if unread := roles.unread_columns(self.others):
            self._notes.append(
                f"Left out {listing(each.name for each in unread)}: no numbers there."
            )
        crossed = [each for each in self.numeric if len(each.parts) > 1 and not each.stacked]
        fields = [part for each in crossed for part in each.parts]
        if prices := [part for part in fields if price_rank(part)]:
            best = min(prices, key=lambda part: price_rank(part) or ())
            self._notes.append(
                f"Read every field of every series; {Option('column', best)} reads one price for "
                "each."
            )


def _header_row(table: Table, caption: str) -> int | None:
    """The header row with this caption in its first cell, in a wide table with several."""
    first = table.columns[0]
    if first.cells.main_kind != CellType.DATE:
        return None
    for row, label in enumerate(first.labels):
        if fold(label) == fold(caption.strip()) and label != first.name:
            return row
    return None
