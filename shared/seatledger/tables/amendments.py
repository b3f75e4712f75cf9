"""Changes to a round, from tables that hold only the changed rows, or from typed flags."""

from collections.abc import Sequence

from seatledger import limits
from seatledger.errors import InputError
from seatledger.inputs.arrays import locate, take
from seatledger.inputs.changes import CapacityChange, Changes, PriorityChange
from seatledger.inputs.model import RANK, SCORE, Inputs
from seatledger.inputs.numbers import canonical
from seatledger.inputs.text import require_list, require_text
from seatledger.matching.lottery import untied
from seatledger.tables.ids import declared, rosters_of
from seatledger.tables.number_cells import read_numbers
from seatledger.tables.problems import TableError
from seatledger.tables.reading import Reader
from seatledger.tables.rosters import read_programs, read_students
from seatledger.tables.table import Table
from seatledger.terms import Scope, Terms


def read_changes(reader: Reader, inputs: Inputs, terms: Terms) -> Changes:
    """A student's rows in `preferences` replace the whole list. Other rows replace one value."""
    if not any(map(reader.has, ("programs", "students", "preferences", "priorities"))):
        raise InputError(
            "The changes hold no table. Name the file or sheet after the table that it changes: "
            "programs, students, preferences or priorities."
        )
    students, programs = rosters_of(inputs)
    changes = Changes(scores={}, preferences={}, priorities=[], capacities=[])
    with reader.problems.noting():
        if reader.has("students"):
            table = reader.table("students", *["score"] * (not reader.has_lists()))
            changes.scores.update(_scores(table, inputs))
    with reader.problems.noting():
        if reader.has_lists():
            lists, inline = reader.lists(students, programs)
            if inline is not None:
                raise InputError("Give changed priorities in a table of their own, priorities.")
            lists = untied(lists, terms.seed)
            names = lists.programs.gather(lists.program).to_list()
            for student, first, end in zip(lists.ids, lists.start, lists.start[1:], strict=False):
                changes.preferences[student] = names[first:end]
    with reader.problems.noting():
        if reader.has("priorities"):
            changes.priorities.extend(_priorities(reader.table("priorities"), inputs))
    with reader.problems.noting():
        if reader.has("programs"):
            table = reader.table("programs")
            seats = read_programs(
                table, terms.scope if "region" in table.columns else Scope.NATIONAL
            )
            programs.find(table, table.whole().drop_nulls("program"))
            reader.problems.require_none()
            changes.capacities.extend(
                CapacityChange(**row) for row in seats.drop("name").to_dicts()
            )
    for source in reader.unread():
        reader.problems.note(f"{source} is not named after a table, so it changes nothing.")
    reader.problems.require_none()
    return changes


def _scores(table: Table, inputs: Inputs) -> dict[str, str | None]:
    given, known = read_students(table, Scope.NATIONAL), inputs.students
    rosters_of(inputs)[0].find(table, table.whole().drop_nulls("student"))
    table.problems.require_none()
    at = locate(known.ids, given.ids)
    for name, new, old in [
        ("region", given.regions, take(known.regions, at)),
        ("lottery", given.lottery.text(), known.lottery.take(at).text()),
    ]:
        for student in given.ids.filter(new.is_not_null() & new.ne_missing(old)):
            sentence = f"the {name} of student {student} cannot be changed. Remove that column."
            raise TableError(table.label, "unchangeable", sentence)
    return (
        dict(zip(given.ids, given.scores.text(), strict=True)) if "score" in table.columns else {}
    )


def _priorities(table: Table, inputs: Inputs) -> list[PriorityChange]:
    order = RANK if RANK in table.columns else SCORE
    rows = declared(table, table.whole(), ["student", "program"])
    students, programs = rosters_of(inputs)
    listing = programs.find(table, rows)
    rows = rows.with_columns(
        student=take(students.ids, students.find(table, rows)),
        program=take(programs.ids, listing),
    ).drop_nulls(["student", "program"])
    if (
        inputs.priorities
        and (inputs.priorities.orders.fill_null(RANK)[listing[listing >= 0]] != order).any()
    ):
        other = SCORE if order == RANK else RANK
        raise TableError(
            table.label, "wrong column", f"the round has {other}s. Give a column {other}."
        )
    values = read_numbers(table, rows, order, "Write a number, or nothing to unlist the student.")
    return [
        PriorityChange(program=program, student=student, value=value)
        for program, student, value in zip(
            rows["program"], rows["student"], values.text(), strict=True
        )
    ]


def parse_changes(
    inputs: Inputs,
    scores: Sequence[str],
    preferences: Sequence[str],
    priorities: Sequence[str],
    capacities: Sequence[str],
) -> Changes:
    programs = set(inputs.choices.programs)
    changes = Changes(scores={}, preferences={}, priorities=[], capacities=[])
    for flag in scores:
        student, value = _split(flag, "--score", "STUDENT=VALUE")
        changes.scores[student] = _number(value, f"--score {flag}")
    for flag in preferences:
        student, value = _split(flag, "--preferences", "STUDENT=PROGRAM,PROGRAM")
        listed = [program.strip() for program in value.split(",") if program.strip()]
        changes.preferences[student] = require_list(listed, f"--preferences {flag}")
    for flag in priorities:
        pair, value = _split(flag, "--priority", "PROGRAM:STUDENT=VALUE")
        program, student = _after_program(pair, ":", programs)
        if not student:
            raise InputError(f"--priority {flag} names no student. Write PROGRAM:STUDENT=VALUE.")
        number = _number(value, f"--priority {flag}")
        changes.priorities.append(PriorityChange(program=program, student=student, value=number))
    for flag in capacities:
        where, value = _split(flag, "--capacity", "PROGRAM=SEATS or PROGRAM@REGION=SEATS")
        program, region = _after_program(where, "@", programs)
        seats = canonical(value) or ""
        if not seats.isdigit() or int(seats) > limits.CAPACITY:
            raise InputError(f"--capacity {flag}: write a whole number of seats, 0 or more.")
        changes.capacities.append(
            CapacityChange(program=program, region=region or None, capacity=int(seats))
        )
    return changes


def _split(flag: str, option: str, form: str) -> tuple[str, str]:
    subject, equals, value = require_text(flag, option, 10**6).rpartition("=")
    if not equals or not subject:
        raise InputError(f"{option} {flag} is incomplete. Write {form}.")
    return subject.strip(), value.strip()


def _after_program(text: str, mark: str, programs: set[str]) -> tuple[str, str]:
    """A program's id may itself hold the mark, so the longest known one counts."""
    for end in reversed([at for at, each in enumerate(text + mark) if each == mark]):
        if text[:end] in programs:
            return text[:end], text[end + 1 :]
    return text.partition(mark)[::2]


def _number(value: str, place: str) -> str | None:
    if value and canonical(value) is None:
        raise InputError(f"{place}: {value} is not a number. Write one as in 412.5, or nothing.")
    return canonical(value)
