"""The tables whose rows pair a student with a program: preferences and priorities."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from seatledger import limits
from seatledger.compiling import compiled
from seatledger.inputs.arrays import MISSING, Flags, Ints, take_text, text_column
from seatledger.inputs.model import RANK, SCORE, Choices, Priorities
from seatledger.inputs.numbers import Numbers
from seatledger.tables.ids import Roster
from seatledger.tables.number_cells import NumberColumn
from seatledger.tables.problems import shown
from seatledger.tables.table import Table


@dataclass(frozen=True)
class Pairs:
    """A table's rows in file order, with ids turned into positions."""

    table: Table
    students: Roster
    programs: Roster
    row: pl.Series
    student: Ints
    program: Ints
    values: Numbers

    def lists(self, *, ordered: bool) -> tuple[Ints, Ints, Ints]:
        """Each student's programs and values, by value if `ordered`. Reports repeats."""
        students, programs = len(self.students.ids), len(self.programs.ids)
        start, program, code = _by_student(self.student, self.program, self.values.codes, students)
        self.report(
            "program twice",
            _repeating(start, program, programs),
            "program",
            "student {student} lists program {program} twice (also row {first}). Keep one."
            if ordered
            else "program {program} lists student {student} twice (also row {first}). Keep one.",
        )
        return (start, *_sorted_lists(start, program, code)) if ordered else (start, program, code)

    def report(self, kind: str, students: Flags, column: str, sentence: str) -> None:
        """Report each row of these students that repeats an earlier one's `column`."""
        if not students.any():
            return
        at = np.flatnonzero(np.append(students, False)[self.student])
        rows = pl.DataFrame(
            {
                "row": self.row.gather(at),
                "student": take_text(self.students.ids, self.student[at]),
                "program": take_text(self.programs.ids, self.program[at]),
                "value": self.values.take(at).text(),
            }
        ).drop_nulls(column)
        rows = rows.with_columns(first=pl.col("row").min().over("student", column))
        self.table.problems.add_rows(
            self.table.label,
            kind,
            rows.filter(~pl.struct("student", column).is_first_distinct()),
            lambda row: sentence.format_map({name: shown(cell) for name, cell in row.items()}),
        )


def read_pairs(table: Table, students: Roster, programs: Roster, value: str) -> Pairs:
    nothing = np.empty(0, np.int32)
    rows, student, program = [pl.Series(dtype=pl.UInt32)], [nothing], [nothing]
    values = NumberColumn(table, value, "Write a finite number.")
    for batch in table.batches():
        rows.append(batch["row"])
        student.append(students.find(table, batch))
        program.append(programs.find(table, batch))
        values.add(batch[value], batch["row"])
        table.problems.add_rows(
            table.label,
            f"missing {value}",
            batch.filter(pl.col(value).is_null()),
            lambda _: f"the {value} is empty. Fill it in, or remove the row.",
        )
    return Pairs(
        table,
        students,
        programs,
        pl.concat(rows),
        np.concatenate(student),
        np.concatenate(program),
        values.finish(),
    )


def read_choices(table: Table, students: Roster, programs: Roster) -> Choices:
    pairs = read_pairs(table, students, programs, "rank")
    start, program, rank = pairs.lists(ordered=True)
    pairs.report(
        "tied choices",
        _repeating(start, rank, len(pairs.values.levels)),
        "value",
        "student {student} has two choices at rank {value} (also row {first}). "
        "Give each its own rank.",
    )
    long = np.flatnonzero(np.diff(start) > limits.LIST_LENGTH)
    if len(long):
        rows = pl.DataFrame({"row": pairs.row, "student": pairs.student})
        table.problems.add_rows(
            table.label,
            "list too long",
            rows.filter(pl.col("student").is_in(long.tolist())).unique("student", keep="last"),
            lambda row: (
                f"student {shown(students.ids[row['student']])} lists more than "
                f"{limits.LIST_LENGTH:,} programs, which is the limit. Shorten the list."
            ),
        )
    return Choices(students.ids, programs.ids, start, program)


def read_priorities(table: Table, students: Roster, programs: Roster) -> Priorities:
    order = RANK if RANK in table.columns else SCORE
    pairs = read_pairs(table, students, programs, order)
    start, program, code = pairs.lists(ordered=False)
    orders = text_column([order] * len(programs.ids))
    values = Numbers(pairs.values.levels, code)
    return Priorities(students.ids, programs.ids, orders, start, program, values)


@compiled
def _by_student(student: Ints, program: Ints, code: Ints, students: int) -> tuple[Ints, Ints, Ints]:
    """A counting sort, which leaves out the rows that have a `MISSING` part."""
    start = np.zeros(students + 1, np.int64)
    for row in range(len(student)):
        if min(student[row], program[row], code[row]) != MISSING:
            start[student[row] + 1] += 1
    start = np.cumsum(start)
    cursor = start.copy()
    programs, codes = np.empty(start[-1], np.int32), np.empty(start[-1], np.int32)
    for row in range(len(student)):
        if min(student[row], program[row], code[row]) != MISSING:
            at = cursor[student[row]]
            programs[at], codes[at] = program[row], code[row]
            cursor[student[row]] += 1
    return start, programs, codes


@compiled
def _repeating(start: Ints, items: Ints, distinct: int) -> Flags:
    """Which lists hold an item twice."""
    last_seen_in = np.full(distinct, MISSING, np.int32)
    repeats = np.zeros(len(start) - 1, np.bool_)
    for owner in range(len(start) - 1):
        for at in range(start[owner], start[owner + 1]):
            repeats[owner] |= last_seen_in[items[at]] == owner
            last_seen_in[items[at]] = owner
    return repeats


@compiled
def _sorted_lists(start: Ints, program: Ints, rank: Ints) -> tuple[Ints, Ints]:
    """An insertion sort, as lists are short and mostly in order. Overlong ones get refused."""
    programs, ranks = program.copy(), rank.copy()
    for owner in range(len(start) - 1):
        first = start[owner]
        for row in range(first + 1, min(start[owner + 1], first + limits.LIST_LENGTH)):
            at = row
            while at > first and ranks[at - 1] > rank[row]:
                programs[at], ranks[at] = programs[at - 1], ranks[at - 1]
                at -= 1
            programs[at], ranks[at] = program[row], rank[row]
    return programs, ranks
