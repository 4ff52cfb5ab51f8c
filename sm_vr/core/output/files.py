"""Write a file whole, or not at all."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path


def _put(content: str | bytes, path: Path) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        path.write_text(content, encoding="utf-8", errors="replace")


def write_whole(content: str | bytes, output: "str | os.PathLike[str]") -> None:
    """Put `content` in place of the file `output` in one step."""
    path = Path(output).expanduser()
    if path.exists() and not path.is_file():
        _put(content, path)  # A pipe or a device cannot be replaced.
        return
    path = path.resolve()
    draft = path.with_name(f".sm-vr-{secrets.token_hex(4)}")
    try:
        _put(content, draft)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise OSError(f"Cannot write {output}: {error.strerror}.") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
