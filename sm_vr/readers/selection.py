"""The columns that a call asks for, given its options and the roles found in the table."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import Option
from sm_vr.core.data import stacked
from sm_vr.core.dates.parsing.cells import CellType, Column
from sm_vr.core.dates.parsing.dates import aggregate_rows
from sm_vr.core.dates.parsing.names import price_rank, says_value, suggests_counter, suggests_key
from sm_vr.core.dates.parsing.spellings import fold
from sm_vr.core.dates.parsing.wording import choices, listing, quote
from sm_vr.readers import date_columns, roles
from sm_vr.readers.table import Table

_TIME = re.compile(r"\d\d?:\d\d.*")


class Selection:
    """The dates, the series names of a long table, and the values to read."""

    def __init__(
        self,
        table: Table,
        date_column: str | None,
        date_format: str | None,
        by: Sequence[str],
        layout: str | None,
        notes: list[str],
    ) -> None:
        self.table, self._notes = table, notes
        self.values: dict[str, Column] = {}
        self._header_row = _header_row(table, by[0]) if len(by) == 1 else None
        self._keys = roles.find_keys(table.columns, by) if self._header_row is None else []
        self._given = None
        if date_column is not None:
            self._given = roles.find_column(table.columns, date_column, "date_column")
        columns = [column for column in table.columns if column not in self._keys]
        looked_at = [each for each in columns[:1] if each.name == "date"] if table.wide else columns
        self.dates, self._sources = date_columns.find_dates(
            looked_at, self._given, date_format, notes
        )
        self.others = [column for column in columns if column not in self._sources]
        #: The column that counts time in a long table without dates.
        self.counter: Column | None = None
        #: Columns that tell repeated dates apart, but may do so by chance.
        self.possible_keys: list[str] = []
        if not table.wide and self._header_row is None and (by or layout != "columns"):
            self._find_keys()
        self.numeric = self._value_columns()
        codes = stacked.codes_of([key.cells.text for key in self._keys]) if self._keys else None
        constant = [column for column in self.numeric if roles.is_constant(column, codes)]
        self._constant = constant if len(constant) < len(self.numeric) else []

    def series(self) -> tuple[np.ndarray | None, list[str]]:
        """The series of each row in a long table, and their names. NA is a name like any other."""
        if not self._keys:
            return None, []
        texts = [key.cells.text for key in self._keys]
        nameless = np.all([text == "" for text in texts], axis=0)
        self._keys[0].refuse(nameless, "names no series", "Fill in the name, or delete the row.")
        codes, names = stacked.series_names(texts)
        if (alike := pd.Index([fold(name).rstrip(".") for name in names]).duplicated(False)).any():
            similar = listing(np.array(names, object)[alike])
            self._notes.append(f"Kept {similar} as separate series, though the names are alike.")
        return codes, names

    def choose_one(self, column: str | None, series: str | None) -> None:
        """Take the named column, or else the best price; of one series, if the table is long."""
        if series is None and column is not None and not roles.matching(self.table.columns, column):
            series, column = (column, None) if self._naming(column) else (None, column)
        if series is not None and not self._keys:
            self._keys = self._naming(series)[:1]
        if self._keys:
            self._choose_values(column)
            self._pick(series)
        else:
            self._choose_values(
                " ".join(str(name) for name in (column, series) if name is not None) or None
            )

    def _choose_values(self, column: str | None) -> None:
        found, why = self._prices(column)
        if len(found) > 1:
            constant = f" The values of {roles.offer(self._constant)} never change."
            long = f"It is a long table ({self._by()}). " if self._keys else ""
            raise ValueError(
                f"{long}There are {len(found):,} columns to choose from. Pass {Option('column')} "
                f"with one of {roles.offer(found, limit=30)}.{constant if self._constant else ''}"
                f"{self._if_wrapped()}"
            )
        self._notes.append(f"Read the column {quote(found[0].name)}{why}.")
        self._keep({found[0].name: found[0]})

    def choose_many(self, column: str | None) -> None:
        """Take one column for each series in the table."""
        if self._keys:
            self._choose_values(column)
            keys = listing(key.name for key in self._keys)
            self._notes.append(f"Made one series for each value of {keys}.")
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
            if hint := self._if_wrapped():
                self._notes.append(f"Read each column as a series.{hint}")

    def drop_rows(self) -> None:
        """Drop the rows that have neither a date nor a value, and those that sum up others."""
        if self.dates is None:
            return
        needed = [self.dates, *self.values.values()]
        empty = ~self.dates.cells.present
        if empty.any():
            empty = ~np.any([column.cells.present for column in needed], axis=0)
        if empty.any():
            self._notes.append(f"Skipped {counted(empty.sum(), 'row')} with no date and no value.")
        if (sums := aggregate_rows(self.dates)).any():
            self._notes.append(
                f"The file mixes frequencies. Kept the highest, and left out "
                f"{counted(sums.sum(), 'row')} for longer periods, such as annual averages, from "
                f"{self.dates.show(int(sums.argmax()))}."
            )
        if (empty | sums).any():
            self._take(np.flatnonzero(~(empty | sums)))

    def _take(self, rows: np.ndarray) -> None:
        self.dates = self.dates and self.dates.take(rows)
        self.counter = self.counter and self.counter.take(rows)
        self._keys = [key.take(rows) for key in self._keys]
        self.values = {name: column.take(rows) for name, column in self.values.items()}

    def _find_keys(self) -> None:
        """Add the columns that plainly name series to those that were given."""
        dates, given = self.dates, [key.name for key in self._keys]
        if dates is None:
            found = stacked.find_stacking(roles.labels(self._keys, self.others), given)
        elif dates.parsed is not None:
            return
        elif pd.Index(dates.cells.text, dtype=object).is_unique:
            timed = not given and len(self.others) > 1 and ":" in dates.cells.shapes[0]
            if not timed or not (labels := roles.labels([], self.others)):
                return
            days = np.array([_TIME.sub("", cell) for cell in dates.cells.text], object)
            found = stacked.keys_by_day(days, labels)
        else:
            rows = dates.cells.present & ~aggregate_rows(dates)
            labels = {k: own[rows] for k, own in roles.labels(self._keys, self.others).items()}
            found = stacked.keys_for(dates.cells.text[rows], labels, given) if rows.any() else None
        if found is None:
            return
        if not found.plain or (not given and self._may_be_months(found.keys)):
            self.possible_keys = found.keys
            if dates is not None:
                return
            raise ValueError(
                f"The table seems stacked: {listing([*found.keys, found.time])} could name the "
                f"series and count the time. Say which names them with {Option('by')}, or pass "
                f"{Option('layout', 'columns')} if each column is a series."
            )
        named = {column.name: column for column in self.table.columns}
        taken = [named[name] for name in (*found.keys, found.time) if name is not None]
        if any(
            each.cells.main_kind == CellType.NUMBER and each not in taken for each in self.others
        ):
            self._keys, self.counter = taken[: len(found.keys)], named.get(found.time)
            self.others = [column for column in self.others if column not in taken]

    def _may_be_months(self, keys: list[str]) -> bool:
        """Whether one of the `keys` goes round four or twelve labels within each year."""
        if self.dates is None or not date_columns.holds_years(self._sources[0]):
            return False
        if (self.dates.cells.text[1:] != self.dates.cells.text[:-1]).mean() > 0.5:
            return False
        unnamed = (
            each for each in self.others if each.name in keys and not suggests_key(each.name)
        )
        return len(self._sources) == 1 and any(
            len(set(each.cells.text)) in (4, 12) for each in unnamed
        )

    def _naming(self, series: str) -> list[Column]:
        """The columns of names in which a series is found, alone or joined to other names."""
        if self._keys:
            return self._keys if self._called(series).any() else []
        texts = [each for each in self.others if each.cells.main_kind == CellType.TEXT]
        # The short cut has seen only the first rows.
        return [each for each in texts if series in each.cells.text and not self.table.short_cut]

    def _called(self, series: str) -> np.ndarray:
        """Which rows belong to series that answer to a name, in full or by one of its parts."""
        texts = [key.cells.text for key in self._keys]
        codes, names = stacked.series_names(texts)
        first = np.unique(codes, return_index=True)[1]
        for same in str, fold:
            for own in [names, *(text[first].tolist() for text in texts)]:
                if (
                    hits := np.array([same(name) == same(str(series).strip()) for name in own])
                ).any():
                    return hits[codes]
        return np.zeros(len(codes), bool)

    def _pick(self, series: str | None) -> None:
        """Keep the rows of one series of a long table."""
        codes, names = stacked.series_names([key.cells.text for key in self._keys])
        rows = np.ones(len(codes), bool) if series is None else self._called(series)
        found = [names[code] for code in np.unique(codes[rows]) if names[code]]
        by = self._by()
        if len(found) != 1:
            if series is None:
                cause = f"{self._first_repeat()}It is a long table of {len(found):,} series ({by})."
            else:
                cause = f"There {'are several' if found else 'is no'} series {quote(series)}."
            offered = choices(found or filter(None, names))
            raise ValueError(f"{cause} Pass {Option('series')} with one of {offered}.")
        self._notes.append(f"Read the series {quote(found[0])} from the long table ({by}).")
        self._take(np.flatnonzero(rows))
        self._keys, self.values = [], {found[0]: next(iter(self.values.values()))}

    def _by(self) -> Option:
        return Option("by", ",".join(key.name for key in self._keys))

    def _first_repeat(self) -> str:
        dates = self.dates
        if dates is None or not (again := pd.Index(dates.cells.text).duplicated()).any():
            return ""
        date = dates.cells.text[again.argmax()]
        first, second = map(dates.place, np.flatnonzero(dates.cells.text == date)[:2])
        return f"The date {quote(date)[1:-1]} is repeated, on {first} and {second}. "

    def _if_wrapped(self) -> str:
        """The way out, if a table of bare numbers is not what it was taken for."""
        if len(self.numeric) < 3 or any(column.parts for column in self.table.columns):
            return ""
        if self.dates is not None and not date_columns.holds_years(self._sources[0]):
            return ""
        return f" If the rows are one series, wrapped, pass {Option('layout', 'wrapped')}."

    def _value_columns(self) -> list[Column]:
        """The columns of numbers, but for row numbers and the parts of the date."""
        numeric = [column for column in self.others if column.cells.main_kind == CellType.NUMBER]
        if self.table.wide:
            return numeric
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
        found = roles.find_columns(self.table.columns, name, "column", self.numeric or self.others)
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
            if self.table.wide:
                found, why = [], "the only series"
            elif (
                not found
                and self._keys
                and (found := [each for each in self.numeric if says_value(each.name)])
            ):
                why = "the values"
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
        if self._sources and self._given is None and not self.table.wide:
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
