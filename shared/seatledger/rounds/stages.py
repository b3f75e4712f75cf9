"""Commands that move a live round on. Doing one twice changes nothing."""

from seatledger.errors import InputError
from seatledger.ledger import events
from seatledger.ledger.ledger import Ledger
from seatledger.rounds.plan import require_runnable
from seatledger.rounds.projection import project
from seatledger.rounds.state import CLOSED, load_round


def close(ledger: Ledger, name: str, actor: str) -> None:
    """A close cannot be undone, so a round that could not then be run is not closed."""
    round = load_round(ledger, name)
    if not round.closed:
        require_runnable(inputs := project(ledger, round, priorities=False), round.opened.rule)
        if not len(inputs.students.scores.levels) and not ledger.first(
            name, "priorities_submitted"
        ):
            raise InputError("There are neither scores nor priorities yet. Send them first.")
    with ledger.transaction():
        if ledger.keyed(name, CLOSED) is None:
            ledger.append(name, events.RoundClosed(), actor, CLOSED)


def publish(ledger: Ledger, name: str, actor: str) -> None:
    """Let students and programs see the newest version."""
    with ledger.transaction():
        round = load_round(ledger, name)
        round.require_seal()
        if round.published != round.version:
            ledger.append(name, events.OutcomePublished(version=round.version), actor)
