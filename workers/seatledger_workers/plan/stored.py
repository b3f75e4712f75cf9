"""A round's plan and finished steps in the ledger, where workers and restarts find them.

The plan holds no input, and replay reads none of this. `LAYOUT` is part of the plan's key, so a
release that stores plans or steps differently makes a new plan and leaves the old one alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

from seatledger.ledger.blocks import get_table, put_table
from seatledger.ledger.events import Event, OutcomeSealed, PartitionsPlanned, StepFinished, steps_of
from seatledger.ledger.ledger import Ledger, Row
from seatledger.ledger.merkle import HASH_BYTES
from seatledger.ledger.outcomes import get_outcome
from seatledger.ledger.ranges import FEW, Span, spans_of
from seatledger.model.frozen import Model
from seatledger.model.outcome import RoundOutcome
from seatledger.model.terms import Terms
from seatledger.rounds.state import Round, seal_key
from seatledger_workers.plan.outline import Outline
from seatledger_workers.plan.partitions import Pace
from seatledger_workers.plan.schedule import Schedule
from seatledger_workers.plan.steps import CHECK, CUT, Facts, Result

LAYOUT = 4


class Details(Model):
    terms: Terms
    pace: Pace
    ranges: list[Span]


@dataclass(frozen=True)
class Passed:
    """What the `check` step stored."""

    outcome: RoundOutcome
    events: list[Event]

    def put(self, ledger: Ledger) -> list[Event]:
        return self.events


@dataclass(frozen=True)
class Plan:
    ledger: Ledger
    round: str
    position: int
    id: str  # no other plan has it, not even in a restored copy of this ledger
    event: PartitionsPlanned

    @classmethod
    def of(cls, ledger: Ledger, row: Row) -> "Plan":
        event = row.record().event
        assert isinstance(event, PartitionsPlanned)
        return cls(ledger, row.round, row.position, row.hashes[:HASH_BYTES].hex()[:24], event)

    @cached_property
    def details(self) -> Details:
        return Details.model_validate(self.event.details)

    @cached_property
    def outlines(self) -> list[Outline]:
        return self.finished(CUT.key).facts.outlines

    @property
    def sealed(self) -> bool:
        return self.ledger.keyed(self.round, seal_key(self.event.version)) is not None

    def schedule(self) -> Schedule:
        return Schedule(self.details.terms.rule, self.details.pace, len(self.details.ranges))

    def finished(self, key: str) -> Result:
        result = self.result(key)
        assert result is not None, f"step {key} is not recorded"
        return result

    def result(self, key: str) -> Result | None:
        row = self.ledger.keyed(self.round, f"step/{self.position}/{key}")
        return None if row is None else self._result(row)

    def results(self, partition: int) -> Iterator[Result]:
        rows = self.ledger.rows(round=self.round, subject=steps_of(self.position, partition))
        return map(self._result, rows)

    def catch_up(self, schedule: Schedule, after: int) -> int:
        """Tell the schedule of the steps past a position. Returns the position that it reached."""
        for row in self.ledger.rows(after=after, kind="step_finished", round=self.round):
            if row.subject.startswith(steps_of(self.position)):
                schedule.record(self._result(row))
            after = row.position
        return after

    def finish(self, result: Result, actor: str, seconds: float) -> None:
        """Record a step, unless it is recorded already or the round is sealed."""
        ledger, step = self.ledger, result.facts.step
        with ledger.transaction():
            if self.sealed or self.result(step.key):
                return
            facts = result.facts
            tables = {name: put_table(ledger, result.table(name)) for name in result.tables}
            if result.checked:
                facts = Facts(step=step, sealing=result.checked.put(ledger))
                chunks = (chunk for each in facts.sealing for chunk in each.chunks())
                tables = {str(number): chunk for number, chunk in enumerate(chunks)}
            event = StepFinished(
                plan=self.position,
                partition=step.partition,
                step=step.key,
                seconds=round(seconds, 6),
                facts=facts.model_dump(mode="json"),
                tables=tables,
            )
            ledger.append(self.round, event, actor, f"step/{self.position}/{step.key}")

    def passed(self) -> Passed:
        events = self.finished(CHECK.key).facts.sealing
        assert isinstance(events[0], OutcomeSealed)
        return Passed(get_outcome(self.ledger, events[0]), events)

    def _result(self, row: Row) -> Result:
        event = row.record().event
        assert isinstance(event, StepFinished)
        table = cache(lambda name: get_table(self.ledger, event.tables[name]))
        return Result(Facts.model_validate(event.facts), table, tuple(event.tables))


def find_plan(ledger: Ledger, round: Round) -> Plan | None:
    row = ledger.keyed(round.name, _key(round))
    return None if row is None else Plan.of(ledger, row)


def make_plan(ledger: Ledger, round: Round, pace: Pace, actor: str) -> Plan:
    assert round.closed is not None
    after = round.records[0].position - 1
    ranges = spans_of(after, round.closed) if round.closed - after >= FEW else []
    details = Details(terms=round.terms, pace=pace, ranges=ranges)
    with ledger.transaction():
        if (row := ledger.keyed(round.name, _key(round))) is None:
            event = PartitionsPlanned(
                version=round.version,
                details=details.model_dump(mode="json"),
                students=0,
                blocks=[],
                partitions=[],
            )
            row = ledger.append(round.name, event, actor, _key(round))
    return Plan.of(ledger, row)


def _key(round: Round) -> str:
    return f"plan/{round.version}/{LAYOUT}"
