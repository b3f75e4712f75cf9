"""What every file format is read as: rows of text cells, before any header is known."""

from collections.abc import Iterator, Sequence

import polars as pl

from seatledger.importers.formats.marks import Marks
from seatledger.importers.formats.streams import TextFile
from seatledger.model.text import BLANK

HEAD_ROWS = 60
BATCH_ROWS = 100_000


class Grid:
    label: str  # the file, and the sheet, as messages name them
    sheet: str | None = None
    head: list[list[str]]  # the first rows
    first_row = 1  # the number of `head[0]`; 0 where that holds the columns' own names
    typed = True  # it can store numbers as numbers, and those come with a decimal point
    semicolons = False  # a sign that its numbers may have decimal commas
    marks = Marks()  # only a sheet has any

    @property
    def encoding(self) -> str | None:
        """Of a text file, once it has been read."""
        return None

    def body(self, header: int, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        """Every row below `head[header]`, in batches, with `tidy` cells.

        With a `header` of -1 that is every row. A column is named by its number. Where cells beyond
        the header's width are a fault, they are given as a further column, `beyond`.
        """
        raise NotImplementedError

    def opening(self, header: int) -> list[list[str]]:
        """The first rows below `head[header]`, as they are written."""
        return self.head[header + 1 :]

    def is_text(self, column: int) -> bool:
        """False of a column that may not be readable at all, such as one of photographs."""
        return True

    def has_more_rows_than(self, limit: int) -> bool:
        """Answers without keeping the rows, where they could be too many to keep."""
        return False

    def require_certain(self, ids: pl.Series, table: str) -> None:
        """Raise, or doubt, if these ids might have been decoded wrongly."""


class TextGrid(Grid):
    """Of a text file."""

    _file: TextFile

    def has_more_rows_than(self, limit: int) -> bool:
        return self._file.has_more_lines_than(limit)

    def require_certain(self, ids: pl.Series, table: str) -> None:
        self._file.require_certain(ids, table)

    @property
    def encoding(self) -> str | None:
        return self._file.encoding_read


class Cells(Grid):
    """A grid that lies in memory whole."""

    def __init__(self, file: str, sheet: str, cells: pl.DataFrame, marks: Marks) -> None:
        self.label, self.sheet = f"{file}, sheet {sheet}", sheet
        self._cells, self.marks = cells, marks
        self.head = [list(row) for row in cells.head(HEAD_ROWS).fill_null("").rows()]

    def body(self, header: int, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        rows, nothing = self._cells[header + 1 :], pl.repeat(None, pl.len(), dtype=pl.String)
        cells = {str(at): pl.nth(at) if at < rows.width else nothing for at in columns}
        yield tidy(rows.select(**cells))


def tidy(cells: pl.DataFrame) -> pl.DataFrame:
    """Trimmed and in one Unicode form, with null for an empty cell. `="007"` is the text 007."""
    cell = pl.all().str.strip_chars(BLANK).str.normalize("NFC").str.replace(r'^="(.*)"$', "$1")
    return cells.select(cell).select(pl.when(pl.all() != "").then(pl.all()))


def cells_of(rows: Sequence[Sequence[str | None]], names: Sequence[object]) -> pl.DataFrame:
    return pl.DataFrame(rows, dict.fromkeys(map(str, names), pl.String), orient="row")


def number_text(number: float) -> str:
    """As a spreadsheet shows it. Past 15 digits, its form gives away that digits were lost."""
    return f"{number:.15G}"
