"""The bytes of a local file or of standard input, unpacked and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import unicodedata
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.wording import listing, quote, reason

MAX_BYTES = 2**30
MAX_CELLS = 100_000_000
_MAX_NESTING = 3
_CHUNK = 2**20
_MEASURE_FROM = 64 * _CHUNK

_URL = re.compile(r"[a-z][a-z0-9+.-]+://|(https?|ftp):/", re.IGNORECASE)
_NOT_DATA = re.compile(r"\.|read_?me|licen[cs]e|metadata|.*\.(pdf|html?|md|docx?)$", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS_1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
# Files joined end to end keep their byte-order marks, and web pages leave zero-width characters.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f]")
_FULL_WIDTH = re.compile("[\uff0d-\uff5a]+")
_FOREIGN = {
    "a PDF document": r"%PDF-",
    "a web page or XML": r"<(!doctype|\?xml|html|head|body|table|div|meta)\b",
    "JSON": r'\{\s*"|\[\s*[\[{]',
}
SUPPORTED = "Save the data as CSV, xlsx, xls, ods, Stata or Parquet."


def load(path: str, notes: list[str]) -> bytes:
    """The content of the file, or of the one data file packed in it."""
    if _URL.match(path):
        raise ValueError("Only local files are read, not URLs. Download the file first.")
    if path == "-":
        data = _read(sys.stdin.buffer)
    else:
        with Path(path).expanduser().open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            _check_size(size)
            data = stream.read(size) if size else _read(stream)
    for _ in range(_MAX_NESTING + 1):
        try:
            inner = _unpack(data, notes)
        except (
            OSError,
            EOFError,
            RuntimeError,
            zlib.error,
            lzma.LZMAError,
            zipfile.error,
        ) as error:
            raise ValueError(
                f"The archive cannot be unpacked ({reason(error)}). Download it again, or unpack "
                "it yourself."
            ) from error
        if inner is None:
            return data
        data = inner
    raise ValueError(f"Archives are nested more than {_MAX_NESTING} deep. Unpack the file first.")


def check_cells(cells: int) -> None:
    """Refuse a table too large to hold in memory."""
    if cells > MAX_CELLS:
        raise ValueError(
            f"The table has more than the limit of {MAX_CELLS:,} cells. Split the file."
        )


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text of a file, with every kind of line end turned into a line feed."""
    declared = encoding or _marked_encoding(data)
    guessed = False
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise ValueError(
            f"{quote(encoding)} is not a text encoding. Pass one such as "
            f"{Option('encoding', 'cp1252')}."
        ) from None
    except UnicodeError as error:
        if declared:
            raise ValueError(
                f"The file is not valid {declared} ({reason(error)}). Pass its code page as "
                f"{Option('encoding')}, or save it as UTF-8."
            ) from None
        # Byte by byte, so that one line added in another editor does not garble the others.
        text, guessed = data.decode(errors="surrogateescape"), True
        text = re.sub("[\udc80-\udcff]+", lambda match: match[0].translate(_WINDOWS_1252), text)
    if not text.isascii():
        text = _INVISIBLE.sub("", unicodedata.normalize("NFC", text))
        text = _FULL_WIDTH.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
    # DOS programs close a file with Ctrl-Z.
    text = text.rstrip("\x1a")
    _check_is_table(text)
    if guessed:
        notes.append(
            "The file is not UTF-8, so it was read as Windows-1252. If names look wrong, pass its "
            f"code page as {Option('encoding')}, such as cp1251, gbk or cp932."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _check_is_table(text: str) -> None:
    head = text[:10_000].lstrip()
    for name, pattern in _FOREIGN.items():
        if re.match(pattern, head, re.IGNORECASE):
            raise ValueError(f"The file is {name}, not a table. {SUPPORTED}")
    if "\0" in text or _CONTROL.search(head):
        raise ValueError(f"The file is binary, or damaged, and in no known format. {SUPPORTED}")
    if not re.search(r"[^\s,;]", text):
        raise ValueError("The file is empty. Download or export it again.")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that it pairs with each digit.
    even, odd = data[0:4000:2], data[1:4000:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return None


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"The data is larger than the limit of {MAX_BYTES / 2**30:g} GB unpacked. Split it "
            "into smaller files."
        )


def _read(stream: IO[bytes] | io.BufferedIOBase) -> bytes:
    """Read in chunks, since a pipe or a compressed stream does not tell its size."""
    buffer = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        _check_size(buffer.tell() + len(chunk))
        buffer.write(chunk)
        if buffer.tell() == _MEASURE_FROM and stream.seekable():
            # Measure the rest without keeping it, so that a bomb takes no memory.
            while stream.read(_CHUNK):
                _check_size(stream.tell())
            stream.seek(buffer.tell())
    return buffer.getvalue()


def workbook_format(archive: zipfile.ZipFile) -> str | None:
    """The kind of workbook that a zip archive is, if it is one."""
    names = archive.namelist()
    if "mimetype" in names and archive.read("mimetype").endswith(b".spreadsheet"):
        return "ods"
    return "xlsx" if "xl/workbook.xml" in names else "xlsb" if "xl/workbook.bin" in names else None


def _unpack(data: bytes, notes: list[str]) -> bytes | None:
    """What an archive holds; None for anything else, workbooks included."""
    packed = io.BytesIO(data)
    if data.startswith(b"\x1f\x8b"):
        return _read(gzip.GzipFile(fileobj=packed))
    if re.match(rb"BZh\d1AY&SY", data):
        return _read(bz2.BZ2File(packed))
    if data.startswith(b"\xfd7zXZ\0"):
        return _read(lzma.LZMAFile(packed))
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with zipfile.ZipFile(packed) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if workbook_format(archive):
            return None
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise ValueError(f"The file is an office document other than a workbook. {SUPPORTED}")
        files = [name for name in names if not name.endswith("/")]
        wanted = [name for name in files if not _NOT_DATA.match(PurePosixPath(name).name)]
        if len(wanted) != 1:
            raise ValueError(
                f"The archive must hold one data file, but holds {listing(files) or 'nothing'}. "
                "Unpack it and name the file to read."
            )
        notes.append(f"Read {quote(wanted[0])} from the archive.")
        with archive.open(wanted[0]) as member:
            return _read(member)
