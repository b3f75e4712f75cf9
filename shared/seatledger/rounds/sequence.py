"""Checks that a round's events came in an order that the commands allow.

Hashes cannot show this. An operator could, say, slip in an early close and go on giving receipts
for lists that then count for nothing.
"""

from seatledger.errors import CheckError
from seatledger.ledger import events
from seatledger.ledger.ledger import Ledger
from seatledger.rounds.state import Round

_AFTER_CLOSE = (
    events.LotteryRevealed,
    events.InputsCorrected,
    events.PartitionsPlanned,
    events.StepFinished,
    events.OutcomeSealed,
    events.OutcomePublished,
)


def require_in_sequence(ledger: Ledger, round: Round) -> None:
    for at, record in enumerate(round.records):
        if fault := _fault(Round(round.name, round.records[:at]), record.event):
            raise CheckError(f"Event {record.position} is out of sequence: {fault}.")
    for record in ledger.records(round=round.name, after=round.closed) if round.closed else ():
        if not isinstance(record.event, _AFTER_CLOSE):
            raise CheckError(
                f"Event {record.position} is out of sequence: it is an input, and the round was "
                f"closed by event {round.closed}."
            )


def _fault(before: Round, event: events.Event) -> str | None:
    match event:
        case _ if isinstance(event, events.RoundOpened) == bool(before.records):
            return "a round is opened once, by its first event"
        case events.RoundClosed() if before.closed:
            return f"the round was closed already, by event {before.closed}"
        case events.LotteryRevealed() if before.stage != "closed":
            return "the lottery is drawn once, after the close"
        case events.OutcomeSealed() if (
            before.stage != "drawn" or event.summary.version != before.version
        ):
            return "each version is sealed once, after its inputs"
        case events.InputsCorrected() if not before.seal:
            return "it corrects a version that has no seal"
        case events.InputsCorrected(protects=int(kept)) if not 1 <= kept <= before.version:
            return "it protects a version that does not come before it"
        case events.OutcomePublished() if not before.seal or event.version != before.version:
            return "it publishes another version than the newest sealed one"
    return None
