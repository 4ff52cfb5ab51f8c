"""What ``sm-vr report``, ``screen`` and ``study`` do."""

import contextlib
import inspect
import json
import sys
from argparse import Namespace
from collections.abc import Callable
from operator import methodcaller
from typing import Any

from sm_vr.catalogue import TESTS
from sm_vr.cli.destination import check_destination, output_format, write
from sm_vr.cli.loading import between, bundled, load_frame, load_markets, load_series
from sm_vr.cli.workers import dask_cluster, start_workers
from sm_vr.core.base.checks import held_warnings, integer
from sm_vr.core.output.plotting import require_matplotlib
from sm_vr.core.output.text import csv_text, printable
from sm_vr.many.screen import screen as screen_series
from sm_vr.reporting.battery import report as report_on
from sm_vr.reporting.study.function import efficiency_study


def _as_json(result: Any) -> str:
    return json.dumps(result.to_dict(), indent=2, allow_nan=False)


def _as_text(result: Any) -> str:
    return result.summary().as_text()


def _as_csv(result: Any) -> str:
    # A table has no place for the notes, and they must not be lost.
    for note in result.notes:
        print(f"sm-vr: note: {printable(note)}", file=sys.stderr)
    table = result.table.rename(index=lambda name: csv_text(str(name)))
    for column in ("error", "warning"):
        table[column] = table[column].map(csv_text, na_action="ignore")
    return table.to_csv(lineterminator="\n")


def _shared(options: Namespace) -> dict[str, Any]:
    if options.jobs == 0:
        raise ValueError("--jobs must be a number of workers, or -1 for one on each core, not 0.")
    reps, seed = integer("--reps", options.reps, 19), integer("--seed", options.seed, 0)
    return {"kind": options.kind, "reps": reps, "rng": seed, "n_jobs": options.jobs}


def report(options: Namespace) -> None:
    """Test one series, and write the report. Its warnings are part of it."""
    writers: dict[str, Callable[[Any], str]] = {"text": _as_text, "json": _as_json}
    writers |= {"latex": methodcaller("to_latex"), "html": methodcaller("to_html")}
    check_destination(options.output, [options.file] if options.file else [])
    form, shared = output_format(options.format, options.output, writers), _shared(options)
    if form == "html":
        require_matplotlib()
    series = between(load_series(options), options.start, options.end)
    start_workers(options.jobs)
    with held_warnings():
        result = report_on(
            series,
            horizons=options.horizons,
            period=options.period,
            trend=options.trend,
            full=options.full,
            **shared,
        )
    write(writers[form](result), options.output)


def screen(options: Namespace) -> None:
    """Run one test on many series, and write the table."""
    writers = {"text": _as_text, "json": _as_json, "csv": _as_csv}
    check_destination(options.output, options.files)
    form, shared = output_format(options.format, options.output, writers), _shared(options)
    test = TESTS[options.test].function
    own = {name: getattr(options, name) for name in ("horizons", "period")}
    own = {name: value for name, value in own.items() if value is not None}
    for name in own.keys() - inspect.signature(test).parameters.keys():
        raise ValueError(f"--test {options.test} takes no --{name}. Leave it out.")
    if "period" in own and options.test == "variance_ratio":
        own["seasonal"] = True
    frame = between(load_frame(options), options.start, options.end)
    with contextlib.ExitStack() as stack:
        stack.enter_context(held_warnings())
        if options.scheduler is None:
            start_workers(options.jobs)
        else:
            stack.enter_context(dask_cluster(options.scheduler))
            shared["n_jobs"] = -1
        result = screen_series(frame, test, options=own, **shared)
    write(writers[form](result), options.output)


def study(options: Namespace) -> None:
    """Test many markets, and write the tables. Its warnings are part of them."""
    writers: dict[str, Callable[[Any], str | bytes]] = {"text": _as_text, "json": _as_json}
    writers |= {"latex": methodcaller("to_latex"), "html": methodcaller("to_html")}
    writers["xlsx"] = methodcaller("_workbook")
    check_destination(options.output, options.files)
    form, shared = output_format(options.format, options.output, writers), _shared(options)
    if options.table is not None:
        if form != "latex" and (options.format or form != "text"):
            raise ValueError(f"--table gives LaTeX, not {form}. Leave out one or the other.")
        writers[form] = methodcaller("to_latex", options.table)
    if form == "xlsx" and options.output in (None, "-"):
        raise ValueError("A workbook cannot be printed. Pass --output, with a name in .xlsx.")
    if form == "html" and options.window:
        require_matplotlib()
    data = load_markets(options) if options.files else bundled(options)
    data, splits = between(data, options.start, options.end), options.splits
    if not options.files and splits is None:
        splits = data.index[[len(data) // 3, 2 * len(data) // 3]]
    own = {name: getattr(options, name) for name in ("tests", "horizons", "sampling", "window")}
    start_workers(options.jobs)
    with held_warnings():
        result = efficiency_study(data, splits=splits, **own, **shared)
    write(writers[form](result), options.output)
