"""The four tables of a round. Ids are sorted by their UTF-8 bytes and appear once."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import polars as pl

from seatledger.model.arrays import MISSING, Flags, Ints
from seatledger.model.numbers import Numbers
from seatledger.model.phases import Phase
from seatledger.model.policy import SCORE_COLUMN, Policy

PROGRAM_COLUMNS = pl.Schema(
    {"program": pl.String, "region": pl.String, "capacity": pl.Int64, "name": pl.String}
)

Order = Literal["rank", "score"]
RANK: Order = "rank"  # the lowest value goes first
SCORE: Order = "score"  # the highest value goes first


@dataclass(frozen=True)
class Students:
    """A table is silent on the `groups` and `subjects` that it lacks.

    A cell of `groups` has the names sorted and joined by `|`. `subjects` includes tie-breakers.
    """

    ids: pl.Series
    scores: Numbers
    regions: pl.Series
    lottery: Numbers
    groups: pl.Series | None = None
    subjects: dict[str, Numbers] = field(default_factory=dict)
    silent_on_scores: bool = False

    def column(self, subject: str) -> Numbers:
        if subject == SCORE_COLUMN:
            return self.scores
        return self.subjects.get(subject) or Numbers.absent(len(self.ids))


@dataclass(frozen=True)
class Choices:
    """Each student's list, best first, as positions in `programs`.

    `tied` marks each choice that ties with the one before it, until the lottery has broken that;
    from then on `drawn` does. `quota` is the one of `quotas` that a choice names, or `MISSING`.
    """

    ids: pl.Series
    programs: pl.Series
    start: Ints
    program: Ints
    tied: Flags | None = None
    drawn: Flags | None = None
    quotas: tuple[str, ...] = ()
    quota: Ints | None = None  # None if no choice names one

    def quota_names(self) -> list[str | None]:
        if self.quota is None:
            return [None] * len(self.program)
        return [None if at == MISSING else self.quotas[at] for at in self.quota.tolist()]

    def of_students(self, kept: Ints) -> "Choices":
        """Silent on the other students, whose lists must be empty."""
        return replace(self, ids=self.ids.gather(kept), start=_starts_of(self.start, kept))


@dataclass(frozen=True)
class Priorities:
    """For each student, the programs that list the student and the value that each gives.

    `orders` holds `RANK` or `SCORE` for each program, or null where the table is silent on it.
    """

    ids: pl.Series
    programs: pl.Series
    orders: pl.Series
    start: Ints
    program: Ints
    values: Numbers

    def orders_in_use(self) -> dict[str, Order]:
        """The order of each program that lists somebody."""
        listing = np.flatnonzero(np.bincount(self.program, minlength=len(self.programs)))
        return dict(zip(self.programs.gather(listing), self.orders.gather(listing), strict=True))

    def of_listed(self) -> "Priorities":
        """Silent on the programs that list nobody, and without the students whom nobody lists."""
        listing = np.bincount(self.program, minlength=len(self.programs)) > 0
        kept = np.flatnonzero(np.diff(self.start))
        orders = self.orders.clone().scatter(np.flatnonzero(~listing), None)
        return replace(
            self, ids=self.ids.gather(kept), start=_starts_of(self.start, kept), orders=orders
        )


@dataclass(frozen=True)
class Inputs:
    """All that an outcome depends on, but for the rule, the scope and the seed.

    The tables share one list of students and one of programs. `programs` has `PROGRAM_COLUMNS`,
    sorted by program and region, and under a policy those of `program_columns.py`. The `quotas` of
    the choices are the policy's.
    """

    programs: pl.DataFrame
    students: Students
    choices: Choices
    priorities: Priorities | None
    policy: Policy | None = None
    phase: Phase | None = None  # None for the first

    @property
    def size(self) -> int:
        """The choices on all lists."""
        return len(self.choices.program)


InputTable = pl.DataFrame | Students | Choices | Priorities  # the data frame holds the programs


def program_ids(programs: pl.DataFrame) -> pl.Series:
    return programs["program"].unique().sort()


def _starts_of(start: Ints, kept: Ints) -> Ints:
    return np.append(start[kept], start[-1])
