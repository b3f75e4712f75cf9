"""The commands of offers: a time for answers, tables of answers, and the next phase.

A single answer is taken by `Intake.answer`. `life.finish` seals a phase, as it does any version.
"""

from dataclasses import replace
from datetime import UTC, datetime

import polars as pl

from seatledger.checker.queues import queues_of
from seatledger.errors import ConflictError, InputError
from seatledger.importers.answers import read_answers
from seatledger.importers.ids import Roster
from seatledger.importers.reader import Reader
from seatledger.ledger import events
from seatledger.ledger.ledger import Ledger, Row
from seatledger.ledger.offers import put_answers, put_close
from seatledger.ledger.outcomes import get_outcome
from seatledger.model.inputs import Inputs
from seatledger.model.outcome import RoundOutcome
from seatledger.progress import SILENT, Progress
from seatledger.rounds.answers import answers_of
from seatledger.rounds.gate import Gate
from seatledger.rounds.life import checked_outcome
from seatledger.rounds.projection import project
from seatledger.rounds.queues import put_queues
from seatledger.rounds.requirements import offers
from seatledger.rounds.requirements.stages import require_not_abandoned
from seatledger.rounds.state import load_round


def record_queues(ledger: Ledger, name: str, actor: str) -> None:
    """Of the newest version, unless it has them. Only the first phase is sealed without."""
    round = load_round(ledger, name)
    if round.queues is None:
        outcome = get_outcome(ledger, round.require_seal()[1])
        queues = queues_of(project(ledger, round, round.last_input), round.terms, outcome.results)
        with ledger.transaction():
            if load_round(ledger, name).queues is None:
                Gate(ledger, round.name).append(put_queues(ledger, outcome, queues), actor)


def open_answers(
    ledger: Ledger, name: str, deadline: datetime, actor: str, *, lapses: bool
) -> None:
    """With `lapses`, an offer that has no answer by the close is lost."""
    round = load_round(ledger, name)
    opened = events.AnswersOpened(version=round.version, deadline=deadline, lapses=lapses)
    if round.answering == opened:
        return
    offers.require_opening(round, opened)
    if deadline <= datetime.now(UTC):
        raise InputError(f"The deadline, {deadline.isoformat()}, has passed. Give a later one.")
    record_queues(ledger, name, actor)
    Gate(ledger, round.name).append(opened, actor)


def extend_answers(ledger: Ledger, name: str, deadline: datetime, reason: str, actor: str) -> None:
    with ledger.transaction():
        round = load_round(ledger, name)
        if offers.require_answer_time(round).deadline != deadline:
            extension = events.AnswersExtended(deadline=deadline, reason=reason)
            Gate(ledger, round.name).append(extension, actor)


def close_answers(ledger: Ledger, name: str, actor: str, *, early: bool = False) -> None:
    """Before the deadline it takes `early`, and then no offer lapses."""
    gate = Gate(ledger, load_round(ledger, name).name)
    if gate.past.round.answering:
        offers.lapsing(gate.past, early=False)  # read now, so that writers need not wait for it
    with ledger.transaction():
        past = gate.past
        if past.round.answering is None:
            return
        deadline = past.round.answering.deadline
        in_time = datetime.now(UTC) <= deadline
        if in_time and not early:
            raise ConflictError(
                f"Students may answer until {deadline.isoformat()}. Wait until then, or close "
                "early, in which case no offer lapses."
            )
        lapsed = offers.lapsing(past, early=in_time)
        gate.append(put_close(ledger, lapsed, past.round.version, early=in_time), actor)


class Offers:
    """A round's newest version, and the answers to it. Refuses to act on any later version."""

    def __init__(self, ledger: Ledger, name: str | None) -> None:
        self._ledger, self._gate = ledger, Gate(ledger, load_round(ledger, name).name)
        self.round = self._gate.past.round
        require_not_abandoned(self.round)
        offers.require_offered(self.round, self.round.version)

    def require_next(self, phase: int | None) -> None:
        """So that a command which is given twice does not run two phases."""
        if phase is not None:
            offers.require_phase(self.round, events.PhaseBegun(phase=phase))

    def read(self, reader: Reader) -> pl.DataFrame:
        """Raises `ProblemsError` with every row that cannot be taken."""
        answers = self._gate.past.answers()
        roster = Roster("student", answers.outcome.results.students, "the round", closed=True)
        reader.known.students = roster
        table = reader.table("answers")
        rows = read_answers(table, roster)
        reader.problems.add_rows(
            table.label,
            "impossible answer",
            offers.objections(answers, rows),
            lambda row: f"{row['objection']} Correct the row, or remove it.",
        )
        if not reader.problems.count and not answers.is_news(rows):
            reader.problems.note(f"{table.label} has no keep or decline that is new.")
        reader.require_sound()
        return rows.drop("row")

    def record(self, table: pl.DataFrame, actor: str) -> Row:
        if table.is_empty():
            raise InputError("The file has no answer below its header. Send one that has.")
        with self._ledger.transaction():
            return self._gate.append(put_answers(self._ledger, table, self.round.version), actor)

    def begin(self, table: pl.DataFrame | None, actor: str, phase: int | None = None) -> None:
        """Record any table and the next phase's beginning, all or nothing."""
        with self._ledger.transaction():
            offers.require_offered(self._gate.past.round, self.round.version)
            if table is not None and len(table):
                self.record(table, actor)
            self._gate.append(events.PhaseBegun(phase=phase or self.round.phase + 1), actor)

    def suppose(
        self, table: pl.DataFrame | None, progress: Progress = SILENT
    ) -> tuple[Inputs, RoundOutcome]:
        """The next phase, as if any time for answers ran out now. Records nothing."""
        round = self.round
        answers = answers_of(self._ledger, round, upto=self._gate.past.end)
        if table is not None:
            offers.require_takeable(answers, table)
            answers.take(table)
        if round.answering and round.answering.lapses:
            answers.take(answers.unanswered().with_columns(answer=pl.lit("lapsed")))
        inputs = answers.begun(self._gate.past.inputs(), round)
        outcome = checked_outcome(inputs, round.terms, None, progress)
        outcome = outcome.named(round.name, round.version + 1)
        summary = outcome.summary.model_copy(update={"hypothetical": True})
        return inputs, replace(outcome, summary=summary)
