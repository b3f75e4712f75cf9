"""A round's events, told in words."""

from collections.abc import Iterator

from seatledger.errors import NotFoundError, counted
from seatledger.ledger import events
from seatledger.ledger.chunks import get_blocks
from seatledger.ledger.events import Event, Record
from seatledger.ledger.ledger import Ledger
from seatledger.rounds.state import Round


def history(ledger: Ledger, round: Round, student: str | None = None) -> Iterator[Record]:
    """All of a round's events, or those that hold something of one student."""
    if student is None:
        return ledger.records(round=round.name)
    records = [each for each in round.records if _holds(ledger, each.event, student)]
    if not records:
        raise NotFoundError(f"Round {round.name} has no student {student}. Check the id.")
    return iter(records)


def _holds(ledger: Ledger, event: Event, student: str) -> bool:
    if isinstance(event, events.BulkEvent):
        return len(get_blocks(ledger, event.blocks, student).ids) > 0
    return isinstance(event, events.InputsCorrected) and student in event.changes.students


def describe(event: Event) -> str:
    match event:
        case events.RoundOpened():
            return f"rule {event.rule}, {event.scope} scope"
        case events.ProgramsDeclared():
            return counted(event.rows, "row")
        case events.ScoresImported():
            return counted(event.students, "student")
        case events.PreferencesImported():
            return f"{counted(event.rows, 'choice')} of {counted(event.students, 'student')}"
        case events.PrioritiesSubmitted():
            return counted(event.rows, "row")
        case events.LotteryRevealed():
            return f"seed {event.seed}"
        case events.InputsCorrected():
            protects = f", protecting version {event.protects}" if event.protects else ""
            return f"{event.changes}{protects}. Reason: {event.reason}"
        case events.PartitionsPlanned():
            return counted(len(event.partitions), "partition")
        case events.StepFinished():
            return event.step
        case events.OutcomeSealed():
            return f"version {event.summary.version}, digest {event.summary.digest}"
        case events.RoundClosed():
            return ""
