"""What every file format is read as: rows of text cells, before any header is known."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import polars as pl

from seatledger.inputs.text import BLANK

HEAD_ROWS = 60


class Grid(Protocol):
    label: str  # the file, and the sheet, as messages name them
    head: list[list[str]]  # the first rows
    header_is_row: bool  # false where columns have names of their own, as in Parquet
    semicolons: bool  # a sign that its numbers may have decimal commas

    def body(self, header: int, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        """Every row below `head[header]`, in batches, with `tidy` cells.

        A column is named by its number. Where cells beyond the header's width are a fault, the
        first of them is given as a last column `beyond`.
        """


def tidy(cells: pl.DataFrame) -> pl.DataFrame:
    """Trimmed and in one Unicode form, with null for an empty cell. `="007"` is the text 007."""
    cell = pl.all().str.strip_chars(BLANK).str.normalize("NFC").str.replace(r'^="(.*)"$', "$1")
    return cells.select(cell).select(pl.when(pl.all() != "").then(pl.all()))
