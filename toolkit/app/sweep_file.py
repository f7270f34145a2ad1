"""The file of a sweep: CSV or JSON Lines, one finished row a line, so that a killed run can go on."""

import contextlib
import csv
import io
import json
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

from tailsum.model.files.writing import inert
from tailsum.symbolic.errors import InputError

Row = dict[str, str]


class SweepFile:
    """Every row carries `sweep`, which names the format's version and is a digest of all that was asked."""

    def __init__(self, path: str | os.PathLike[str], columns: Sequence[str], sweep: str) -> None:
        self.path, self.columns, self.sweep = Path(path), list(columns), sweep
        if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
            raise InputError(f"cannot write {self.path}: a sweep needs a regular file, which it can read again")
        if self.path.suffix.lower() not in (".csv", ".jsonl", ".ndjson"):
            raise InputError(f"a sweep is written to a .csv or a .jsonl file, not to {self.path.name!r}")
        self.is_csv = self.path.suffix.lower() == ".csv"
        self.rows: dict[int, Row] = {}

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            with self._naming_the_file():
                # With no buffer, closing cannot fail over a row that was not written.
                self._file = stack.enter_context(self.path.open("a+b", buffering=0))
                self._lock()
                self._resume()
            stack.pop_all()
        return self

    def __exit__(self, *details: Any) -> None:
        with self._naming_the_file():
            self._file.close()

    @contextlib.contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            kept = "; the finished rows are kept, and the same call computes the rest" * bool(self.rows)
            raise InputError(f"cannot write {self.path}: {error.strerror or error}{kept}") from None

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError(f"another run is writing {self.path}; wait for it, or choose another file") from None

    def _resume(self) -> None:
        """Read the finished rows. A last line that a kill cut short is dropped, and its row computed again."""
        self._file.seek(0)
        content = self._file.read()
        whole = content[: content.rfind(b"\n") + 1]
        opening = self._line(self.columns) if self.is_csv else f'{{"sweep": "{self.sweep}"'.encode()
        try:
            text = whole.decode("utf-8-sig")
            rows = (
                self._csv_rows(text) if self.is_csv else [json.loads(line) for line in text.split("\n") if line.strip()]
            )
            ours = all(list(row) == self.columns and row["sweep"] == self.sweep for row in rows)
            self.rows = {int(row["row"]): row for row in rows}
        except (ValueError, TypeError, KeyError, csv.Error):
            ours = False
        if not ours or (not whole.strip() and not (opening.startswith(content) or content.startswith(opening))):
            raise InputError(f"{self.path} holds something other than this sweep; choose another file, or delete it")
        self._file.truncate(len(whole))
        if self.is_csv and not whole:
            self._write(opening)

    def _csv_rows(self, text: str) -> list[Row]:
        header, *lines = [line for line in csv.reader(io.StringIO(text)) if line] or [self.columns]
        if header != self.columns:
            raise ValueError("another header")
        plain = ([cell[1:] if inert(cell[1:]) == cell else cell for cell in line] for line in lines)
        return [dict(zip(header, line, strict=True)) for line in plain]

    @staticmethod
    def _line(cells: Sequence[str]) -> bytes:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(map(inert, cells))
        return text.getvalue().encode()

    def _write(self, line: bytes) -> None:
        with self._naming_the_file():
            while line:
                line = line[self._file.write(line) :]

    def append(self, row: Row) -> None:
        self._write(self._line(list(row.values())) if self.is_csv else f"{json.dumps(row)}\n".encode())
