"""Results day: each round's state stays in memory, and look-ups share their check of it."""

from functools import cache
from typing import NamedTuple

from seatledger.errors import CheckError, InputError
from seatledger.ledger.events import ROUND_WIDE
from seatledger.ledger.ledger import Ledger
from seatledger.rounds.lookups import StudentResult, as_published, result_of
from seatledger.rounds.state import Round, load_round
from seatledger_services.runtime.groups import Groups
from seatledger_services.runtime.ledgers import Ledgers

_NEWEST = (
    "SELECT position, hashes FROM events WHERE round = ? AND subject = ? "
    "ORDER BY position DESC LIMIT 1"
)


class _Asked(NamedTuple):
    round: str
    student: str
    by_staff: bool


class Results:
    def __init__(self, ledgers: Ledgers) -> None:
        self._ledgers, self._groups = ledgers, Groups("results", self._look_up)
        self._known: dict[str, tuple[object, Round]] = {}

    def round(self, ledger: Ledger, name: str, *, for_staff: bool) -> Round:
        """Staff see the newest version; anyone else, the published one.

        One step in an index shows whether any process has moved the round on since it was read.
        """
        newest = ledger.store.execute(_NEWEST, (name, ROUND_WIDE))
        seen, round = self._known.get(name, (None, None))
        if round is None or seen != newest or not newest:
            round = load_round(ledger, name)
            self._known[name] = newest, round
        return round if for_staff else as_published(round)

    async def of(self, round: str, student: str, *, for_staff: bool) -> StudentResult:
        return await self._groups.ask(_Asked(round, student, for_staff))

    def close(self) -> None:
        self._groups.thread.shutdown()

    def _look_up(self, group: list[_Asked]) -> list[StudentResult | Exception]:
        answers: list[StudentResult | Exception] = []
        with self._ledgers() as ledger:
            seen = cache(lambda name, staff: self.round(ledger, name, for_staff=staff))
            for name, student, by_staff in group:
                try:
                    answers.append(result_of(ledger, seen(name, by_staff), student))
                except (InputError, CheckError) as refusal:
                    answers.append(refusal)
        return answers
