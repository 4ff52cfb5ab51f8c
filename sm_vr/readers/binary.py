"""Binary files: their formats, and Stata and Parquet brought into the form of a text table."""

import importlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import ModuleType

import numpy as np
import pandas as pd

from sm_vr.core.dates.parsing.cells import CellType, Column
from sm_vr.core.dates.parsing.wording import reason
from sm_vr.readers import source
from sm_vr.readers.header import name_columns
from sm_vr.readers.numbers import declare_missing
from sm_vr.readers.table import Table

_SIGNATURES = {
    "xls": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\x00-\x1f]",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
}


def binary_format(data: bytes) -> str | None:
    """The format that the first bytes show. The ending of a file's name is often wrong."""
    if data.startswith(b"PK\x03\x04"):
        return source.workbook_format(zipfile.ZipFile(io.BytesIO(data)))
    return next((name for name, start in _SIGNATURES.items() if re.match(start, data)), None)


def read_dataset(data: bytes, form: str, na_values: Sequence[str] | None) -> Table:
    """The columns of a Stata or Parquet file."""
    if form == "Parquet":
        parquet = require("pyarrow.parquet", form)
        with reading(form):
            stored = parquet.ParquetFile(io.BytesIO(data))
        source.check_cells(stored.metadata.num_rows * stored.metadata.num_columns)
        with reading(form):
            frame = stored.read(use_threads=False, use_pandas_metadata=True).to_pandas()
    else:
        with reading(form):
            frame = pd.read_stata(io.BytesIO(data))
        source.check_cells(frame.size)
    if frame.empty:
        raise ValueError(f"The {form} file holds no rows. Export it again.")

    depth = frame.columns.nlevels
    labels = [label if depth > 1 else (label,) for label in frame.columns]
    values = [series for _, series in frame.items()]
    if not isinstance(frame.index, pd.RangeIndex):
        corner = [name or "" for name in frame.columns.names[:-1]]
        labels[:0] = [(*corner, name or "") for name in frame.index.names]
        values[:0] = [
            pd.Series(frame.index.get_level_values(at)) for at in range(frame.index.nlevels)
        ]
    columns = []
    for series in values:
        text = np.array(_as_text(series), dtype=object)
        declare_missing(text[:, None], na_values, header=False)
        columns.append(replace(Column.of(text), stored=series.dtype.kind in "iuf"))
    numbers = [at for at, column in enumerate(columns) if column.cells.main_kind == CellType.NUMBER]
    name_columns(
        columns, np.array([list(map(str, label)) for label in labels]).T, numbers, stack=False
    )
    return Table(columns)


def _as_text(series: pd.Series) -> list[str]:
    """Stored values as text that reads back exactly."""
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    text = np.full(len(series), "", dtype=object)
    text[series.notna().to_numpy()] = series.dropna().astype(str).tolist()
    if series.dtype.kind == "f":
        return [cell.removesuffix(".0") for cell in text]
    return [cell.replace("\0", "").strip() for cell in text]


def require(module: str, form: str) -> ModuleType:
    """The package that reads a format, or an error that says how to install it."""
    package = module.partition(".")[0].replace("_", "-")
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(
            f"Reading {form} files needs {package}, from the extra sm-vr[files]. Run: pip install "
            f"{package}"
        ) from None


@contextmanager
def reading(form: str) -> Iterator[None]:
    """Turn a library's failure into one line, and mute its warnings about styles and labels."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (ImportError, MemoryError):
        raise
    # A damaged file raises anything from KeyError to struct.error, depending on where it breaks.
    except Exception as error:
        raise ValueError(
            f"The {form} file is damaged or locked with a password ({reason(error)}). "
            + source.SUPPORTED
        ) from error
