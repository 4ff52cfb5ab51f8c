"""The two public readers."""

import os

import pandas as pd

from sm_vr.readers.pipeline import Request, read


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read one time series from a file, as it was downloaded or saved.

    The layout is worked out from the content. Whatever could be read in two ways is settled from
    the whole column, or else refused with the option that settles it.

    Parameters
    ----------
    path : str or path-like
        A local file, or ``"-"`` for standard input: delimited text, xlsx, xls, Stata or Parquet,
        plain or packed with gzip, zip, bzip2 or xz.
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
    request = Request(column, None, date_column, dayfirst, sheet, decimal, encoding, many=False)
    frame, notes = read(path, request)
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
    decimal: str | None = None,
    encoding: str | None = None,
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
    date_column, dayfirst, sheet, decimal, encoding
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
    request = Request(column, by, date_column, dayfirst, sheet, decimal, encoding, many=True)
    frame, notes = read(path, request)
    frame.attrs["notes"] = notes
    return frame
