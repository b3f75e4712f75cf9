"""An outcome's results, and the files that they are written as."""

import io
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Self

import numpy as np
import polars as pl

from seatledger.inputs.arrays import Ints, take, text_column
from seatledger.summary import Summary
from seatledger.terms import INELIGIBLE, REJECTED, status_of

_FORMULA = r"^[=+\-@']"


@dataclass(frozen=True)
class Results:
    """Each student's `choice`, as in `terms`, and `seat`, a row of `cutoffs` or `MISSING`.

    Where earlier seats are protected, `by_rule` is the choice that the rule alone gives.
    """

    students: pl.Series
    choice: Ints
    seat: Ints
    cutoffs: pl.DataFrame
    by_rule: Ints | None = None

    def programs(self) -> pl.Series:
        return take(self.cutoffs["program"], self.seat)

    def only(self, rows: Ints) -> "Results":
        return Results(self.students.gather(rows), self.choice[rows], self.seat[rows], self.cutoffs)

    def columns(self) -> pl.DataFrame:
        protected = {} if self.by_rule is None else {"by_rule": self.by_rule}
        return pl.DataFrame({"choice": self.choice, "seat": self.seat, **protected})

    def table(self) -> pl.DataFrame:
        statuses = text_column([status_of(choice) for choice in (INELIGIBLE, REJECTED, 1)])
        return pl.DataFrame(
            {
                "student": self.students,
                "status": statuses.gather(np.sign(self.choice) + 1),
                "program": self.programs(),
                "choice": self.choice,
            }
        ).with_columns(pl.when(pl.col("choice") > 0).then("choice"))

    def published_cutoffs(self) -> pl.DataFrame:
        return self.cutoffs.drop("ranked", "last_student")

    @cached_property
    def csv(self) -> bytes:
        cutoffs = self.cutoffs.with_columns(_guarded(self.cutoffs["program"]))
        return to_csv(replace(self, cutoffs=cutoffs).table(), "student")

    @cached_property
    def digest(self) -> str:
        return sha256(self.csv).hexdigest()

    def equals(self, other: "Results") -> bool:
        return (
            self.students.equals(other.students)
            and self.columns().equals(other.columns())
            and self.cutoffs.equals(other.cutoffs)
        )


@dataclass(frozen=True)
class RoundOutcome:
    results: Results
    summary: Summary

    def named(self, round: str, version: int) -> Self:
        summary = self.summary.model_copy(update={"round": round, "version": version})
        return replace(self, summary=summary)

    def files(self) -> dict[str, bytes]:
        """The summary comes last, so that a folder which has it has the others too."""
        cutoffs = self.results.published_cutoffs()
        return {
            "assignments.csv": self.results.csv,
            "cutoffs.csv": to_csv(cutoffs, "program", "region"),
            "summary.json": self.summary.model_dump_json(indent=2).encode() + b"\n",
        }


def to_csv(table: pl.DataFrame, *text: str) -> bytes:
    """A leading `'` keeps a spreadsheet from taking a cell of the `text` columns for a formula."""
    file = io.BytesIO()
    table.with_columns(_guarded(table[name]) for name in text).write_csv(file)
    return file.getvalue()


def _guarded(cells: pl.Series) -> pl.Series:
    risky = cells.str.contains(_FORMULA).arg_true()
    return cells.clone().scatter(risky, "'" + cells.gather(risky)) if len(risky) else cells
