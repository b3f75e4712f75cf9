"""Which queue a step goes to, on a real Redis from which no worker takes anything."""

from contextlib import contextmanager

import pytest

from seatledger.ledger.ledger import Ledger
from seatledger.rounds.state import load_round
from seatledger_workers.plan.outline import Outline
from seatledger_workers.plan.partitions import Pace
from seatledger_workers.plan.steps import CUT, Facts, Result, Step
from seatledger_workers.plan.stored import make_plan
from seatledger_workers.runtime.board import Board
from seatledger_workers.runtime.broker import Broker
from seatledger_workers.runtime.dispatch import Dispatcher
from seatledger_workers.runtime.fleet import Fleet, Member
from seatledger_workers.runtime.settings import Settings
from tests.support.live import Live
from tests.support.servers import Redis


@contextmanager
def cut_into(tmp_path, *regions):
    """A plan whose cut is done, with a partition for each region."""
    with Redis() as redis, Ledger.open(tmp_path / "ledger.db", create=True) as ledger:
        live, broker = Live(ledger, tmp_path).open(), Broker(redis.url)
        live.declare(("A", None, 1))
        live.score("s1", "5")
        live.draw()
        plan = make_plan(ledger, load_round(ledger), Pace(), "test")
        outlines = [Outline(cutoff_region=at, region=at, students=1, seats=1) for at in regions]
        plan.finish(Result.of(Facts(step=CUT, outlines=outlines)), "test", 0)
        with broker.app() as app:
            yield plan, app, Fleet(broker, ledger.origin), Board(broker, plan.id)


@pytest.mark.parametrize(("lease", "shared"), [(3600, 1), (1e-9, 2)], ids=["in time", "too late"])
def test_a_worker_is_offered_its_share_of_the_partitions_it_holds(tmp_path, lease, shared):
    with cut_into(tmp_path, None, None) as (plan, app, fleet, board):
        for name in ("holder", "other"):
            fleet.announce(Member(name=name, regions=[], concurrency=1), 3600)
        due = [Step(op="search", partition=partition) for partition in (0, 1)]
        for step in due:
            board.post_holder(step.partition, "holder")
        dispatcher = Dispatcher(plan, app, fleet, board, Settings(lease_seconds=lease))
        dispatcher.dispatch(due)
        dispatcher.dispatch(due)
        queues = fleet.own_queue("holder"), fleet.own_queue("other"), fleet.queue(None)
        assert list(map(fleet.depth, queues)) == [1, 0, shared]
        fleet.leave(Member(name="holder", regions=[], concurrency=1))
        assert len(fleet.members()) == 1 and fleet.depth(queues[0]) == 0


def test_the_worker_that_made_the_cut_gets_no_other_regions_step(tmp_path):
    with cut_into(tmp_path, "north", "south") as (plan, app, fleet, board):
        for region in ("north", "south"):
            fleet.announce(Member(name=region, regions=[region], concurrency=1), 3600)
        board.post_holder(0, "south")
        Dispatcher(plan, app, fleet, board, Settings()).dispatch([Step(op="draw", partition=0)])
        assert (fleet.depth(fleet.queue("north")), fleet.depth(fleet.own_queue("south"))) == (1, 0)
