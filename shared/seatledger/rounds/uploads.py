"""One table from a file into an open round. The file's rows replace only what they speak of."""

from collections.abc import Collection
from functools import partial

from seatledger.errors import ForbiddenError, InputError
from seatledger.ledger import imports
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
        reader.problems.require_none()
        return intake.declare(round, programs, actor)
    if name == "students":
        students = read_students(reader.table(name, "score", *region), scope)
        if len(students.lottery.levels):
            raise InputError("This round's lottery is committed to. Remove the column lottery.")
        reader.problems.require_none()
        return intake.record(round, partial(imports.put_students, table=students), actor)
    known = rosters_of(intake.so_far(round), discreet=own_programs is not None)
    if name == "preferences":
        choices, inline = reader.lists(*known)
        reader.problems.require_none()
        with intake.ledger.transaction():
            if inline is not None:
                intake.record(
                    round, partial(imports.put_priorities, table=inline.of_listed()), actor
                )
            return intake.record(
                round, partial(imports.put_choices, table=choices.of_applicants()), actor
            )
    priorities = read_priorities(reader.table(name), *known).of_listed()
    for program in priorities.programs.filter(priorities.orders.is_not_null()):
        if own_programs is not None and program not in own_programs:
            raise ForbiddenError(f"Program {program} is not yours. Remove its rows.")
    reader.problems.require_none()
    return intake.record(round, partial(imports.put_priorities, table=priorities), actor)
