"""A grid whose header has been found: named columns and numbered rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from seatledger.tables.grid import Grid
from seatledger.tables.problems import Problems, TableError, shown


@dataclass(frozen=True)
class Table:
    grid: Grid
    columns: dict[str, int]
    problems: Problems

    @property
    def label(self) -> str:
        return self.grid.label

    def batches(self) -> Iterator[pl.DataFrame]:
        """The rows that are not empty, each with its `row` number as an editor shows it."""
        row = 2
        for cells in self.grid.body(0, list(self.columns.values())):
            named = cells.rename({str(at): name for name, at in self.columns.items()})
            batch = named.with_row_index("row", row)
            row += len(batch)
            self.problems.add_rows(
                self.label,
                "too many cells",
                batch.filter(pl.col("beyond").is_not_null()),
                lambda row: (
                    f"the cell {shown(row['beyond'])} lies beyond the header. "
                    "Remove it, or put quotes around a cell that holds the separator."
                ),
            )
            yield batch.drop("beyond").filter(~pl.all_horizontal(pl.col(*self.columns).is_null()))

    def whole(self) -> pl.DataFrame:
        schema = {"row": pl.UInt32, **dict.fromkeys(self.columns, pl.String)}
        return pl.concat([pl.DataFrame(schema=schema), *self.batches()], rechunk=True)


def open_table(
    grids: Sequence[Grid], required: Sequence[str], optional: Sequence[str], problems: Problems
) -> Table:
    def columns(grid: Grid) -> dict[str, int]:
        header = [cell.strip().lower() for cell in next(iter(grid.head), [])]
        return {name: header.index(name) for name in (*required, *optional) if name in header}

    grid = max(grids, key=lambda grid: len(columns(grid)))
    for name in required:
        if name not in columns(grid):
            raise TableError(grid.label, "missing column", f"there is no column {name}. Add it.", 1)
    return Table(grid, columns(grid), problems)
