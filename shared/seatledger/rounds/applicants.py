"""One program as its officer sees it. Nothing here says where it stands on anyone's list."""

from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256

import numpy as np
import polars as pl

from seatledger.errors import InputError
from seatledger.ledger.kept import from_kept
from seatledger.ledger.ledger import Ledger
from seatledger.model.arrays import distinct, owners_of, text_column
from seatledger.model.changes import require_known
from seatledger.model.inputs import Inputs, Order
from seatledger.rounds.projection import project
from seatledger.rounds.requirements.policy import by_priorities
from seatledger.rounds.state import Round


@dataclass(frozen=True)
class Applicants:
    seats: pl.DataFrame  # the program's rows
    students: pl.DataFrame  # `student`, `applies` and `value`, of all who apply or are ranked
    order: Order | None  # None while the program has no priorities
    takes_priorities: bool

    @property
    def edition(self) -> str:
        """Differs whenever the program's priorities do."""
        ranked = self.students.drop_nulls("value").select("student", "value").write_csv()
        return sha256(f"{self.order}\n{ranked}".encode()).hexdigest()[:16]


def applicants_of(
    ledger: Ledger, round: Round, programs: Iterable[str]
) -> dict[str, Applicants | InputError]:
    """From one reading of the round. A program that it lacks gets its refusal."""
    inputs, found = project(ledger, round, mapper=from_kept), dict[str, Applicants | InputError]()
    for program in programs:
        try:
            found[program] = _applicants(round, inputs, program)
        except InputError as refusal:
            found[program] = refusal
    return found


def _applicants(round: Round, inputs: Inputs, program: str) -> Applicants:
    choices, priorities = inputs.choices, inputs.priorities
    require_known("program", [program], choices.programs)
    at = choices.programs.index_of(program)
    assert at is not None
    applying = distinct(owners_of(choices.start, np.flatnonzero(choices.program == at)))
    students = pl.DataFrame({"student": choices.ids.gather(applying)}).with_columns(applies=True)
    ranked, order = pl.DataFrame({"student": text_column(), "value": text_column()}), None
    if priorities is not None:
        rows = np.flatnonzero(priorities.program == at)
        ids = priorities.ids.gather(owners_of(priorities.start, rows))
        ranked = pl.DataFrame({"student": ids, "value": priorities.values.take(rows).text()})
        order = priorities.orders[at]
    students = students.join(ranked, "student", "full", coalesce=True)
    return Applicants(
        seats=inputs.programs.filter(program=program),
        students=students.with_columns(pl.col("applies").fill_null(False)).sort("student"),
        order=order,
        takes_priorities=program in by_priorities(round, inputs.programs),
    )
