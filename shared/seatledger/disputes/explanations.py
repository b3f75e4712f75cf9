"""One student's result and its reasons, read from the seal. Nothing is recomputed."""

from datetime import datetime
from functools import cache

import polars as pl
from pydantic import Field

from seatledger.disputes.applicants import Applicant, Part
from seatledger.disputes.reasons import Measure, Reason, Refusal, eligibility_words, worded
from seatledger.disputes.stories import Step, story_of
from seatledger.errors import NotFoundError
from seatledger.ledger import events
from seatledger.ledger.events import Record
from seatledger.ledger.ledger import Ledger
from seatledger.ledger.outcomes import get_outcome
from seatledger.model.frozen import Model
from seatledger.model.outcome import Results
from seatledger.model.terms import INELIGIBLE, Rule, Scope, status_of
from seatledger.rounds.history import history
from seatledger.rounds.projection import project
from seatledger.rounds.queues import QueuePlace, places_of
from seatledger.rounds.state import Round
from seatledger.rounds.uptake import still_waiting

_BEFORE_PROTECTION = " That is how the rule placed students, before earlier seats were protected."
_OF_THIS_PHASE = " That covers the seats given out in this phase; earlier holders kept theirs."


class Source(Model):
    event: int
    kind: str
    time: datetime


class Attempt(Model):
    """One quota that a choice stood for. Without quotas, the program itself."""

    quota: str | None
    admitted: bool
    refusal: Refusal | None  # None for the granted seat and those below it
    measure: Measure
    level: str | None  # the student's value in that measure
    bar: str | None  # the last admitted student's
    parts: list[Part]  # of a weighted mean


class Choice(Model):
    choice: int
    program: str
    name: str | None
    refusal: Refusal | None  # None for the granted choice and those below it
    quota: str | None = None  # which the choice names
    attempts: list[Attempt] = Field(default_factory=list)


class Explanation(Model):
    """Names no student but this one."""

    round: str
    version: int
    rule: Rule
    scope: Scope
    seed: str
    digest: str
    seal: int
    student: str
    region: str | None
    status: str
    program: str | None
    choice: int | None
    protected: bool  # the seat was kept from an earlier version
    protection: bool  # this version protects earlier seats, so refusals are the rule's before that
    score: str | None
    score_from: Source | None
    list_from: Source | None
    ticket: str
    eligible: bool
    cutoff: str | None
    eligibility: str
    choices: list[Choice]
    quota: str | None = None  # in which the student was admitted
    missed_minimum: str | None = None  # the policy's minimum score, if the student is below it
    seatless: bool = False  # the student's market has no seats at all
    split_by_lottery: bool = False  # the lottery decided who of the student's tier was eligible
    phase: int = 1
    held: bool = False  # the student had this seat in the phase before
    eligible_before: bool = False  # eligible through an earlier phase, whatever the score is now
    answer: str | None = None  # that stands: keep, wait, decline or lapsed
    lapses: bool = False  # answers are being taken, and an offer without one will lapse
    phases: list[Step] = Field(default_factory=list)  # empty until there is an answer or a phase
    queues: list[QueuePlace] | None = None  # None until they are recorded


def explain(ledger: Ledger, round: Round, student: str) -> Explanation:
    position, seal = round.require_seal()
    results, summary = get_outcome(ledger, seal, student).results, seal.summary
    if results.students.is_empty():
        raise NotFoundError(f"Round {round.name} has no student {student}. Check the id.")

    @cache
    def applicant(name: str) -> Applicant:
        return Applicant(project(ledger, round, round.last_input, name), summary, applicant)

    own, granted = applicant(student), int(results.choice[0])
    by_rule = granted if results.by_rule is None else int(results.by_rule[0])
    eligible, market = (
        by_rule != INELIGIBLE,
        own.region if summary.scope is Scope.REGIONAL else None,
    )
    cutoff = next((each for each in summary.cutoffs if each.region == market), None)
    seatless, lowest = cutoff is not None and not cutoff.seats, cutoff.score if cutoff else None
    tickets = None
    if cutoff and cutoff.last_student and lowest == own.score:
        tickets = (own.ticket, own.ticket_of(cutoff.last_student))
    missed = None
    if summary.policy and not eligible and not own.ranking.qualified[0]:
        missed = summary.policy.minimum_score
    carried = eligible and _eligible_before_a_new_score(own, round)
    if carried:
        words = "You were eligible in the phase before, so you still are."
    elif missed:
        words = f"You were not eligible: your score was {own.score or 'missing'}, and the "
        words += f"minimum is {missed}."
    elif seatless:
        words = _no_seats(own.region)
    else:
        words = eligibility_words(summary.rule, own.score, lowest, tickets, eligible)
    whole = history(ledger, round, student)
    records = [each for each in whole if each.position < position]
    quotas, steps = results.quotas(), story_of(ledger, round, student, whole)
    answer, program = steps[-1].answer if steps else None, results.programs()[0]
    seats = [(each.program, each.quota) for each in steps[-2:]]
    return Explanation(
        **summary.model_dump(include={"round", "version", "rule", "scope", "seed", "digest"}),
        seal=position,
        student=student,
        region=own.region,
        status=status_of(granted),
        program=program,
        choice=granted if granted > 0 else None,
        quota=None if quotas is None else quotas[0],
        protected=granted != by_rule,
        protection=summary.protection is not None,
        score=own.score,
        score_from=_latest([each for each in records if _gives_score(each, student)]),
        list_from=_latest([each for each in records if _gives_list(each, student)]),
        ticket=own.ticket,
        eligible=eligible,
        cutoff=None if seatless else lowest,
        missed_minimum=missed,
        seatless=seatless,
        split_by_lottery=tickets is not None,
        eligibility=words,
        phase=round.phase,
        held=program is not None and len(seats) == 2 and seats[0] == seats[1],
        eligible_before=carried,
        answer=answer,
        lapses=bool(round.answering and round.answering.lapses),
        phases=steps,
        queues=still_waiting(places_of(ledger, round, student), answer, program),
        choices=_choices(own, results, barred=bool(missed) or not (eligible or seatless)),
    )


