"""Columns of ids: those that declare students or programs, and those that refer to them."""

import polars as pl

from seatledger import limits
from seatledger.inputs.arrays import MISSING, Ints
from seatledger.inputs.model import Inputs
from seatledger.tables.lookup import Lookup
from seatledger.tables.problems import shown
from seatledger.tables.table import Table


def declared(table: Table, rows: pl.DataFrame, key: list[str], hint: str = "") -> pl.DataFrame:
    """The rows with a usable, unrepeated `key`, sorted by it. The others become problems."""
    noun, report = key[0], table.problems.add_rows
    for column in key:
        report(
            table.label,
            "missing id",
            rows.filter(pl.col(column).is_null()),
            lambda _, column=column: f"the {column} is empty. Fill it in, or remove the row.",  # type: ignore[misc]
        )
    rows = rows.drop_nulls(key)
    require_short(table, rows, noun, limits.ID_LENGTH)
    if not (len(key) == 1 and rows[noun].is_sorted()):
        rows = rows.sort(key, maintain_order=True)
    again = rows.select(pl.all_horizontal(pl.col(key).eq_missing(pl.col(key).shift()))).to_series()
    if again.any():
        report(
            table.label,
            "repeated id",
            rows.with_columns(first=pl.col("row").min().over(key)).filter(again),
            lambda row: (
                f"{noun} {shown(row[noun])} appears twice (also row {row['first']}). "
                f"Keep one{hint}."
            ),
        )
        return rows.filter(~again)
    return rows


def require_short(table: Table, rows: pl.DataFrame, column: str, longest: int) -> None:
    table.problems.add_rows(
        table.label,
        "too long",
        rows.filter(pl.col(column).str.len_chars() > longest),
        lambda row: f"{column} {shown(row[column])} is over {longest} characters. Shorten it.",
    )


class Roster:
    """The known students, or the known programs."""

    def __init__(self, noun: str, ids: pl.Series, source: str) -> None:
        self.noun, self.ids, self._source = noun, ids, source
        self._lookup = Lookup(ids)

    def find(self, table: Table, batch: pl.DataFrame) -> Ints:
        """Each row's position among the ids, or `MISSING`, which is also reported."""
        found = self._lookup.find(batch[self.noun])
        if len(found) and found.min() == MISSING:
            unknown = batch.filter(found == MISSING)
            table.problems.add_rows(
                table.label, f"unknown {self.noun}", unknown, lambda row: self._why(row[self.noun])
            )
        return found

    def _why(self, cell: str | None) -> str:
        if cell is None:
            return f"the {self.noun} is empty. Fill it in, or remove the row."
        return (
            f"{self.noun} {shown(cell)} is not in {self._source}. Add it there, or correct the id."
        )


def rosters_of(inputs: Inputs) -> tuple[Roster, Roster]:
    return (
        Roster("student", inputs.students.ids, "the round"),
        Roster("program", inputs.choices.programs, "the round"),
    )
