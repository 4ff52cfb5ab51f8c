"""Recompute the papers' tables with the package, and compare each cell with print."""

import argparse
import sys
from pathlib import Path

from replication import page, store
from replication.catalogue import TABLES
from replication.lab import Lab, NoData

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "replication.md"
QUICK_DRAWS = 2_000


def _parser() -> argparse.ArgumentParser:
    names = "\n".join(f"  {name:9}{table.subject}" for name, table in TABLES.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="tables (lm: Lo-MacKinlay; cd: Chow-Denning; tnz: Tse-Ng-Zhang; acot: Andrade et "
        f"al.):\n{names}\n\nEvery cell is saved under build/replication/.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--quick", action="store_true", help=f"{QUICK_DRAWS:,} draws, not the papers' own numbers")
    add("--table", nargs="+", action="extend", choices=TABLES, metavar="NAME", help="default: all")
    add("--jobs", type=int, default=1, metavar="N", help="workers, -1 for all; same results")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--sp500", type=Path, metavar="FILE", help="daily closes from 1979-12-31 to 1994-06-17")
    add("--page", action="store_true", help="only rewrite docs/replication.md from saved results")
    return parser


def _recompute(args: argparse.Namespace, folder: Path) -> None:
    records = []
    for name in dict.fromkeys(args.table or TABLES):
        table = TABLES[name]
        draws = min(table.draws, QUICK_DRAWS) if args.quick else table.draws
        print(f"{name}: {table.subject}", file=sys.stderr)
        try:
            records.append(store.run(table, Lab(draws, args.seed, args.jobs, args.sp500)))
        except NoData as error:
            print(f"Skipped {name}: {error}")
        else:
            store.save(records[-1], folder)
    if records:
        print("\n\n".join([*page.blocks(records).values(), f"Every cell is in {folder}."]))


def _write_page(folder: Path) -> None:
    if missing := [name for name in TABLES if not (folder / f"{name}.json").exists()]:
        raise ValueError(f"No saved results for some tables. Run --table {' '.join(missing)}.")
    parts = page.blocks([store.load(table, folder) for table in TABLES.values()])
    PAGE.write_text(page.filled(PAGE.read_text("utf-8"), parts), "utf-8")


def main() -> None:
    parser = _parser()
    args = parser.parse_args()
    if args.seed < 0 or args.jobs == 0:
        parser.error("--seed must be 0 or more, and --jobs may not be 0.")
    if args.page and (args.quick or args.table or args.sp500):
        parser.error("--page takes every table at the papers' draws. Pass no option but --seed.")
    if args.sp500 and not args.sp500.is_file():
        parser.error(f"--sp500: there is no file {args.sp500}.")
    folder = ROOT / "build" / "replication" / f"seed-{args.seed}{'-quick' * args.quick}"
    try:
        _write_page(folder) if args.page else _recompute(args, folder)
    except ValueError as error:
        parser.exit(2, f"{parser.prog}: {error}\n")


if __name__ == "__main__":
    main()
