"""CSV and its relatives, read in pieces so that a large file never lies in memory whole."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import polars as pl

from seatledger import limits
from seatledger.importers.formats.grid import BATCH_ROWS, HEAD_ROWS, Grid, TextGrid, cells_of, tidy
from seatledger.importers.formats.streams import TextFile
from seatledger.importers.problems import TableError

SEPARATORS = ",;\t|"
_QUOTE = ord('"')
_END = "\x1e\x1e"  # a last line, which an unclosed quote would swallow
_PIECE_CELLS = 2**23


class DelimitedGrid(TextGrid):
    typed = False

    def __init__(self, file: TextFile, opening: str, separator: str) -> None:
        self.label, self._file, self.separator = file.label, file, separator
        self.semicolons = separator == ";"
        self.head = []
        with suppress(csv.Error):  # if this is the right separator, reading the body will say so
            self.head.extend(islice(self._records(io.StringIO(opening)), HEAD_ROWS))

    @property
    def size(self) -> int:
        return self._file.path.stat().st_size

    def plain_lines(self) -> Iterator[bytes | None]:
        """The lines below the first, in pieces. None stands for one that may need tidying."""
        pieces = self._file.lines()
        header, _, rest = next(pieces, b"").partition(b"\n")
        if _QUOTE in header or not header.isascii():
            yield None
        for piece in chain([rest], pieces):
            yield piece if self._is_plain(piece) else None

    def body(self, header: int, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        width, skip = max(len(self.head[max(header, 0)]), max(columns) + 1), header + 1
        for batch in self._batches(width, columns):
            if len(batch) > skip:
                yield batch[skip:]
            skip = max(skip - len(batch), 0)

    def _batches(self, width: int, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        names = [*map(str, range(width)), "beyond"]
        wanted = [names[column] for column in (*columns, width)]
        pieces, rows = self._file.lines(), 0
        for piece in pieces:
            # Short rows under a wide header would swell to many empty cells if read all at once.
            swelling = width > 16 and piece.count(b"\n") * width > max(2 * len(piece), _PIECE_CELLS)
            if swelling or not _quotes_are_regular(piece, self.separator):
                yield from self._loosely(chain([piece], pieces), names, wanted, rows)
                return
            # An empty first line keeps polars from taking a start like `x^` for that of zlib data.
            guard = b"" if piece[:1].isalnum() and piece[:1] != b"x" else b"\n"
            scan = pl.scan_csv(
                guard + piece,
                has_header=False,
                separator=self.separator,
                schema=dict.fromkeys(names, pl.String),
                missing_columns="insert",
                extra_columns="ignore",
                truncate_ragged_lines=True,
            )
            batch = scan.select(wanted).collect(engine="in-memory")[len(guard) :]
            rows += len(batch)
            yield batch if self._is_plain(piece) else tidy(batch)

    def _loosely(
        self, pieces: Iterable[bytes], names: list[str], wanted: list[str], rows: int
    ) -> Iterator[pl.DataFrame]:
        """The slow way, for stray quotes, and for cells of several lines."""
        width = len(names) - 1
        records = self._whole_records(pieces, width, rows)
        while batch := list(islice(records, min(BATCH_ROWS, _PIECE_CELLS // width))):
            cells = [[*(row + [""] * width)[:width], "".join(row[width:])] for row in batch]
            yield tidy(cells_of(cells, names)[wanted])

    def _whole_records(self, pieces: Iterable[bytes], width: int, row: int) -> Iterator[list[str]]:
        lines = (line for piece in pieces for line in io.StringIO(piece.decode()))
        with suppress(csv.Error):
            for record in self._records(chain(lines, [_END])):
                if record == [_END]:
                    return
                later_lines = (
                    line for cell in record if "\n" in cell for line in cell.split("\n")[1:]
                )
                if any(
                    line == _END or line.count(self.separator) >= max(width - 1, 1)
                    for line in later_lines
                ):
                    break
                row += 1
                yield record
        sentence = "a quote opens here and swallows the rows below. Close it, or remove it."
        raise TableError(self.label, "unclosed quote", sentence, row + 1)

    def _records(self, lines: Iterable[str]) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True)

    def _is_plain(self, piece: bytes) -> bool:
        marks = set(b' "\t\x0b\x0c') - {ord(self.separator)}
        return piece.isascii() and not any(mark in piece for mark in marks)


def readings(file: TextFile) -> list[Grid]:
    """The file under each separator that it may have. The header decides between them."""
    opening = b""
    for piece in file.lines():
        if (opening := opening + piece).count(b"\n", 0, limits.ROW_BYTES) > HEAD_ROWS or len(
            opening
        ) > limits.ROW_BYTES:
            break
    text = opening[: limits.ROW_BYTES].decode(errors="ignore")
    if re.match(
        r"(?is)\s*(<(!doctype|\?xml|html|table|meta|head|body|style|div)\b|mime-version:)", text
    ):
        sentence = "this is a web page or XML, whatever its name says. Open it and save it as xlsx."
        raise TableError(file.label, "not a table", sentence)
    declared = re.match(r'"?sep=([!#-/:-@\t|~^])"?\1*\n', text, re.IGNORECASE)
    separators = [each for each in SEPARATORS if each in text or each == SEPARATORS[0]]
    return [DelimitedGrid(file, text, each) for each in (declared[1] if declared else separators)]


def _quotes_are_regular(piece: bytes, separator: str) -> bool:
    """Whether every quote opens a cell, closes one on the same line, or is doubled inside one."""
    if _QUOTE not in piece:
        return True
    text = np.frombuffer(piece, np.uint8)
    quotes = np.flatnonzero(text == _QUOTE)
    if (np.searchsorted(quotes, np.flatnonzero(text == ord("\n"))) % 2).any():
        return False
    # A piece ends with a line end, so position -1 stands in for what precedes its first byte.
    neighbours = np.concatenate([text[quotes[0::2] - 1], text[quotes[1::2] + 1]])
    return bool(np.isin(neighbours, list(f'{separator}\n"'.encode())).all())
