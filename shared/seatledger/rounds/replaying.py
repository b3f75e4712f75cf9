"""Recomputing a round from its input events and holding the result against the seal."""

from dataclasses import dataclass

from seatledger.errors import CheckError, NotFoundError
from seatledger.ledger import integrity
from seatledger.ledger.checkpoints import Checkpoint, require_extends
from seatledger.ledger.events import OutcomeSealed
from seatledger.ledger.ledger import Ledger
from seatledger.ledger.merkle import Frontier
from seatledger.progress import SILENT, Progress
from seatledger.rounds.drawing import require_fair_draw
from seatledger.rounds.projection import project
from seatledger.rounds.protection import protected
from seatledger.rounds.sealed import get_outcome
from seatledger.rounds.sealing import recompute
from seatledger.rounds.state import Round, load_round
from seatledger.tables.results import RoundOutcome


@dataclass(frozen=True)
class Replay:
    outcome: RoundOutcome
    tree: Frontier
    at: int  # the last event that it used
    seal: int | None  # the position of the seal that it matches; None if these inputs have none


def replay(
    ledger: Ledger,
    name: str | None = None,
    *,
    at: int | None = None,
    version: int | None = None,
    published: Checkpoint | None = None,
    progress: Progress = SILENT,
) -> Replay:
    """With `published`, the ledger must also extend that checkpoint."""
    tree = integrity.verify(ledger, progress)
    if published:
        require_extends(ledger, published)
    round = _round_at(ledger, name, at, tree.size).at_version(version)
    if at is not None:
        round = round.at_version(1 + sum(position <= at for position, _ in round.corrections))
    require_fair_draw(round)
    upto = min(at or tree.size, round.last_input)
    outcome = _recomputed(ledger, round, upto, progress)
    if round.seal is None or upto < round.last_input:
        return Replay(outcome, tree, upto, None)
    position, seal = round.seal
    if seal.last_input != upto:
        raise CheckError(f"The seal, event {position}, leaves out inputs up to event {upto}.")
    _require_same(ledger, outcome, position, seal)
    return Replay(outcome, tree, upto, position)


def _recomputed(ledger: Ledger, round: Round, upto: int, progress: Progress) -> RoundOutcome:
    outcome = recompute(ledger, round, upto, progress).named(round.name, round.version)
    if round.protects is None:
        return outcome
    if round.protects >= round.version:
        raise CheckError(f"Event {upto} protects a version that does not come before it.")
    before = round.at_version(round.protects)
    earlier = _recomputed(ledger, before, before.last_input, progress)
    return protected(earlier, outcome, project(ledger, round, upto).choices)


def _round_at(ledger: Ledger, name: str | None, at: int | None, size: int) -> Round:
    if at is None:
        return load_round(ledger, name)
    if (row := ledger.at(at)) is None:
        raise NotFoundError(f"There is no event {at}. The ledger has events 1 to {size}.")
    round = load_round(ledger, row.round if name is None else name)
    if at < (opening := round.records[0].position):
        raise NotFoundError(f"Round {round.name} opens at event {opening}. Choose a later event.")
    return round


def _require_same(
    ledger: Ledger, outcome: RoundOutcome, position: int, seal: OutcomeSealed
) -> None:
    digest = outcome.summary.digest
    if digest != seal.summary.digest:
        raise CheckError(
            f"The inputs give digest {digest}, but the seal, event {position}, "
            f"holds {seal.summary.digest}."
        )
    # Look-ups and explanations read the stored results and summary, so those must be true too.
    wording = {"warnings"}
    same_summary = outcome.summary.model_dump(exclude=wording) == seal.summary.model_dump(
        exclude=wording
    )
    if not same_summary or not outcome.results.equals(get_outcome(ledger, seal).results):
        raise CheckError(f"The results stored with event {position} are not what the inputs give.")
