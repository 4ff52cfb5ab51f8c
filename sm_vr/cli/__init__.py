"""The ``sm-vr`` command: arguments in, text out."""

import contextlib
import os
import sys
from collections.abc import Sequence

from sm_vr.cli.arguments import flags_of, parser
from sm_vr.core.base.findings import spelled_as


def _one_line(message: str) -> str:
    return "".join(char if char.isprintable() else " " for char in message)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, 2 for bad input, or 130 after Ctrl-C."""
    try:
        options = parser().parse_args(argv)
        # The statistics are loaded only now, so that --help answers at once.
        from sm_vr.cli import commands

        with spelled_as(flags_of(options.command)):
            getattr(commands, options.command)(options)
    except KeyboardInterrupt:
        print("sm-vr: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as head, has all that it wants. Python would complain again on exit.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"sm-vr: error: {_one_line(str(error) or 'Out of memory.')}", file=sys.stderr)
        return 2
    return 0
