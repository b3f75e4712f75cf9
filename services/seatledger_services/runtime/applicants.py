"""Officers who ask for their applicants at the same time share one reading of the round."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from seatledger.errors import InputError
from seatledger.ledger.ledger import Ledger
from seatledger.rounds.applicants import Applicants, applicants_of
from seatledger.rounds.state import Round, load_round
from seatledger_services.runtime.apart import Apart

_Found = dict[str, Applicants | InputError]


def as_seen(ledger: Ledger, name: str, *, by_staff: bool) -> Round:
    """Officers learn of a correction when its outcome is published."""
    round = load_round(ledger, name)
    return round if by_staff else round.as_told()


class ApplicantLists:
    """A reading begins after it was asked for, so nobody gets an older state than they came to."""

    def __init__(self, apart: Apart) -> None:
        self._apart, self._thread = apart, ThreadPoolExecutor(1, "applicants")
        self._lock = threading.Lock()
        self._next: dict[tuple[str, bool], tuple[set[str], Future[_Found]]] = {}

    def of(self, round: str, program: str, *, by_staff: bool) -> Applicants:
        with self._lock:
            if (key := (round, by_staff)) not in self._next:
                self._next[key] = set(), self._thread.submit(self._read, *key)
            programs, coming = self._next[key]
            programs.add(program)
        if isinstance(found := coming.result()[program], InputError):
            raise found
        return found

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _read(self, round: str, by_staff: bool) -> _Found:
        with self._lock:
            programs, _ = self._next.pop((round, by_staff))
        return self._apart.read(partial(_read, programs=programs, by_staff=by_staff), round)


def _read(ledger: Ledger, name: str, programs: set[str], by_staff: bool) -> _Found:
    return applicants_of(ledger, as_seen(ledger, name, by_staff=by_staff), programs)
