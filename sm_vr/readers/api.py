"""The two public readers."""

import os
from collections.abc import Iterable, Mapping
from typing import Literal

import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.readers.pipeline import Request, read


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    date_format: str | None = None,
    tz: str | None = None,
) -> pd.Series:
    """Read one time series from a file, as it was downloaded or saved.

    The layout is worked out from the content. Whatever could be read in two ways is settled from
    the whole column, or else refused with the option that settles it.

    Parameters
    ----------
    path : str or path-like
        A local file, or ``"-"`` for standard input: delimited text, xlsx, xls, xlsb, ods, Stata
        or Parquet, plain or packed with gzip, zip, bzip2 or xz.
    column : str, optional
        The column of values. By default the adjusted close, else the close, else the last price
        or the price, else the only column of numbers. Under a header of fields and tickers, a
        ticker gives its price.
    date_column : str, optional
        The column of dates. By default it is found by its content and its name.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February. Needed only where the column does not show it.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. By default the first with a table.
    decimal : {".", ","}, optional
        The decimal mark. Needed only where the numbers do not show it.
    encoding : str, optional
        The encoding of a text file. By default UTF-8 or UTF-16, else Windows-1252.
    sep : str, optional
        What separates the fields of a text file, taken literally. A space stands for any run of
        spaces and tabs. By default it is found from the content.
    na_values : str, float or list of them, optional
        More words or numbers that mean a missing value. With an empty list, numbers such as -999
        are never taken for such codes.
    date_format : str, optional
        How the dates are written: a `strptime` pattern such as ``"%Y%j"``, in which ``%q`` is the
        quarter; the program that counted them, such as ``"excel"``, ``"stata"`` or ``"unix"``; or
        ``"none"`` to ignore them and take the rows in the file's order.
    tz : str, optional
        The market's time zone, such as ``"Asia/Tokyo"``. Times that carry an offset, or are
        plainly in UTC, are moved to its clock before they are given a day.

    Returns
    -------
    pandas.Series
        Floats in time order, named after their column, with NaN where a date has no value. The
        index is a DatetimeIndex without a time zone, or a RangeIndex if the file has no dates.
        ``.attrs["notes"]`` lists what was chosen, skipped or guessed.

    Raises
    ------
    ValueError
        If the content is faulty or ambiguous. The message names the cause and the way out.
    OSError
        If the file cannot be opened.
    ImportError
        If the format needs a package that is not installed.

    See Also
    --------
    read_frame : Several series from one file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("Date;Open;Close\\n14.01.2021;9,5;9,75\\n13.01.2021;9,25;9,5\\n")
    ...     prices = read_series(path)
    >>> prices.name, prices.tolist()
    ('Close', [9.5, 9.75])
    >>> prices.attrs["notes"][-1]
    'The file runs newest first; the rows were reversed.'
    """
    options = date_column, dayfirst, sheet, decimal, encoding, sep, _marks(na_values), date_format
    frame, notes = read(path, Request(column, None, *options, tz, many=False))
    series = frame.iloc[:, 0]
    series.attrs["notes"] = notes
    return series


def read_frame(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    by: str | None = None,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    date_format: str | None = None,
    tz: str | None = None,
) -> pd.DataFrame:
    """Read several time series from a wide or a long file.

    Parameters
    ----------
    path : str or path-like
        A local file, or ``"-"`` for standard input.
    column : str, optional
        Read only this column; by default, every column of numbers. Under a header of fields and
        tickers, a field such as ``"Close"`` gives one column per ticker. With `by`, the column of
        values, chosen by default as in `read_series`.
    by : str, optional
        The column that names the series of each row in a long file, or the caption of the header
        row that names the series of each column in a wide one.
    date_column, dayfirst, sheet
        As in `read_series`.
    decimal : {".", ","}, optional
        As in `read_series`.
    encoding, sep, na_values, date_format, tz
        As in `read_series`.

    Returns
    -------
    pandas.DataFrame
        A column of floats for each series, in time order, with NaN where a series has no value.
        ``.attrs["notes"]`` lists what was chosen, skipped or guessed.

    Raises
    ------
    ValueError, OSError, ImportError
        As in `read_series`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> rows = ["ticker,date,close", "A,2021Q1,1.5", "A,2021Q2,1.6", "B,2021Q2,7.0"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "panel.csv")
    ...     _ = path.write_text("\\n".join(rows))
    ...     read_frame(path, by="ticker")
                  A    B
    date
    2021-01-01  1.5  NaN
    2021-04-01  1.6  7.0
    """
    options = date_column, dayfirst, sheet, decimal, encoding, sep, _marks(na_values), date_format
    frame, notes = read(path, Request(column, by, *options, tz, many=True))
    frame.attrs["notes"] = notes
    return frame


def _marks(na_values: object) -> tuple[str, ...] | None:
    if na_values is None:
        return None
    if isinstance(na_values, Mapping):
        raise ValueError(f"{Option('na_values')} holds for every column. Pass a list, not a dict.")
    if isinstance(na_values, str) or not isinstance(na_values, Iterable):
        return (str(na_values).strip(),)
    return tuple(str(mark).strip() for mark in na_values)
