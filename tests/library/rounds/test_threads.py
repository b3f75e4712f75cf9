"""What a large round does on a second thread gives what a small one does in turn."""

from contextlib import suppress
from dataclasses import replace

import polars as pl
import pytest

from seatledger import threads
from seatledger.errors import CheckError
from seatledger.importers.options import Options
from seatledger.importers.reader import Reader
from seatledger.ledger.ledger import Ledger
from seatledger.model.terms import Rule, Scope, Terms
from seatledger.rounds.life import InProcess, checked_outcome, finish
from seatledger.rounds.offers import Offers
from seatledger.rounds.replay import replay
from seatledger.rounds.stages import record_round
from seatledger.rounds.state import load_round
from tests.support import markets
from tests.support.commands import EXAMPLE
from tests.support.planted import IN_THE_MODEL, planted


def test_the_solution_is_checked_against_what_the_ledger_holds(tmp_path):
    inputs, terms = Reader(EXAMPLE, Options()).round(), Terms(Rule("da"), Scope.NATIONAL, "1")
    other = replace(inputs, programs=inputs.programs.with_columns(pl.col("capacity") + 1))
    with Ledger.open(tmp_path / "ledger.db", create=True) as ledger:
        executor = InProcess().solving(other, terms)
        name = record_round(ledger, inputs, terms, None, "office")
        with pytest.raises(CheckError):
            finish(ledger, name, executor, "office")
        assert load_round(ledger, name).seal is None
        sealed = finish(ledger, name, InProcess().solving(inputs, terms), "office")
    assert sealed.results.equals(checked_outcome(inputs, terms).results)


@pytest.fixture
def threaded(monkeypatch):
    """The threads that were begun, once every round counts as large."""
    begun, real = [], threads.begun
    monkeypatch.setattr(threads, "LARGE", 0)
    monkeypatch.setattr(pl, "thread_pool_size", lambda: 2)
    monkeypatch.setattr(threads, "begun", lambda work: begun.append(work) or real(work))
    return begun


@pytest.mark.parametrize("bug", IN_THE_MODEL)
def test_a_check_on_threads_refuses_each_planted_bug(threaded, bug):
    caught = 0
    for number in range(60):
        problem = markets.random_problem(number, regional=True)
        inputs, terms = markets.inputs_of(problem), markets.terms_of(problem, "htlda")
        right = checked_outcome(inputs, terms).results
        with planted(bug), suppress(ValueError):  # a round without any region left
            try:
                assert checked_outcome(inputs, terms).results.equals(right)
            except CheckError:
                if (caught := caught + 1) == 3:
                    break
    assert caught and threaded


def test_a_phase_on_threads_replays_in_turn(threaded, tmp_path, monkeypatch):
    inputs, terms = Reader(EXAMPLE, Options()).round(), Terms(Rule("htlda"), Scope.NATIONAL, "2026")
    with Ledger.open(tmp_path / "ledger.db", create=True) as ledger:
        name = record_round(ledger, inputs, terms, None, "office")
        finish(ledger, name, InProcess(), "office")
        Offers(ledger, name).begin(pl.DataFrame({"student": "0102", "answer": "decline"}), "office")
        threaded.clear()
        sealed = finish(ledger, name, InProcess(), "office")
        assert len(threaded) == 4  # the ranking, the lottery, the queues and the witness
        monkeypatch.undo()
        assert load_round(ledger).queues and replay(ledger).outcome.results.equals(sealed.results)
