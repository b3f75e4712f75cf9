"""Group commit: all the appends that are waiting share one durable transaction."""

from collections.abc import Callable

from seatledger.errors import InputError
from seatledger.ledger import ranges
from seatledger.ledger.kept import keep_ending_at
from seatledger.ledger.ledger import Ledger, Row
from seatledger.rounds.intake import Intake
from seatledger_services.runtime.groups import Groups

Command = Callable[[Intake], Row]


class Writer:
    def __init__(self, ledger: Ledger) -> None:
        self._intake, self._groups = Intake(ledger), Groups("writer", self._commit)
        self._kept_to = 0

    async def append(self, command: Command) -> Row:
        """Returns only once the row is durable."""
        row = await self._groups.ask(command)
        # Between two groups, so that the close and the office's reports find little to read.
        if (complete := row.position - row.position % ranges.RANGE) > self._kept_to:
            self._kept_to = complete
            self._groups.thread.submit(keep_ending_at, self._intake.ledger, complete)
        return row

    def close(self) -> None:
        self._groups.thread.shutdown()

    def _commit(self, commands: list[Command]) -> list[Row | Exception]:
        with self._intake.ledger.transaction():
            return [self._tried(command) for command in commands]

    def _tried(self, command: Command) -> Row | Exception:
        size = self._intake.ledger.head().size
        try:
            return command(self._intake)
        except InputError as refusal:
            if self._intake.ledger.head().size != size:  # it failed halfway, so the group must fail
                raise
            return refusal
