"""Columns of ids: those that declare students or programs, and those that refer to them."""

import re
from functools import cached_property

import numpy as np
import polars as pl

from seatledger import limits
from seatledger.importers.cells.lookup import Lookup
from seatledger.importers.cells.packed import PackedIds
from seatledger.importers.cells.suggestions import DATE, ERROR, SCIENTIFIC, Suggestions, damage
from seatledger.importers.problems import shown
from seatledger.importers.reading import offered, remedy
from seatledger.importers.shapes.footers import suspect_totals
from seatledger.importers.table import Table
from seatledger.model.arrays import MISSING, Ints
from seatledger.model.inputs import Inputs

_NOTHING = r"(?i)\W+|0|x|no(ne)?|n/?a|nil|null|no (choice|preference)"
_AS_NUMBER = r"^([0-9]+)\.0+$"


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
    rows = undamaged(table, rows, noun)
    if table.header.table == f"{noun}s" and not table.header.options.last_row:
        suspect_totals(rows, noun, table.label, table.problems)
    require_short(table, rows, noun, limits.ID_LENGTH)
    if not (len(key) == 1 and rows[noun].is_sorted()):
        rows = rows.sort(key, maintain_order=True)
    again = rows.select(pl.all_horizontal(pl.col(key).eq_missing(pl.col(key).shift()))).to_series()
    if again.any():
        if noun == "student" and table.may_be_resubmitted:
            last = remedy("to keep each student's last row", table.name, keep_last_submission=True)
            hint = f"{hint}. {offered(last).removesuffix('.')}"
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


def undamaged(table: Table, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """A column of ids that are all like `12.0` was stored as numbers. Other damage is reported."""
    ids = rows[column]
    if ids.count() and ids.str.contains(_AS_NUMBER).all():
        return rows.with_columns(ids.str.replace(_AS_NUMBER, "$1"))
    table.problems.add_rows(
        table.label,
        "damaged id",
        rows.filter(ids.str.contains(f"{SCIENTIFIC}|{DATE}|{ERROR}")),
        lambda row: f"{column} {shown(row[column])} {damage(row[column])}",
    )
    return rows


class Roster:
    """The known students, or the known programs.

    A `discreet` one never names an id of its own, and nobody can be added to a `closed` one.
    """

    def __init__(
        self,
        noun: str,
        ids: pl.Series,
        source: str,
        *,
        discreet: bool = False,
        closed: bool = False,
    ) -> None:
        self.noun, self.ids, self._source, self._closed = noun, ids, source, closed
        self._suggestions = None if discreet else Suggestions(ids)

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self.ids)

    @cached_property
    def packed(self) -> PackedIds | None:
        return PackedIds.of(self.ids)

    def positions(self, cells: pl.Series) -> Ints:
        found = self._lookup.find(cells)
        if len(found) and found.min() == MISSING:
            again = np.flatnonzero(found == MISSING)
            found[again] = self._lookup.find(cells.gather(again).str.replace(_AS_NUMBER, "$1"))
        return found

    def holds(self, cells: pl.Series) -> pl.Series:
        return pl.Series(self.positions(cells) != MISSING)

    def find(self, table: Table, batch: pl.DataFrame) -> Ints:
        """Each row's position among the ids, or `MISSING`, which is also reported."""
        found, problems = self.positions(batch[self.noun]), table.problems
        if len(found) and found.min() == MISSING:
            unknown = batch.filter(found == MISSING)
            named = (each for each in problems.left_out[self.noun] if each in unknown[self.noun])
            problems.real.update((self.noun, each) for each in named)
            problems.add_rows(
                table.label,
                f"unknown {self.noun}",
                unknown,
                lambda row: self._why(row[self.noun], table),
            )
        return found

    def advice(self, cell: str) -> str:
        return (self._suggestions and self._suggestions.advice(cell, self._source)) or ""

    def _why(self, cell: str | None, table: Table) -> str:
        if not cell:
            return f"the {self.noun} is empty. Fill it in, or remove the row."
        if harm := damage(cell):
            return f"{self.noun} {shown(cell)} {harm}"
        advice = self.advice(cell)
        if self.noun == "program" and re.fullmatch(_NOTHING, cell):
            advice = offered(table.header.blanking("if it means no choice", [cell]))
        if not advice:
            advice = "Correct the id." if self._closed else "Add it there, or correct the id."
        return f"{self.noun} {shown(cell)} is not in {self._source}. {advice}"


def rosters_of(inputs: Inputs) -> tuple[Roster, Roster]:
    """Of a round that takes no further student or program."""
    return (
        Roster("student", inputs.students.ids, "the round", closed=True),
        Roster("program", inputs.choices.programs, "the round", closed=True),
    )
