"""A text file as pieces of UTF-8 that each end with a line."""

from collections.abc import Iterator
from pathlib import Path

from seatledger import limits
from seatledger.progress import Progress
from seatledger.tables.problems import TableError

PIECE_BYTES = 2**24


def lines_of(path: Path, label: str, progress: Progress) -> Iterator[bytes]:
    rest = b""
    for block in _blocks(path, label, progress):
        text = rest + block
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        rest = text[end:]
        if len(rest) > limits.ROW_BYTES:
            raise TableError(label, "too large", "a row is too long. Check that this is a table.")
        if end:
            yield _with_line_feeds(text[:end], label)
    if rest:
        yield _with_line_feeds(rest + b"\n", label)


def _with_line_feeds(text: bytes, label: str) -> bytes:
    try:
        text = text if text.isascii() else text.decode("utf-8-sig").encode()
    except UnicodeDecodeError as error:
        raise TableError(label, "encoding", "this is not UTF-8. Save it as UTF-8.") from error
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _blocks(path: Path, label: str, progress: Progress) -> Iterator[bytes]:
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            while block := file.read(PIECE_BYTES):
                yield block
                progress.update(f"Reading {label}", file.tell(), size)
    except OSError as error:
        raise TableError(label, "unreadable", f"{error.strerror}. Check the file.") from error
