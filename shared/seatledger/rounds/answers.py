"""A round's answers, folded into where each student stands.

Answers are given to the last version of a phase, and the next phase begins with them. `decline`
and a lapse stand for good. `keep` and `wait` stand for as long as the student has the program that
they had when they answered, so an answer never covers a seat that the student has not seen.
"""

from collections.abc import Iterator
from enum import IntEnum
from heapq import merge

import numpy as np
import polars as pl

from seatledger.ledger import events
from seatledger.ledger.events import Record
from seatledger.ledger.ledger import Ledger
from seatledger.ledger.offers import get_rows
from seatledger.ledger.outcomes import get_outcome
from seatledger.ledger.ranges import Mapper, on_threads
from seatledger.model.arrays import MISSING, Ints, locate
from seatledger.model.held import with_phase
from seatledger.model.inputs import Inputs
from seatledger.model.outcome import RoundOutcome
from seatledger.rounds.state import Round
from seatledger.rounds.stretches import events_of, first_position


class Said(IntEnum):
    """What stands for a student. From `KEEP` on it is final."""

    NOTHING = 0
    WAIT = 1
    KEEP = 2
    DECLINE = 3
    LAPSED = 4

    @property
    def word(self) -> str | None:
        return self.name.lower() if self else None


def codes_of(answers: pl.Series) -> Ints:
    codes = {each.word: each.value for each in Said if each}
    return answers.replace_strict(codes, return_dtype=pl.Int8).to_numpy()


def in_phase(ledger: Ledger, round: Round, inputs: Inputs, student: str | None = None) -> Inputs:
    """The inputs, with what the round's newest phase began with."""
    if round.phase == 1:
        return inputs
    began = round.all_of(events.PhaseBegun)[-1][0]
    return answers_of(ledger, round, student, began - 1).begun(inputs, round)


def answers_of(
    ledger: Ledger, round: Round, student: str | None = None, upto: int | None = None
) -> "Answers":
    answers = Answers(ledger, student)
    answers.read(round, upto)
    return answers


class Answers:
    """Of all students, or of one. It can be read on as the round grows."""

    def __init__(
        self, ledger: Ledger, student: str | None = None, mapper: Mapper = on_threads
    ) -> None:
        self.ledger, self._student, self._mapper = ledger, student, mapper
        self._seal: events.OutcomeSealed | None = None
        self._before: tuple[RoundOutcome, Ints] | None = None  # as the phase began
        self._now: tuple[RoundOutcome, Ints] | None = None  # read when it is first asked for
        self._rows: dict[str, int] | None = None
        self.read_to = 0

    @property
    def outcome(self) -> RoundOutcome:
        """The newest that is sealed."""
        return self._standing()[0]

    @property
    def said(self) -> Ints:
        """A `Said` for each of the outcome's students."""
        return self._standing()[1]

    @property
    def before(self) -> RoundOutcome | None:
        """The last of the phase before."""
        return None if self._before is None else self._before[0]

    def row_of(self, student: str) -> int | None:
        if self._rows is None:
            self._rows = {each: at for at, each in enumerate(self.outcome.results.students)}
        return self._rows.get(student)

    def unanswered(self) -> pl.DataFrame:
        """Each offer without an answer: the `student` and the `program`."""
        results = self.outcome.results
        silent = results.only(np.flatnonzero((results.choice > 0) & (self.said == Said.NOTHING)))
        return pl.DataFrame({"student": silent.students, "program": silent.programs()})

    def begun(self, inputs: Inputs, round: Round) -> Inputs:
        """The inputs of the phase that would follow these answers."""
        number = (self.outcome.summary.phase or 1) + 1
        keeps, declined = self.said == Said.KEEP, self.said >= Said.DECLINE
        return with_phase(inputs, round.opened.scope, number, self.outcome, keeps, declined)

    def read(self, round: Round, upto: int | None = None) -> None:
        """Take in the events since the last that was added. `round` must reach as far."""
        end = self.ledger.head().size if upto is None else upto
        if end <= self.read_to:
            return
        wide = [each for each in round.records if self.read_to < each.position <= end]
        for piece in merge(wide, self._given(round, end), key=first_position):
            if isinstance(piece, pl.DataFrame):
                self.add_stretch(piece)
            else:
                self.add(piece)
        self.read_to = end

    def _given(self, round: Round, end: int) -> Iterator[Record | pl.DataFrame]:
        if self._student is not None:
            own = events.of_student(self._student)
            return self.ledger.records(round=round.name, after=self.read_to, upto=end, subject=own)
        opened = min((at for at, _ in round.all_of(events.AnswersOpened)), default=end)
        if round.answering is None:  # later rounds may fill the rest of the ledger
            end = min(end, max((at for at, _ in round.all_of(events.AnswersClosed)), default=0))
        span = max(self.read_to, opened), end
        return events_of(self.ledger, round.name, span, self._mapper, kind="answer_given")

    def add_stretch(self, stretch: pl.DataFrame) -> None:
        meant = stretch.filter(version=self.outcome.summary.version)
        rows = self._rows_of(meant)
        codes, known = codes_of(meant["answer"].cast(pl.String)), rows != MISSING
        np.maximum.at(self.said, rows[known], codes[known])
        self.read_to = stretch["position"][-1]

    def add(self, record: Record) -> None:
        match event := record.event:
            case events.AnswerGiven():
                meant = event.version == self.outcome.summary.version  # not one beyond `round`
                if meant and (row := self.row_of(event.student)) is not None:
                    self.said[row] = max(self.said[row], Said[event.answer.name])
            case events.AnswersImported():
                self.take(get_rows(self.ledger, event, self._student))
            case events.AnswersClosed():
                lapsed = get_rows(self.ledger, event, self._student)
                self.said[self._rows_of(lapsed)] = Said.LAPSED
            case events.PhaseBegun():
                self._before = self._standing()
            case events.OutcomeSealed():
                self._seal, self._now = event, None
        self.read_to = record.position

    def is_news(self, table: pl.DataFrame) -> bool:
        """Whether it holds a final answer that does not stand yet."""
        return any(
            (codes_of(some["answer"]) > self.said[self._rows_of(some)].clip(Said.WAIT)).any()
            for some in table.iter_slices()
        )

    def _rows_of(self, table: pl.DataFrame) -> Ints:
        return locate(self.outcome.results.students, table["student"])

    def take(self, table: pl.DataFrame) -> None:
        """A table that the gate admits. Such answers only ever make a standing more final."""
        rows = self._rows_of(table)
        self.said[rows] = np.maximum(self.said[rows], codes_of(table["answer"]))

    def _standing(self) -> tuple[RoundOutcome, Ints]:
        if self._now is None:
            assert self._seal is not None
            outcome = get_outcome(self.ledger, self._seal, self._student)
            said: Ints = np.zeros(len(outcome.results.students), np.int8)
            if self._before is not None:
                before, carried = self._before
                same = before.results.programs().eq_missing(outcome.results.programs()).to_numpy()
                said = np.where(same | (carried >= Said.DECLINE), carried, said)
            self._now = outcome, said
        return self._now
