"""What the ledger holds of one student or one program."""

import numpy as np
import polars as pl
from pydantic import Field

from seatledger.errors import NotFoundError
from seatledger.ledger import events
from seatledger.ledger.blocks import get_blocks
from seatledger.ledger.kept import from_kept
from seatledger.ledger.ledger import Ledger, Row
from seatledger.ledger.outcomes import get_outcome
from seatledger.model.arrays import distinct, owners_of
from seatledger.model.changes import require_known
from seatledger.model.frozen import Model, unless_empty
from seatledger.model.terms import status_of
from seatledger.rounds.projection import project
from seatledger.rounds.standing import standing_rankings
from seatledger.rounds.state import Round


class StudentResult(Model):
    round: str
    version: int
    student: str
    status: str
    program: str | None
    choice: int | None
    quota: str | None = Field(None, exclude_if=unless_empty)


class StudentEntry(Model):
    score: str | None
    region: str | None
    programs: list[str]
    quotas: list[str | None]  # beside the programs
    groups: list[str]
    subjects: dict[str, str]


def as_published(round: Round) -> Round:
    """The version that students may see. Says the same whether or not there is a seal yet."""
    if round.published is None:
        raise NotFoundError(f"The results of round {round.name} are not published yet.")
    return round.at_version(round.published)


def result_of(ledger: Ledger, round: Round, student: str) -> StudentResult:
    results = get_outcome(ledger, round.require_seal()[1], student).results
    if results.students.is_empty():
        raise NotFoundError(f"Round {round.name} has no student {student}. Check the id.")
    choice, seat = int(results.choice[0]), int(results.seat[0])
    return StudentResult(
        round=round.name,
        version=round.version,
        student=student,
        status=status_of(choice),
        program=results.cutoffs["program"][seat] if choice > 0 else None,
        choice=choice if choice > 0 else None,
        quota=results.cutoffs.row(seat, named=True).get("quota") if choice > 0 else None,
    )


def entry_of(ledger: Ledger, round: Round, student: str) -> StudentEntry:
    """The score and the list that count now. Both are empty for a student who is not known yet."""
    inputs = project(ledger, round, student=student, priorities=False)
    students, choices = inputs.students, inputs.choices
    groups = None if students.groups is None else next(iter(students.groups), None)
    return StudentEntry(
        score=next(iter(students.scores.text()), None),
        region=next(iter(students.regions), None),
        programs=choices.programs.gather(choices.program).to_list(),
        quotas=choices.quota_names(),
        groups=groups.split("|") if groups else [],
        subjects={
            name: value
            for name, numbers in students.subjects.items()
            for value in numbers.text().drop_nulls()
        },
    )


def last_submission(ledger: Ledger, round: Round, student: str) -> Row | None:
    """The student's newest, unless a file of lists has replaced it."""
    removed = round.retracted.students.get(student, 0)
    own = ledger.rows(round=round.name, subject=events.of_student(student), after=removed)
    last = next(reversed([row for row in own if row.kind in events.SUBMISSIONS]), None)
    for position, file in round.standing(events.PreferencesImported):
        if last and position > last.position and len(get_blocks(ledger, file.blocks, student).ids):
            return None
    return last


def ranking_programs(ledger: Ledger, round: Round, upto: int | None = None) -> set[str]:
    """Those that have sent priorities, if only an empty list."""
    return set().union(*(programs for _, programs in standing_rankings(ledger, round, upto)))


def applicants_to(ledger: Ledger, round: Round, program: str) -> list[str]:
    """In id order. It does not say where on their lists the program stands."""
    choices = project(ledger, round, priorities=False, mapper=from_kept).choices
    require_known("program", [program], choices.programs)
    applications = np.flatnonzero(choices.program == choices.programs.index_of(program))
    return choices.ids.gather(distinct(owners_of(choices.start, applications))).to_list()


def admitted_to(ledger: Ledger, round: Round, program: str) -> list[str]:
    results = get_outcome(ledger, round.require_seal()[1]).results
    require_known("program", [program], results.cutoffs["program"].unique(maintain_order=True))
    return results.students.filter(results.programs() == program).to_list()


def programs_on_offer(ledger: Ledger, round: Round) -> pl.DataFrame:
    return project(ledger, round, student="", priorities=False).programs
