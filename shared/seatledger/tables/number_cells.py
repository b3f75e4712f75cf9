"""Columns of numbers as people write them."""

import numpy as np
import polars as pl

from seatledger.inputs.arrays import MISSING, Ints, text_column
from seatledger.inputs.numbers import CANONICAL, Numbers, canonical
from seatledger.tables.lookup import Lookup
from seatledger.tables.problems import shown
from seatledger.tables.table import Table


class NumberColumn:
    """Takes a column batch by batch. A cell that is no number is reported and then missing."""

    def __init__(self, table: Table, name: str, remedy: str) -> None:
        self._table, self._name, self._remedy = table, name, remedy
        self._whole: list[pl.Series] = []  # until a batch holds anything but plain integers
        self._written: list[tuple[pl.Series, Ints, pl.Series]] = []  # spellings, codes, rows

    def add(self, cells: pl.Series, rows: pl.Series) -> None:
        whole = cells.cast(pl.Int32, strict=False)
        if not self._written and whole.null_count() == cells.null_count():
            self._whole.append(whole)
        else:
            spellings = cells.drop_nulls().unique().sort()
            self._written.append((spellings, Lookup(spellings).find(cells), rows))

    def finish(self) -> Numbers:
        whole = Numbers.of(pl.concat([pl.Series(dtype=pl.Int32), *self._whole]))
        self._whole.clear()
        if not self._written:
            return whole
        parts = [whole]
        for spellings, codes, rows in self._written:
            numbers = Numbers.of(_canonical(spellings)).take(codes)
            faulty = np.flatnonzero((numbers.codes == MISSING) & (codes != MISSING))
            self._table.problems.add_rows(
                self._table.label,
                f"{self._name} is not a number",
                pl.DataFrame({"row": rows.gather(faulty), "cell": spellings.gather(codes[faulty])}),
                lambda row: f"{self._name} {shown(row['cell'])} is not a number. {self._remedy}",
            )
            parts.append(numbers)
        return Numbers.concat(parts)


def read_numbers(table: Table, rows: pl.DataFrame, name: str, remedy: str) -> Numbers:
    if name not in rows.columns:
        return Numbers.absent(len(rows))
    column = NumberColumn(table, name, remedy)
    column.add(rows[name], rows["row"])
    return column.finish()


def _canonical(spellings: pl.Series) -> pl.Series:
    trimmed = spellings.str.replace(r"^(-?[0-9]+\.[0-9]*[1-9])0+$|^(-?[0-9]+)\.0+$", "$1$2")
    odd = (~trimmed.str.contains(CANONICAL) | (trimmed.str.len_bytes() > 30)).arg_true()
    return trimmed.scatter(odd, text_column(list(map(canonical, spellings.gather(odd)))))
