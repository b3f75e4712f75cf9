"""Folded ranges pass through Redis, which is trusted with none of them."""

from dataclasses import replace

import pytest

from seatledger.errors import CheckError
from seatledger.ledger import ranges
from seatledger.ledger.ledger import Ledger
from seatledger.rounds.projection import project
from seatledger.rounds.state import load_round
from seatledger_workers.plan import workplace
from seatledger_workers.plan.partitions import Pace
from seatledger_workers.plan.steps import CUT
from seatledger_workers.plan.stored import make_plan
from seatledger_workers.plan.workplace import Workplace
from seatledger_workers.runtime.board import Board
from seatledger_workers.runtime.broker import Broker
from tests.support.servers import Redis
from tests.workers.rounds import submitted_singly


@pytest.fixture(scope="module")
def redis():
    with Redis() as server:
        yield server


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.setattr(ranges, "RANGE", 128)
    with Ledger.open(tmp_path / "ledger.db", create=True) as ledger:
        submitted_singly(ledger, tmp_path, "live")
        yield make_plan(ledger, load_round(ledger), Pace(width=2), "test")


def fold(plan, board):
    schedule = plan.schedule()
    for step in schedule.due():
        plan.finish(Workplace(plan, None, board).perform(step), "test", 0)
    plan.catch_up(schedule, plan.position)
    assert [step.key for step in schedule.due()] == ["all/cut"]
    return [result.facts.folded for result in schedule.done.values()]


@pytest.mark.parametrize("fate", ["kept", "lost", "changed"])
def test_a_range_is_read_again_unless_redis_has_it_unchanged(plan, redis, monkeypatch, fate):
    board = Board(Broker(redis.url), plan.id)
    names, spans = fold(plan, board), plan.details.ranges
    assert len(spans) == 3
    if fate == "lost":
        redis.client.flushall()
    if fate == "changed":
        true = ranges.Range.from_bytes(board.range(names[1]))
        forged = true.events.with_columns(programs=true.events["programs"].list.reverse())
        board.post_range(names[1], replace(true, events=forged).to_bytes())
    again, read = [], ranges.read_range
    monkeypatch.setattr(
        workplace, "read_range", lambda ledger, *span: again.append(span) or read(ledger, *span)
    )
    market = Workplace(plan, None, board).queue(0).market
    assert again == {"kept": [], "lost": spans, "changed": [spans[1]]}[fate]
    choices = project(plan.ledger, load_round(plan.ledger)).choices
    assert market.program.tolist() == choices.program.tolist()


def test_a_changed_event_stops_the_cut(plan, redis):
    body = plan.ledger.at(200).body.replace(b'"B"', b'"C"')
    plan.ledger.store.execute("UPDATE events SET body = ? WHERE position = 200", (body,))
    fold(plan, board := Board(Broker(redis.url), plan.id))
    with pytest.raises(CheckError, match="Event 200 was changed"):
        Workplace(plan, None, board).perform(CUT)
