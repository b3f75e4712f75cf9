"""Requests that share a reading of the ledger each get their own answer."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from seatledger.errors import NotFoundError
from seatledger.ledger.ledger import Ledger
from seatledger_services.runtime import apart
from seatledger_services.runtime.applicants import ApplicantLists
from seatledger_services.runtime.ledgers import Ledgers
from seatledger_services.runtime.results import Results
from tests.support.commands import wait_for
from tests.support.live import Live


@pytest.fixture
def live(tmp_path):
    with Ledger.open(tmp_path / "ledger.db", create=True) as ledger:
        live = Live(ledger, tmp_path).open("da")
        live.declare(("A", None, 1), ("B", None, 1))
        for student, programs in {"s1": "A", "s2": "AB"}.items():
            live.score(student, student[1])
            live.submit(student, *programs)
        yield live


@pytest.fixture
def ledgers(live):
    yield (ledgers := Ledgers(live.ledger.store.name))
    ledgers.close()


def test_look_ups_of_one_group_differ_by_student_and_by_role(live, ledgers):
    results = Results(ledgers)

    async def together():
        asked = [("s2", True), ("s2", False), ("nobody", True), ("s1", True)]
        coming = (results.of("live", student, for_staff=staff) for student, staff in asked)
        answers = await asyncio.gather(*coming, return_exceptions=True)
        return [type(each) if isinstance(each, Exception) else each.program for each in answers]

    live.seal()
    assert asyncio.run(together()) == ["A", NotFoundError, NotFoundError, None]
    live.publish()
    assert asyncio.run(together()) == ["A", "A", NotFoundError, None]
    results.close()


def test_officers_who_wait_share_the_next_reading_and_not_the_present_one(
    live, ledgers, monkeypatch
):
    monkeypatch.setattr(apart, "FEW_EVENTS", 0)
    elsewhere, readings, go_on = apart.Apart(live.ledger.store.name, ledgers), [], threading.Event()

    class Held:
        def read(self, reading, round):
            readings.append(elsewhere.read(reading, round))
            assert go_on.wait(120)
            return readings[-1]

    lists = ApplicantLists(Held())

    def students(program):
        return lists.of("live", program, by_staff=False).students["student"].to_list()

    with ThreadPoolExecutor(4) as pool:
        first = pool.submit(students, "B")
        wait_for(lambda: readings, "the first reading")
        live.submit("s1", "B")
        a, b, unknown = (pool.submit(students, program) for program in "ABZ")
        wait_for(lambda: [len(own) for own, _ in list(lists._next.values())] == [3], "the others")
        go_on.set()
    assert (first.result(), a.result(), b.result()) == (["s2"], ["s2"], ["s1", "s2"])
    assert "Z" in str(unknown.exception()) and len(readings) == 2
