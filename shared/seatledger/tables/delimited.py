"""CSV and its relatives, read in pieces so that a large file never lies in memory whole."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np
import polars as pl

from seatledger import limits
from seatledger.tables.grid import HEAD_ROWS, tidy
from seatledger.tables.problems import TableError

SEPARATORS = ",;\t|"
_QUOTE = ord('"')
_LOOSE_ROWS = 100_000

Lines = Callable[[], Iterator[bytes]]  # a file as pieces of UTF-8 that each end with a line


class DelimitedGrid:
    header_is_row = True

    def __init__(self, label: str, lines: Lines, opening: str, separator: str) -> None:
        self.label, self._lines, self._separator = label, lines, separator
        self.semicolons = separator == ";"
        self.head = list(islice(_records(label, io.StringIO(opening), separator), HEAD_ROWS))

    def body(self, header: int, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        width, skip = len(self.head[header]), header + 1
        for batch in self._batches(width, columns):
            if len(batch) > skip:
                yield batch[skip:]
            skip = max(skip - len(batch), 0)

    def _batches(self, width: int, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        names = [*map(str, range(width)), "beyond"]
        wanted = [names[column] for column in (*columns, width)]
        pieces, rows = self._lines(), 0
        for piece in pieces:
            if not _quotes_are_regular(piece, self._separator):
                yield from self._loosely(chain([piece], pieces), names, wanted, rows)
                return
            # The first line keeps polars from taking text that starts with `x^` for zlib data.
            batch = (
                pl.scan_csv(
                    b"\n" + piece,
                    has_header=False,
                    separator=self._separator,
                    schema=dict.fromkeys(names, pl.String),
                    missing_columns="insert",
                    extra_columns="ignore",
                    truncate_ragged_lines=True,
                )
                .select(wanted)
                .collect()[1:]
            )
            rows += len(batch)
            yield batch if self._is_plain(piece) else tidy(batch)

    def _loosely(
        self, pieces: Iterable[bytes], names: list[str], wanted: list[str], rows: int
    ) -> Iterator[pl.DataFrame]:
        """The slow way, for quotes inside unquoted cells or spaces around quoted ones."""
        lines = (line for piece in pieces for line in io.StringIO(piece.decode()))
        records, width = _records(self.label, lines, self._separator, rows), len(names) - 1
        while batch := list(islice(records, _LOOSE_ROWS)):
            cells = [[*(row + [""] * width)[:width], "".join(row[width:])] for row in batch]
            yield tidy(pl.DataFrame(cells, dict.fromkeys(names, pl.String), orient="row")[wanted])

    def _is_plain(self, piece: bytes) -> bool:
        marks = set(b' "\t\x0b\x0c') - {ord(self._separator)}
        return piece.isascii() and not any(mark in piece for mark in marks)


def readings(label: str, lines: Lines) -> list[DelimitedGrid]:
    """The file under each separator that it may have. The header decides between them."""
    opening = next(lines(), b"")[: limits.ROW_BYTES].decode(errors="ignore")
    return [DelimitedGrid(label, lines, opening, separator) for separator in SEPARATORS]


def _records(label: str, lines: Iterable[str], separator: str, row: int = 0) -> Iterator[list[str]]:
    try:
        for record in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            row += 1
            yield record
    except csv.Error as error:
        raise TableError(
            label,
            "damaged row",
            "a cell is far too long, or opens a quote that never closes. Mend that cell.",
            row + 1,
        ) from error


def _quotes_are_regular(piece: bytes, separator: str) -> bool:
    """Whether every quote opens a cell, closes one, or is doubled inside one."""
    if _QUOTE not in piece:
        return True
    text = np.frombuffer(piece, np.uint8)
    quotes = np.flatnonzero(text == _QUOTE)
    if len(quotes) % 2:
        return False
    # A piece ends with a line end, so position -1 stands in for what precedes its first byte.
    neighbours = np.concatenate([text[quotes[0::2] - 1], text[quotes[1::2] + 1]])
    return bool(np.isin(neighbours, list(f'{separator}\n"'.encode())).all())
