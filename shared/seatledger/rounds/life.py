"""A round's whole life: load, solve, check, seal.

Its inputs are recorded first: by `run` all at once, or in a live round bit by bit (`stages.py`,
`intake.py`). The results are then read from the seal. A correction, or a phase of offers
(`offers.py`), begins the next version, which goes the same way.
`replay`, `whatif` and `solve` share `checked_outcome`.
"""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, TypeVar

from seatledger.checker.check import Checker
from seatledger.checker.queues import Queues, lottery_order, queues_by
from seatledger.errors import ConflictError
from seatledger.ledger.events import Event
from seatledger.ledger.ledger import Ledger
from seatledger.ledger.outcomes import get_outcome, put_outcome
from seatledger.matching.protection import protected
from seatledger.matching.solver import solve
from seatledger.model.inputs import Inputs
from seatledger.model.outcome import RoundOutcome, Solution
from seatledger.model.terms import Terms
from seatledger.progress import SILENT, Progress
from seatledger.rounds.failed_checks import keeping_failure
from seatledger.rounds.gate import Gate
from seatledger.rounds.projection import project
from seatledger.rounds.queues import put_queues
from seatledger.rounds.state import Round, load_round, seal_key
from seatledger.threads import begun, beside

T = TypeVar("T")


def finish(ledger: Ledger, name: str, executor: "Executor", actor: str) -> RoundOutcome:
    """Take the round's newest version from its events to its seal, unless it has one already."""
    with ledger.store.lease(name) as holds:
        keep_lease = partial(_keep_lease, holds, name)
        keep_lease()
        round = load_round(ledger, name)
        if round.seal:
            return get_outcome(ledger, round.seal[1])
        with keeping_failure(ledger, round):
            work = executor.work(ledger, round, actor, keep_lease)
        executor.patiently(lambda: _seal(ledger, round, work, actor))
    return work.outcome


class InProcess:
    """Workers take the same course in steps, and end with `checked_version` too."""

    def __init__(self, progress: Progress = SILENT, early: Future[Solution] | None = None) -> None:
        self._progress, self._early = progress, early

    def solving(self, inputs: Inputs, terms: Terms) -> "InProcess":
        """An executor for one new round, which solves it while it is being recorded.

        The solution is checked against what the ledger then holds, like any other.
        """
        if inputs.choices.tied is not None:  # ties are broken as the inputs are loaded
            return self
        return InProcess(self._progress, begun(partial(solve, inputs, terms, self._progress)))

    def work(
        self, ledger: Ledger, round: Round, actor: str, keep_lease: Callable[[], None]
    ) -> "Sealable":
        early = self._early.result() if self._early else None  # so as not to hold the inputs twice
        inputs = project(ledger, round, round.last_input)
        return checked_version(
            ledger, round, inputs, lambda: early or solve(inputs, round.terms, self._progress)
        )

    def patiently(self, action: Callable[[], T]) -> T:
        return action()


def checked_version(
    ledger: Ledger, round: Round, inputs: Inputs, solved: Callable[[], Solution]
) -> "Checked":
    terms, queues = round.terms, None
    checker, protects = Checker(inputs, terms), sealed_outcome(ledger, round, round.protects)
    drawn = beside(partial(lottery_order, inputs, terms), inputs.size) if inputs.phase else None
    solution = _as_sealed(solved(), protects, inputs)
    if drawn:  # a later phase is sealed with its queues
        results = solution.outcome.results
        queues = beside(lambda: queues_by(checker.ranking(), drawn(), terms, results), inputs.size)
    checker.require_right(solution, protects)
    outcome = solution.outcome.named(round.name, round.version)
    return Checked(outcome, queues() if queues else None, round.last_input)


def checked_outcome(
    inputs: Inputs, terms: Terms, protects: RoundOutcome | None = None, progress: Progress = SILENT
) -> RoundOutcome:
    checker = Checker(inputs, terms)
    solution = _as_sealed(solve(inputs, terms, progress), protects, inputs)
    checker.require_right(solution, protects)
    return solution.outcome


def _as_sealed(solution: Solution, protects: RoundOutcome | None, inputs: Inputs) -> Solution:
    """The checker sees an outcome just as it will be sealed."""
    if protects is None:
        return solution
    return replace(solution, outcome=protected(protects, solution.outcome, inputs))


def sealed_outcome(ledger: Ledger, round: Round, version: int | None) -> RoundOutcome | None:
    if version is None:
        return None
    return get_outcome(ledger, round.at_version(version).require_seal()[1])


@dataclass(frozen=True)
class Checked:
    outcome: RoundOutcome
    queues: Queues | None
    last_input: int

    def put(self, ledger: Ledger) -> list[Event]:
        events: list[Event] = [put_outcome(ledger, self.outcome, self.last_input)]
        if self.queues is not None:
            events.append(put_queues(ledger, self.outcome, self.queues))
        return events


def _seal(ledger: Ledger, round: Round, work: "Sealable", actor: str) -> None:
    with ledger.transaction():
        if ledger.keyed(round.name, seal_key(round.version)) is None:
            gate = Gate(ledger, round.name)
            for event in work.put(ledger):
                gate.append(event, actor)
    ledger.store.consolidate()


def _keep_lease(holds: Callable[[], bool], name: str) -> None:
    if not holds():
        raise ConflictError(
            f"Another coordinator is driving round {name}. Let it finish, or stop it first."
        )


class Sealable(Protocol):
    """An outcome that has passed the check, here or on a worker."""

    @property
    def outcome(self) -> RoundOutcome: ...

    def put(self, ledger: Ledger) -> list[Event]:
        """The events that seal it, once their chunks are stored."""


class Executor(Protocol):
    """Who loads, solves and checks a round: this process, or workers."""

    def work(
        self, ledger: Ledger, round: Round, actor: str, keep_lease: Callable[[], None]
    ) -> Sealable: ...

    def patiently(self, action: Callable[[], T]) -> T:
        """Do something with the ledger, riding out a short outage if this executor can."""