def _eligible_before_a_new_score(own: Applicant, round: Round) -> bool:
    """Only a correction can leave a score short of a cutoff that it once made."""
    phase, student = own.inputs.phase, own.inputs.students.ids[0]
    if phase is None or not round.opened.rule.has_cutoff:
        return False
    corrected = any(student in each.changes.scores for _, each in round.corrections)
    return corrected and phase.before.results.choice[0] != INELIGIBLE


def _choices(own: Applicant, results: Results, barred: bool) -> list[Choice]:
    """A choice's own refusal is that of the last quota that it stood for."""
    listed, granted = own.inputs.choices, int(results.choice[0])
    attempts: list[list[Attempt]] = [[] for _ in listed.program]
    of_the_bar, looking = _OF_THIS_PHASE if own.inputs.phase else "", True
    if results.by_rule is not None:
        of_the_bar += _BEFORE_PROTECTION
    for at, (choice, seat) in enumerate(own.applications):
        same = (pl.col(name).eq_missing(value) for name, value in seat.items())
        (bar,) = results.cutoffs.with_row_index().filter(*same).to_dicts()
        admitted = bar["index"] == int(results.seat[0])
        looking = looking and not admitted and not 0 < granted <= choice
        refusal = None
        if looking:
            refusal = worded(Refusal(reason=Reason.INELIGIBLE) if barred else own.refusal(at, bar))
            if refusal.last_admitted is not None:
                refusal = refusal.model_copy(update={"words": refusal.words + of_the_bar})
        measure, level = own.measure(at)
        attempts[choice].append(
            Attempt(
                quota=seat.get("quota"),
                admitted=admitted,
                refusal=refusal,
                measure=measure,
                level=level,
                bar=bar["last_priority"],
                parts=own.parts(at),
            )
        )
    phase, reason = own.inputs.phase, Reason.INELIGIBLE if barred else Reason.NO_QUOTA
    if phase and (phase.keeps[0] or phase.declined[0]):
        reason = Reason.GIVEN_UP
    nowhere = worded(Refusal(reason=reason))
    programs = zip(
        listed.programs.gather(listed.program), listed.quota_names(), attempts, strict=True
    )
    return [
        Choice(
            choice=place,
            program=program,
            name=own.inputs.programs.filter(program=program)["name"][0],
            quota=quota,
            attempts=tried,
            refusal=None if 0 < granted <= place else tried[-1].refusal if tried else nowhere,
        )
        for place, (program, quota, tried) in enumerate(programs, 1)
    ]


def _no_seats(region: str | None) -> str:
    return (
        "Your region has no seats." if region else "No region, and so no seats, is on your record."
    )


def _gives_score(record: Record, student: str) -> bool:
    if isinstance(record.event, events.InputsCorrected):
        return student in record.event.changes.scores
    return isinstance(record.event, events.ScoresImported | events.ScorePublished)


def _gives_list(record: Record, student: str) -> bool:
    if isinstance(record.event, events.InputsCorrected):
        return student in record.event.changes.preferences
    return isinstance(record.event, events.PreferencesImported | events.Submission)


def _latest(records: list[Record]) -> Source | None:
    if not records:
        return None
    return Source(event=records[-1].position, kind=records[-1].event.kind, time=records[-1].time)
