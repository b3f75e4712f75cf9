"""Changes to a round's inputs, whether supposed or recorded as a correction."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from seatledger.errors import InputError, NotFoundError, counted
from seatledger.inputs import building
from seatledger.inputs.arrays import MISSING, locate, starts, text_column
from seatledger.inputs.merging import Layers
from seatledger.inputs.model import RANK, Inputs, Priorities
from seatledger.inputs.numbers import Numbers
from seatledger.summary import Model
from seatledger.terms import Scope


class PriorityChange(Model):
    program: str
    student: str
    value: str | None  # a rank or a score, as in the program's list; None takes the student off it


class CapacityChange(Model):
    program: str
    region: str | None
    capacity: int


class Changes(Model):
    """Numbers are canonical text. A score of None takes the score away."""

    scores: dict[str, str | None]
    preferences: dict[str, list[str]]
    priorities: list[PriorityChange]
    capacities: list[CapacityChange]

    def __str__(self) -> str:
        counts = [
            (len(self.scores), "score"),
            (len(self.preferences), "list"),
            (len(self.priorities), "priority value"),
            (len(self.capacities), "seat count"),
        ]
        return ", ".join(counted(number, noun) for number, noun in counts if number)

    @property
    def students(self) -> set[str]:
        return {*self.scores, *self.preferences, *(each.student for each in self.priorities)}

    def then(self, later: "Changes") -> "Changes":
        return Changes(
            scores=self.scores | later.scores,
            preferences=self.preferences | later.preferences,
            priorities=self.priorities + later.priorities,
            capacities=self.capacities + later.capacities,
        )

    def of_student(self, student: str) -> "Changes":
        return Changes(
            scores={student: self.scores[student]} if student in self.scores else {},
            preferences={student: self.preferences[student]} if student in self.preferences else {},
            priorities=[each for each in self.priorities if each.student == student],
            capacities=self.capacities,
        )


def changed(inputs: Inputs, changes: Changes, scope: Scope) -> Inputs:
    """Raises for a student or program that the round does not have."""
    require_known("student", changes.students, inputs.students.ids)
    programs = {program for listed in changes.preferences.values() for program in listed}
    programs |= {each.program for each in changes.priorities}
    programs |= {each.program for each in changes.capacities}
    require_known("program", programs, inputs.choices.programs)
    layers = Layers([inputs.programs], [inputs.students], [inputs.choices])
    layers.programs += [_seats(inputs.programs, each, scope) for each in changes.capacities]
    if changes.scores:
        layers.students.append(building.students_of(changes.scores))
    if changes.preferences:
        layers.choices.append(building.choices_of(changes.preferences))
    priorities = _patched(inputs.priorities, changes) if changes.priorities else inputs.priorities
    return replace(layers.merged(scope), priorities=priorities)


def require_known(noun: str, names: Iterable[str], known: pl.Series) -> None:
    wanted = text_column(sorted(names))
    for name in wanted.filter(locate(known, wanted) == MISSING):
        raise NotFoundError(f"The round has no {noun} {name}. Check the id.")


def _seats(programs: pl.DataFrame, change: CapacityChange, scope: Scope) -> pl.DataFrame:
    rows = programs.filter(pl.col("program") == change.program)
    if scope is Scope.REGIONAL and change.region is not None:
        own = rows.filter(pl.col("region") == change.region)
        rows = own if len(own) else rows[:1].with_columns(region=pl.lit(change.region))
    if len(rows) > 1:
        raise InputError(
            f"Program {change.program} has seats in several regions. Say which region's to change."
        )
    return rows.with_columns(capacity=pl.lit(change.capacity, pl.Int64))


def _patched(table: Priorities | None, changes: Changes) -> Priorities:
    if table is None:
        raise InputError("This round has no priorities: programs rank by score. Change the score.")
    patch = pl.DataFrame(
        [(each.student, each.program, each.value) for each in changes.priorities],
        dict.fromkeys(["student", "program", "value"], pl.String),
        orient="row",
    )
    patch = patch.unique(["student", "program"], keep="last").sort("student", "program")
    student, program = locate(table.ids, patch["student"]), locate(table.programs, patch["program"])
    keep, lengths = np.ones(len(table.program), np.bool_), np.diff(table.start)
    for owner, listing in zip(student, program, strict=True):
        own = slice(table.start[owner], table.start[owner + 1])
        replaced = table.program[own] == listing
        keep[own] &= ~replaced
        lengths[owner] -= replaced.sum()
    added = np.flatnonzero(patch["value"].is_not_null().to_numpy())
    at = starts(lengths)[student[added]]
    np.add.at(lengths, student[added], 1)
    values = Numbers.concat([table.values, Numbers.of(patch["value"].gather(added))])
    old, new = np.split(values.codes, [len(keep)])
    return replace(
        table,
        orders=table.orders.fill_null(RANK),
        start=starts(lengths),
        program=np.insert(table.program[keep], at, program[added]),
        values=Numbers(values.levels, np.insert(old[keep], at, new)),
    )
