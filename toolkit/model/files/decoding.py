"""The bytes of a file, and the encoding of those that are text."""

import codecs
import collections
import contextlib
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from tailsum.symbolic import limits
from tailsum.symbolic.errors import InputError, LimitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [*(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)), "gbk"]
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
}
_PART = 2**20  # bytes that are read or decoded at once
TOO_LARGE = (
    f"past the limit of {limits.FILE_BYTES // 10**6} MB; keep only the column of amounts, or give each amount once "
    "with a count, in a CSV file"
)


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError("this is not a regular file" if path.exists() else "there is no such file")
        if path.stat().st_size > limits.FILE_BYTES:
            raise LimitError(f"the file is {TOO_LARGE}")
        return path.read_bytes()
    except (OSError, UnicodeError) as error:
        raise InputError(f"the file cannot be read: {getattr(error, 'strerror', error)}") from None


def read_open(file: IO[Any]) -> tuple[bytes, bool]:
    """The rest of an open file, and whether it was open as text, which is then given in UTF-8."""
    parts, size, is_text = [], 0, False
    try:
        while part := file.read(_PART):
            is_text = isinstance(part, str)
            parts.append(part.encode(errors="replace") if is_text else part)
            if (size := size + len(parts[-1])) > limits.FILE_BYTES:
                raise LimitError(f"the file is {TOO_LARGE}")
    except UnicodeError:
        raise InputError('the file is not in the encoding that it was opened with; open it with mode "rb"') from None
    except LimitError:
        raise
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"the file cannot be read: {error}") from None
    if not size:
        raise InputError("the file holds no amounts from where it stands; if it was read before, call its .seek(0)")
    return b"".join(parts), is_text


def as_utf8(data: bytes, encoding: str | None, expected: str) -> bytes:
    """The text in UTF-8, with no byte-order mark. `expected` is text that the file should hold, such as a name."""
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"the file is {kind}; save it as CSV or xlsx")
    encoding = encoding or _encoding(data, expected)
    try:
        is_plain = encoding == "utf-8" and data.isascii()
        text = (data if is_plain else _transcoded(data, encoding)).rstrip(b"\x1a")
    except InputError:
        raise
    except (LookupError, ValueError):
        raise InputError(f"the file cannot be read with encoding={encoding!r}") from None
    if (at := text.find(0)) >= 0:
        row = len(text[: at + 1].splitlines())
        raise InputError(
            f"row {row} holds a zero byte, so the file is not text; if it is, name its encoding with encoding="
        )
    return text


def _decoded(data: bytes, encoding: str) -> Iterator[str]:
    """In parts, since Python may take four bytes for each character of a text."""
    return codecs.iterdecode((data[at : at + _PART] for at in range(0, len(data), _PART)), encoding)


def _transcoded(data: bytes, encoding: str) -> bytes:
    data[:4].decode(encoding, "ignore")  # this refuses a codec that is not for text
    text = io.BytesIO()
    try:
        text.writelines(part.replace("\ufeff", "").encode() for part in _decoded(data, encoding))
    except UnicodeError:
        try:
            return data.decode(encoding).replace("\ufeff", "").encode()  # in one piece, the error tells its place
        except UnicodeDecodeError as error:
            row = len((data[: error.start].decode(encoding, "replace") + ".").splitlines())
            raise InputError(f"row {row} is not {encoding} text; name the file's encoding with encoding=") from None
    return text.getvalue()


def _encoding(data: bytes, expected: str) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if 8 * max(even, odd) > len(data[:4096]):  # UTF-16 pads each digit and line end with a zero byte
        return "utf-16-le" if odd > even else "utf-16-be"
    with contextlib.suppress(UnicodeDecodeError):
        collections.deque(_decoded(data, "utf-8"), maxlen=0)
        return "utf-8"
    return _code_page(data, expected)


def _code_page(data: bytes, expected: str) -> str:
    """A guess that cannot change a number: the code pages agree on digits, signs and separators."""
    import charset_normalizer

    stretches = itertools.islice(re.finditer(rb"[ -~]{0,40}[\x80-\xff][^\r\n]*", data[: 10**6]), 200)
    sample = b"\n".join(each[0] for each in stretches)
    if not expected.isascii():
        for page in _CODE_PAGES:
            if expected.casefold() in sample.decode(page, "replace").casefold():
                return page
    if not re.search(rb"[\x81-\x9f\xa1-\xff]{3}", sample):  # single accents and signs: a Latin alphabet
        return "cp1250" if re.search(rb"[\x8d\x8f\x9d]|\bz\xb3|\bK\xe8", sample) else "cp1252"
    best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return "latin-1" if best is None else best.encoding
