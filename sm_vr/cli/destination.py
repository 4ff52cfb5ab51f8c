"""Where the output goes, and in which format. A file is written whole or not at all."""

import io
import os
import sys
from collections.abc import Collection, Iterable
from pathlib import Path

from sm_vr.core.output.files import write_whole

_ENDINGS = {
    ".xlsx": "xlsx",
    **dict.fromkeys(("", ".txt", ".text", ".log", ".out"), "text"),
    **{".json": "json", ".csv": "csv", ".tex": "latex", ".html": "html", ".htm": "html"},
}


def _is_input(output: Path, source: str) -> bool:
    try:
        given = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).expanduser().stat()
        return output.is_file() and os.path.samestat(output.stat(), given)
    except OSError:
        return False


def check_destination(output: str | None, inputs: Iterable[str]) -> None:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    if output in (None, "-"):
        return
    path = Path(str(output)).expanduser()
    if any(_is_input(path, source) for source in inputs):
        raise ValueError(f"--output {output} would overwrite the input. Choose another name.")
    if path.is_dir():
        raise ValueError(f"--output {output} is a folder. Name a file.")
    if not path.parent.is_dir():
        raise ValueError(f"The folder of --output {output} does not exist. Create it first.")


def output_format(asked: str | None, output: str | None, formats: Collection[str]) -> str:
    """The format asked for, or else the one that the file's ending names."""
    ending = Path(output or "").suffix.lower()
    if asked is None and _ENDINGS.get(ending) not in formats:
        known = ", ".join(key for key, name in _ENDINGS.items() if key and name in formats)
        raise ValueError(f"The ending {ending} names no format. Use {known}, or pass --format.")
    return asked or _ENDINGS[ending]


def write(content: str | bytes, output: str | None) -> None:
    """Print text, or put text or bytes in place of the file `output` in one step."""
    content = content.rstrip("\n") + "\n" if isinstance(content, str) else content
    if output is not None and output != "-":
        write_whole(content, output)
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    print(content, end="", flush=True)
