"""From the command's files and dates to a series or a frame."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from sm_vr.cli.arguments import reading_options
from sm_vr.core.dates.clock import local_index
from sm_vr.core.dates.labels import date_text, is_dated
from sm_vr.datasets import load_wti
from sm_vr.readers import read_frame, read_series

_DATE = re.compile(r"\d{4}(-?Q[1-4]|-\d\d?(-\d\d?([ T]\d\d?:\d\d(:\d\d)?)?)?|\d{4})?")


def _span(flag: str, text: str) -> pd.Period:
    """The year, quarter, month or day that `text` names. Day and month cannot be confused."""
    try:
        if _DATE.fullmatch(text):
            return pd.Period(text)
    except ValueError:
        pass
    raise ValueError(f"{flag} {text} is not a date. Write 2008, 2008Q3, 2008-09 or 2008-09-15.")


def between(data: Any, start: str | None, end: str | None) -> Any:
    """The rows from the beginning of `start` to the close of `end`."""
    if start is None and end is None:
        return data
    if not is_dated(data.index):
        raise ValueError("--start and --end need dates, and the file has none. Leave them out.")
    times = local_index(data.index)
    keep = times.notna()
    if start is not None:
        keep &= times >= _span("--start", start).start_time
    if end is not None:
        keep &= times <= _span("--end", end).end_time
    if not keep.any():
        raise ValueError(
            f"No date lies between --start and --end. The data run from {date_text(times[0])} to "
            f"{date_text(times[-1])}."
        )
    kept = data[keep]
    note = f"Kept {keep.sum():,} of {len(keep):,} rows, by --start and --end."
    kept.attrs["notes"] = [*data.attrs.get("notes", []), note]
    return kept


def load_series(options: Namespace) -> pd.Series:
    """The series of a report."""
    if options.file is not None:
        return read_series(options.file, **reading_options(options))
    return bundled(options)


def bundled(options: Namespace) -> pd.Series:
    """The series that stands in where no file is given."""
    if any(value is not None for value in reading_options(options).values()):
        raise ValueError("--column and the other options for reading need a FILE. Name one.")
    series = load_wti()
    series.attrs["notes"] = [
        "No file was given, so this is the bundled sample: the daily spot price of West Texas "
        "Intermediate crude oil (US Energy Information Administration)."
    ]
    return series


def _one_of_several(file: str, label: str, options: Namespace) -> pd.DataFrame:
    """The file's own series (its close, say), or all of them if none stands out."""
    if options.by is None and file != "-":
        try:
            series = read_series(file, **reading_options(options))
        except ValueError:
            pass
        else:
            frame = series.to_frame(label)
            frame.attrs = series.attrs
            return frame
    frame = read_frame(file, **reading_options(options))
    frame.columns = [f"{label}: {name}" for name in frame.columns]
    return frame


def load_frame(options: Namespace) -> pd.DataFrame:
    """The series of a screen: every column of one file, or the series of each of several."""
    files = options.files
    if len(files) == 1:
        return read_frame(files[0], **reading_options(options))
    stems = [Path(file).stem for file in files]
    labels = stems if len(set(stems)) == len(stems) else files
    frames = [_one_of_several(*pair, options) for pair in zip(files, labels, strict=True)]
    if len({is_dated(frame.index) for frame in frames}) > 1:
        raise ValueError("Some of the files have dates and some have none. Screen them apart.")
    sources: dict[str, list[str]] = {}
    for label, frame in zip(labels, frames, strict=True):
        for note in frame.attrs.pop("notes", []):
            sources.setdefault(note, []).append(label)
    joined = pd.concat(frames, axis=1, sort=True)
    joined.attrs["notes"] = [
        f"{'All files' if len(names) == len(files) else ', '.join(names)}: {note}"
        for note, names in sources.items()
    ]
    return joined


def load_markets(options: Namespace) -> pd.DataFrame:
    """As `load_frame`, but one download of open, high, low and close prices is one market."""
    frame, (file, *others) = load_frame(options), options.files
    names = {str(name).strip().lower() for name in frame.columns}
    if others or not {"high", "low"} <= names or file == "-":
        return frame
    return _one_of_several(file, Path(file).stem, options)
