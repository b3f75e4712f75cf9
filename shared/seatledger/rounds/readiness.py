"""What an office should know before it closes a round, for good. It records no event."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal

import numpy as np
import polars as pl

from seatledger.errors import InputError, counted
from seatledger.ledger import events
from seatledger.ledger.blocks import get_blocks
from seatledger.ledger.kept import from_kept
from seatledger.ledger.ledger import Ledger
from seatledger.matching.market import UNACCEPTABLE, market_of
from seatledger.model.arrays import MISSING, Ints, distinct, locate, owners, text_column
from seatledger.model.frozen import Model
from seatledger.model.inputs import Inputs
from seatledger.model.outcome import RoundOutcome
from seatledger.model.terms import Terms
from seatledger.rounds.gate import Gate
from seatledger.rounds.life import checked_outcome
from seatledger.rounds.near_ids import near_pairs, shown_pairs
from seatledger.rounds.past import Past
from seatledger.rounds.requirements.policy import by_priorities
from seatledger.rounds.requirements.stages import require_close, require_open
from seatledger.rounds.stages import sought_programs
from seatledger.rounds.standing import standing_rankings
from seatledger.rounds.state import load_round

TRIAL_SEED = "trial"  # fixed and public, so that a trial says nothing of the round's own lottery
_EXAMPLES = 10

Kind = Literal[
    "cannot_close",
    "deadline_not_passed",
    "near_ids",
    "lists_without_scores",
    "scores_without_lists",
    "programs_taken_back",
    "unranked_programs",
    "unranked_applicants",
    "unfilled_seats",
    "nobody_admitted",
]


class Finding(Model):
    kind: Kind
    count: int
    words: str
    examples: list[str]


class Trial(Model):
    """Under another lottery than the round's."""

    admitted: int
    rejected: int
    ineligible: int


class Readiness(Model):
    round: str
    as_of: int  # the size of the ledger that was read
    students: int
    lists: int
    programs: int
    seats: int
    trial: Trial | None  # None if the round cannot be closed yet
    findings: list[Finding]


def readiness(ledger: Ledger, name: str) -> Readiness:
    past = Gate(ledger, load_round(ledger, name).name, mapper=from_kept).past
    round = past.round
    require_open(round)
    inputs = past.inputs(TRIAL_SEED)
    findings = [*_deadline(past), *_students(past, inputs), *_programs(past, inputs)]
    trial = None
    try:
        require_close(past, inputs)
    except InputError as refusal:
        findings.insert(0, Finding(kind="cannot_close", count=1, words=str(refusal), examples=[]))
    else:
        outcome = checked_outcome(inputs, Terms(round.opened.rule, round.opened.scope, TRIAL_SEED))
        trial = Trial(**outcome.summary.counts.model_dump(include=set(Trial.model_fields)))
        findings += _seats(outcome)
    return Readiness(
        round=round.name,
        as_of=past.end,
        students=len(inputs.students.ids),
        lists=int(np.count_nonzero(np.diff(inputs.choices.start))),
        programs=len(inputs.choices.programs),
        seats=int(inputs.programs["capacity"].sum()),
        trial=trial,
        findings=findings,
    )


def _found(kind: Kind, names: pl.Series, noun: str, words: str) -> Iterator[Finding]:
    if len(names):
        yield Finding(
            kind=kind,
            count=len(names),
            words=words.format(counted(len(names), noun)),
            examples=names.head(_EXAMPLES).to_list(),
        )


def _deadline(past: Past) -> Iterator[Finding]:
    if (deadline := past.round.deadline) and deadline > datetime.now(UTC):
        words = (
            f"Students were told that they have until {deadline.isoformat()}. A close ends that."
        )
        yield Finding(kind="deadline_not_passed", count=1, words=words, examples=[])


