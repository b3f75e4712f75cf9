"""What callers read of the ledger, through the API and on the pages alike."""

from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import polars as pl
from fastapi import Response

from seatledger.errors import ForbiddenError, NotFoundError
from seatledger.exporters.results import result_files
from seatledger.ledger.events import of_student
from seatledger.ledger.ledger import Ledger
from seatledger.ledger.outcomes import get_outcome
from seatledger.model.frozen import Model
from seatledger.model.policy import Policy
from seatledger.model.terms import Rule, Scope
from seatledger.proofs.checkpoints import Inclusion
from seatledger.rounds import bars
from seatledger.rounds.history import describe
from seatledger.rounds.state import Stage, load_round, round_names
from seatledger_services.auth.roles import Caller
from seatledger_services.languages.marking import N_
from seatledger_services.runtime.ledgers import Ledgers
from seatledger_services.runtime.service import Service


class RoundFacts(Model):
    name: str
    rule: Rule
    scope: Scope
    stage: Stage
    deadline: datetime | None
    seed_commitment: str | None
    public_value_source: str | None
    time_zone: str | None = None
    list_limit: int | None = None
    roster_only: bool = False
    ranks_by: str | None = None
    policy: Policy | None
    seed: str | None
    published_version: int | None
    public_bars_from: int | None
    answers_until: datetime | None = None  # while a time for answers is open


def facts_of(ledger: Ledger, name: str) -> RoundFacts:
    round = load_round(ledger, name)
    return RoundFacts(
        **round.opened.model_dump(exclude={"v", "kind", "deadline"}),
        name=name,
        policy=round.policy,
        deadline=round.deadline,
        stage=round.stage,
        seed=round.seed,
        published_version=round.published,
        public_bars_from=round.public_bars_from,
        answers_until=round.answering.deadline if round.answering else None,
    )


def rounds_for(ledger: Ledger, caller: Caller) -> list[RoundFacts]:
    names = filter(caller.may_enter, reversed(round_names(ledger)))
    return [facts_of(ledger, name) for name in names]


class ListedEvent(Model):
    position: int
    time: datetime
    actor: str
    kind: str
    words: str
    body: str  # exactly as stored and hashed


class EventPage(Model):
    events: list[ListedEvent]
    next: int | None  # the `after` of the following page


def events_of(ledger: Ledger, round: str, after: int, limit: int) -> EventPage:
    rows = list(islice(ledger.rows(round=load_round(ledger, round).name, after=after), limit + 1))
    records = [(row, row.record()) for row in rows[:limit]]
    return EventPage(
        events=[
            ListedEvent(
                position=row.position,
                time=record.time,
                actor=record.actor,
                kind=row.kind,
                words=describe(record.event),
                body=row.body.decode(),
            )
            for row, record in records
        ],
        next=rows[limit - 1].position if len(rows) > limit else None,
    )


def inclusion_for(ledger: Ledger, caller: Caller, position: int, size: int | None) -> Inclusion:
    row = ledger.at(position)
    own = row is not None and row.subject == of_student(caller.subject)
    if not (caller.is_staff or own) or (row and not caller.may_enter(row.round)):
        raise ForbiddenError(f"Event {position} is not yours.")
    return Inclusion.of(ledger, position, size)


def attached(name: str) -> dict[str, str]:
    """The header of a download."""
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def result_file(service: Service, round: str, name: str) -> Response:
    with service.ledger() as ledger:
        outcome = get_outcome(ledger, load_round(ledger, round).require_seal()[1])
    return Response(result_files(outcome)[name], headers=attached(name), media_type="text/csv")


class PublicCutoffs(NamedTuple):
    version: int
    bars_from: int
    protection: bool
    policy: Policy | None
    eligibility: dict[str | None, str]
    table: pl.DataFrame


def public_cutoffs(ledgers: Ledgers, name: str) -> PublicCutoffs:
    """Strangers get one answer for a round that is not public and for one that does not exist."""
    with ledgers() as ledger:
        publications = list(ledger.rows(round=name, kind="outcome_published"))
    if publications:
        with suppress(NotFoundError):
            return _public_cutoffs(ledgers, name, publications[-1].position)
    raise NotFoundError(N_("There are no public cutoffs at this address."))


@lru_cache(maxsize=8)
def _public_cutoffs(ledgers: Ledgers, name: str, _publication: int) -> PublicCutoffs:
    with ledgers() as ledger:
        round = load_round(ledger, name)
        outcome, bars_from = bars.public_outcome(ledger, round)
        return PublicCutoffs(
            outcome.summary.version,
            bars_from,
            outcome.summary.protection is not None,
            round.policy,
            bars.public_eligibility(outcome, bars_from),
            bars.with_names(ledger, round.as_told(), bars.public_bars(outcome, bars_from)),
        )
