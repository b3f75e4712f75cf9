"""Computing a round from its ledger, and sealing the outcome."""

from collections.abc import Iterator
from contextlib import contextmanager

from seatledger.errors import ConflictError
from seatledger.ledger.ledger import Ledger
from seatledger.progress import SILENT, Progress
from seatledger.rounds.computing import compute
from seatledger.rounds.projection import project
from seatledger.rounds.sealed import put_outcome
from seatledger.rounds.state import Round
from seatledger.tables.results import RoundOutcome


def recompute(ledger: Ledger, round: Round, upto: int, progress: Progress = SILENT) -> RoundOutcome:
    """The outcome of the input events up to a position. `run` and `replay` both come here."""
    return compute(project(ledger, round, upto), round.terms, progress)


@contextmanager
def driving(ledger: Ledger, round: str) -> Iterator[None]:
    """Hold the lease that keeps two coordinators from driving one round."""
    with ledger.store.lease(round) as held:
        if not held:
            raise ConflictError(
                f"Another coordinator is driving round {round}. Let it finish, or stop it first."
            )
        yield


def seal(ledger: Ledger, round: Round, outcome: RoundOutcome, actor: str) -> RoundOutcome:
    """Write the seal, unless this version has one. Returns the outcome under its round's name."""
    outcome = outcome.named(round.name, round.version)
    key = f"seal/{round.version}"
    with ledger.transaction():
        if ledger.keyed(round.name, key) is None:
            event = put_outcome(ledger, outcome, round.last_input)
            ledger.append(round.name, event, actor, key)
    return outcome
