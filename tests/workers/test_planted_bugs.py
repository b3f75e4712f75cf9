"""A solver with a bug seals nothing, and a seal that is forced through does not replay."""

from unittest.mock import patch

import pytest

from seatledger.exporters.generator import Shape, generate, write_tables
from seatledger.ledger.ledger import Ledger
from seatledger.rounds import life
from seatledger.rounds.failed_checks import failed_check
from seatledger.rounds.state import load_round
from seatledger_workers.runtime import attempts
from tests.support.cluster import Cluster, path_with
from tests.support.commands import ROOT, cli, run
from tests.support.planted import IN_THE_MODEL, planted

IN_EVERY_STEP = """
import pathlib, sys
if "--billiard-fork" in sys.orig_argv:
    from seatledger_workers.plan.workplace import Workplace
    from tests.support.planted import planted
    perform = Workplace.perform
    def with_bug(*given):
        with planted(pathlib.Path(__file__).with_name("bug").read_text()):
            return perform(*given)
    Workplace.perform = with_bug
"""
REGIONAL = ("--scope", "regional")


@pytest.fixture(scope="module")
def tied_round(tmp_path_factory):
    tables, folder = generate(Shape(1200, 2)), tmp_path_factory.mktemp("tied")
    ranks = tables["priorities"]["rank"] // 20
    write_tables(tables | {"priorities": tables["priorities"].with_columns(ranks)}, folder)
    return folder


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("planted")
    (scratch / "sitecustomize.py").write_text(IN_EVERY_STEP)
    with Cluster(scratch / "ledger.db", scratch) as running:
        running.add_workers(PYTHONPATH=path_with(scratch, ROOT))
        yield running


@pytest.mark.parametrize("bug", IN_THE_MODEL)
def test_in_one_process(tied_round, tmp_path, bug):
    with planted(bug):
        assert "fails the independent check" in run(tied_round, tmp_path, *REGIONAL, status=1).err
    with Ledger.open(tmp_path) as ledger:
        assert not list(ledger.records(kind="outcome_sealed"))
    assert not (tmp_path / "assignments.csv").exists()


@pytest.mark.parametrize("bug", IN_THE_MODEL)
def test_on_workers(cluster, tied_round, bug):
    (cluster.scratch / "bug").write_text(bug)
    stopped = cluster.run(tied_round, *REGIONAL, rule="htlda", status=1)
    assert "fails the independent check" in stopped.err
    assert cluster.events("step_finished") and not cluster.events("outcome_sealed")
    kept = failed_check(cluster.ledger, load_round(cluster.ledger, cluster.round))
    assert "fails the independent check" in kept
    assert attempts.retries(cluster.ledger, cluster.round) == 0


@pytest.mark.parametrize("bug", IN_THE_MODEL)
def test_a_forced_seal_fails_replay_even_where_the_bug_is_still_there(tied_round, tmp_path, bug):
    with planted(bug), patch.object(life.Checker, "require_right", lambda *_: None):
        run(tied_round, tmp_path, *REGIONAL)
    assert "event 8" in cli("replay", tmp_path, status=1).err
    with planted(bug):
        assert "fails the independent check" in cli("replay", tmp_path, status=1).err
