"""Ranges that were read once spare the office's commands the events, and decide no outcome."""

import asyncio
import shutil
from dataclasses import replace

import polars as pl
import pytest

from seatledger.errors import UnavailableError
from seatledger.ledger import events, joined, ranges
from seatledger.ledger.kept import SHELF
from seatledger.ledger.ledger import Ledger
from seatledger.ledger.postgres_roles import make_append_only
from seatledger.ledger.ranges import Range
from seatledger.rounds.applicants import applicants_of
from seatledger.rounds.lookups import applicants_to
from seatledger.rounds.readiness import readiness
from seatledger.rounds.replay import replay
from seatledger.rounds.state import load_round
from seatledger_services.auth.invitations import everyone
from seatledger_services.runtime.writer import Writer
from tests.support.live import Live
from tests.support.servers import as_role

STUDENTS = [f"s{n:02}" for n in range(50)]


@pytest.fixture(autouse=True)
def small_ranges(monkeypatch):
    monkeypatch.setattr(ranges, "RANGE", 32)
    monkeypatch.setattr(ranges, "FEW", 4)


def fill(ledger, folder):
    """102 events: three complete ranges and a short one."""
    live = Live(ledger, folder).open()
    live.declare(("A", None, 3), ("B", None, 3))
    with ledger.transaction():
        for at, student in enumerate(STUDENTS):
            live.score(student, str(at))
            live.submit(student, "AB"[at % 2])
    return live


@pytest.fixture
def live(tmp_path):
    with Ledger.open(tmp_path / "ledger.db", create=True) as ledger:
        yield fill(ledger, tmp_path)


def applying(ledger):
    return applicants_to(ledger, load_round(ledger), "A")


def kept(ledger):
    return ledger.store.execute("SELECT step FROM attempts WHERE round = ?", (SHELF,))


def test_the_office_reads_only_the_events_since_the_last_complete_range(live, monkeypatch):
    ledger, first = live.ledger, readiness(live.ledger, "live")
    fetched, fetch, parsed, rows = set(), joined.fetch, set(), ledger.rows

    def counted_rows(**which):
        for row in rows(**which):
            parsed.add(row.position)
            yield row

    monkeypatch.setattr(joined, "fetch", lambda *a: fetched.add(a[1]) or fetch(*a))
    monkeypatch.setattr(ledger, "rows", counted_rows)
    assert readiness(ledger, "live") == first
    assert applying(ledger) == STUDENTS[::2]
    assert (
        list(applicants_of(ledger, load_round(ledger), ["B"])["B"].students["student"])
        == STUDENTS[1::2]
    )
    assert everyone(ledger, "live").to_list() == STUDENTS
    upload = Live(ledger, live.folder).sending("preferences", "student,rank,program\ns01,1,A\n")
    assert "that these students submitted: s01" in upload.preview("preferences").warnings[0]
    live.close()
    assert fetched == {96} and parsed <= {1, 2, 103} and len(kept(ledger)) == 3


def test_neither_the_run_nor_replay_believes_a_kept_range(live, tmp_path):
    ledger = live.ledger
    ledger.store.consolidate()
    with Ledger.open(shutil.copy(tmp_path / "ledger.db", tmp_path / "true.db")) as true:
        digest = Live(true, tmp_path).seal().summary.digest
    applying(ledger)
    for (name,) in kept(ledger):
        part = Range.from_bytes(ledger.chunk(name))
        false = replace(part, events=part.events.with_columns(pl.col("programs").list.head(0)))
        update = "UPDATE attempts SET step = ? WHERE step = ?"
        ledger.store.execute(update, (ledger.put(false.to_bytes()), name))
    assert applying(ledger) == ["s48"]
    assert live.seal().summary.digest == replay(ledger).outcome.summary.digest == digest


def test_a_damaged_range_or_one_of_other_events_is_not_used(live, tmp_path):
    ledger = live.ledger
    applying(ledger)
    with Ledger.open(tmp_path / "other.db", create=True) as other:
        stranger = Live(other, tmp_path).open()
        stranger.declare(("A", None, 3))
        with other.transaction():
            for _ in range(40):
                stranger.submit("z", "A")
        for table in ("attempts VALUES (?, ?, ?)", "chunks VALUES (?, ?)"):
            for row in ledger.store.execute(f"SELECT * FROM {table.split()[0]}"):
                other.store.execute(f"INSERT OR IGNORE INTO {table}", row)
        assert applying(other) == ["z"]
    ledger.store.execute("UPDATE chunks SET data = x'00' WHERE hash = ?", kept(ledger)[1])
    assert applying(ledger) == STUDENTS[::2]


def test_a_store_that_takes_no_writes_is_read_all_the_same(live):
    live.ledger.store.execute("PRAGMA query_only = on")
    with pytest.raises(UnavailableError):
        live.ledger.put(b"")
    assert applying(live.ledger) == STUDENTS[::2] and not kept(live.ledger)


def test_the_append_only_role_keeps_the_ranges_of_an_existing_ledger(postgres, tmp_path):
    url, role = postgres.new_database(), postgres.new_role()
    with Ledger.open(url, create=True) as owner:
        fill(owner, tmp_path)
        make_append_only(owner.store, role)
    with Ledger.open(as_role(url, role)) as ledger:
        for _ in range(2):
            assert applying(ledger) == STUDENTS[::2] and len(kept(ledger)) == 3


def test_the_writer_keeps_a_range_once_it_is_complete(live):
    def submit(intake):
        return intake.submit("live", events.PreferencesWithdrawn(student="s00"), "office", None)

    async def crowd():
        await writer.append(submit)
        await asyncio.gather(*(writer.append(submit) for _ in range(30)))

    writer = Writer(live.ledger)
    asyncio.run(crowd())
    writer.close()
    ends = sorted(Range.from_bytes(live.ledger.chunk(name)).upto for (name,) in kept(live.ledger))
    assert ends == [96, 128]