def _students(past: Past, inputs: Inputs) -> Iterator[Finding]:
    students, listing = inputs.students, np.diff(inputs.choices.start) > 0
    scored = students.scores.codes != MISSING
    if not scored.any():  # a round may go by subjects alone
        for numbers in students.subjects.values():
            scored |= numbers.codes != MISSING
    if len(pairs := near_pairs(students.ids.filter(~scored), students.ids.filter(~listing))):
        words = (
            f"Ids that would match but for zeros, case or spaces: {counted(len(pairs), 'pair')}. "
            "In each, one has no score and the other no list. Take back the wrong ones."
        )
        yield Finding(kind="near_ids", count=len(pairs), words=words, examples=shown_pairs(pairs))
    needs_scores = past.round.opened.rule.has_cutoff or inputs.priorities is None
    if scored.any() or needs_scores:
        words = "A list but no score: {}."
        yield from _found(
            "lists_without_scores", students.ids.filter(listing & ~scored), "student", words
        )
    words = "A score but no list, and so no seat: {}."
    yield from _found(
        "scores_without_lists", students.ids.filter(scored & ~listing), "student", words
    )


def _programs(past: Past, inputs: Inputs) -> Iterator[Finding]:
    if past.round.retracted:
        gone = text_column(sorted(past.projection.listed_programs(past.round) - past.program_ids))
        words = "Listed by students and since taken back, so that those choices are dropped: {}."
        yield from _found("programs_taken_back", gone, "program", words)
    if inputs.priorities is None:
        return
    ranked_at = {
        program: record.position
        for record, programs in standing_rankings(past.ledger, past.round, past.end)
        for program in programs
    }
    expected = sought_programs(inputs) & by_priorities(past.round, inputs.programs)
    words = "No priorities sent, and so nobody admitted: {}."
    if past.round.opened.ranks_by is None:
        words += (
            f" The round ranks by priorities since {counted(len(ranked_at), 'program')} sent some."
            " If it is to rank by score, take those back."
        )
    yield from _found(
        "unranked_programs", text_column(sorted(expected - set(ranked_at))), "program", words
    )
    ranked_at = {program: at for program, at in ranked_at.items() if program in expected}
    words = "Applied after the program last ranked, and so unacceptable to it: {}."
    yield from _found(
        "unranked_applicants", _applied_later(past, inputs, ranked_at), "application", words
    )


def _applied_later(past: Past, inputs: Inputs, ranked_at: dict[str, int]) -> pl.Series:
    choices, width = inputs.choices, len(inputs.choices.programs)
    last_ranked = np.array([ranked_at.get(each, past.end) for each in choices.programs], np.int64)
    unranked = np.flatnonzero(market_of(inputs).priority == UNACCEPTABLE)
    if not len(unranked):
        return text_column()
    student, program = owners(choices.start)[unranked], choices.program[unranked]
    later = _listed_at(past, choices.ids)[student] > last_ranked[program]
    pairs = distinct(student[later] * np.int64(width) + program[later])
    return choices.ids.gather(pairs // width) + " at " + choices.programs.gather(pairs % width)


def _listed_at(past: Past, students: pl.Series) -> Ints:
    """The position of each student's list."""
    positions = np.zeros(len(students) + 1, np.int64)  # the last is for those who were removed
    listed = past.named_singly().listed
    positions[:-1] = [listed.get(student, 0) for student in students.to_list()]
    for position, event in past.round.standing(events.PreferencesImported):
        rows = locate(students, get_blocks(past.ledger, event.blocks).ids)
        positions[rows] = np.maximum(positions[rows], position)
    return positions[:-1]


def _seats(trial: RoundOutcome) -> Iterator[Finding]:
    totals = trial.results.cutoffs.group_by("program", maintain_order=True).agg(
        pl.sum("seats", "admitted")
    )
    short = totals.filter(pl.col("admitted") < pl.col("seats"))
    words = "Seats that stay empty in the trial: {}."
    if trial.summary.rule.has_cutoff:
        words += " While a seat of a market is empty, no eligibility cutoff applies there."
    names = short.select(pl.format("{}, {} of {} filled", "program", "admitted", "seats"))
    yield from _found("unfilled_seats", names.to_series(), "program", words)
    if not trial.summary.counts.admitted:
        yield Finding(
            kind="nobody_admitted", count=1, words="The trial admits nobody.", examples=[]
        )
