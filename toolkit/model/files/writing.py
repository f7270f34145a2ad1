"""What every writer of files needs: output that is whole or absent, and text that stays text."""

import contextlib
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tailsum.symbolic.errors import InputError

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|-inf")
_STARTS_A_FORMULA = ("=", "+", "-", "@")


def as_path(given: object) -> Path:
    """A file's name as a path, with ~ expanded."""
    name = os.fspath(given) if isinstance(given, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"expected the name of a file, not {str(given)[:60]!r}")
    return Path(os.path.expanduser(name))


@contextlib.contextmanager
def written_whole(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the suffix of `path`, which replaces `path` only if the block succeeds.

    A place that cannot be written is refused on entry, so enter the block before any long work.
    """
    named = as_path(path)
    try:
        if named.is_dir():
            raise InputError(f"cannot write {named}: it is a folder; name a file in it")
        is_stream = named.exists() and not named.is_file()
        with (_poured_into if is_stream else _moved_onto)(named) as draft:
            yield draft
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = "its folder does not exist" if not os.path.isdir(named.parent) else error.strerror or error
        raise InputError(f"cannot write {named}: {cause}") from None


@contextlib.contextmanager
def _moved_onto(named: Path) -> Iterator[Path]:
    target = Path(os.path.realpath(named))  # a symbolic link stays one
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {named}: it is read-only")
    draft = target.with_name(f".tailsum-{secrets.token_hex(6)}{named.suffix}")
    try:
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def _poured_into(stream: Path) -> Iterator[Path]:
    """A pipe or a device cannot be replaced, so it gets a copy of the finished file."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"draft{stream.suffix}")
        draft.touch()
        yield draft
        with draft.open("rb") as source, stream.open("wb") as sink:
            shutil.copyfileobj(source, sink)


def inert(text: str) -> str:
    """A CSV cell that no spreadsheet takes as a formula. Numbers stay as they are.

    >>> from tailsum.model.files.writing import inert
    >>> inert("=1+1"), inert("-3"), inert("-x")
    ("'=1+1", '-3', "'-x")
    """
    risky = text.lstrip().startswith(_STARTS_A_FORMULA) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if risky and not _NUMBER.fullmatch(text) else text
