"""One table from a file into an open round. The file's rows replace only what they speak of."""

from collections.abc import Collection
from functools import partial

from seatledger.errors import ConflictError, ForbiddenError, InputError, some_of
from seatledger.inputs.model import Priorities
from seatledger.ledger import imports
from seatledger.ledger.chunks import get_table
from seatledger.ledger.events import PrioritiesSubmitted
from seatledger.ledger.ledger import Row
from seatledger.rounds.intake import Intake
from seatledger.tables.ids import rosters_of
from seatledger.tables.pairs import read_priorities
from seatledger.tables.reading import Reader
from seatledger.tables.rosters import read_programs, read_students
from seatledger.terms import Scope


def upload(
    intake: Intake,
    round: str,
    name: str,
    reader: Reader,
    actor: str,
    own_programs: Collection[str] | None = None,
) -> Row:
    """`own_programs` confines a file of priorities to those programs."""
    scope = intake.opened(round).scope
    region = ["region"] * (scope is Scope.REGIONAL)
    if name == "programs":
        programs = read_programs(reader.table(name, *region), scope)
        _require_sound(reader)
        return intake.declare(round, programs, actor)
    if name == "students":
        students = read_students(reader.table(name, "score", *region), scope)
        if len(students.lottery.levels):
            raise InputError("This round's lottery is committed to. Remove the column lottery.")
        if reader.has_lists():
            reader.problems.note(
                "The choices in this file count once it is uploaded as preferences."
            )
        _require_sound(reader)
        return intake.record(round, partial(imports.put_students, table=students), actor)
    known = rosters_of(intake.so_far(round), discreet=own_programs is not None)
    if name == "preferences":
        choices, inline = reader.lists(*known)
        reader.problems.require_none()
        with intake.ledger.transaction():
            if inline is not None:
                for program in _ranked_again(intake, round, inline.of_listed()):
                    raise ConflictError(
                        f"Program {program} has priorities already, which this file's would "
                        "replace whole. Upload the lists alone, and then the complete priorities."
                    )
                intake.record(
                    round, partial(imports.put_priorities, table=inline.of_listed()), actor
                )
            return intake.record(round, partial(imports.put_choices, table=choices), actor)
    priorities = read_priorities(reader.table(name), *known).of_listed()
    for program in priorities.programs.filter(priorities.orders.is_not_null()):
        if own_programs is not None and program not in own_programs:
            raise ForbiddenError(f"Program {program} is not yours. Remove its rows.")
    reader.problems.require_none()
    if not len(priorities.program):
        raise InputError("The file ranks nobody. Send one with at least one row.")
    if again := _ranked_again(intake, round, priorities):
        reader.problems.note(
            f"This replaces the whole earlier list of {some_of(again, len(again))}."
        )
    return intake.record(round, partial(imports.put_priorities, table=priorities), actor)


def _require_sound(reader: Reader) -> None:
    """No other table is at hand to tell whether a row that looks like a total is one."""
    for error in reader.problems.suspects.values():
        reader.problems.note(str(error))
    reader.problems.require_none()


def _ranked_again(intake: Intake, round: str, table: Priorities) -> list[str]:
    ranked: set[str] = set()
    for record in intake.ledger.records(round=round, kind="priorities_submitted"):
        assert isinstance(record.event, PrioritiesSubmitted)
        ranked.update(get_table(intake.ledger, record.event.programs).drop_nulls()["program"])
    return sorted(ranked.intersection(table.programs.filter(table.orders.is_not_null())))
