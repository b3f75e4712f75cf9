"""A phase of offers, and the look-up of a student's places in the queues."""

import shutil
from functools import partial

import polars as pl

from seatledger.ledger.ledger import Ledger
from seatledger.rounds.state import load_round
from seatledger.rounds.uptake import offer_of
from tests.benchmarks.measuring import call, command, compare, market, whole_run
from tests.support.markets import RULES


def offers(scratch):
    large, small = (_Offered(scratch, students) for students in (1_000_000, 10_000))
    for rule in RULES:
        large.begin(rule)
        run = partial(whole_run, large.folder, rule=rule)
        compare(f"offers / run, 1,000,000 students, {rule}", large.phase, run, at_most=1)
    small.begin("htlda")
    small.phase()
    compare("200 look-ups of places, among 1,000,000 / 10,000", large.look_up, small.look_up)


class _Offered:
    """Of those with a seat, a tenth decline, half keep, and the rest wait."""

    def __init__(self, scratch, students):
        self.folder, self.work = market(scratch, students), scratch / f"offers-{students}"

    def begin(self, rule):
        shutil.rmtree(self.work, ignore_errors=True)
        command("run", self.folder, "--rule", rule, "--seed", 2026, "--out", self.work / "1")
        admitted = pl.read_csv(self.work / "1" / "assignments.csv").filter(status="admitted")
        tenth = pl.int_range(pl.len()).shuffle(0) % 10
        answer = tenth.replace_strict(range(10), ["decline"] + ["keep"] * 5 + ["wait"] * 4)
        admitted.select("student", answer=answer).write_csv(self.work / "answers.csv")
        self.students = admitted["student"].sample(200, seed=0)

    def phase(self):
        shutil.rmtree(self.work / "2", ignore_errors=True)
        out = shutil.copytree(self.work / "1", self.work / "2")
        return command("offers", out, self.work / "answers.csv", "--out", out)

    def look_up(self):
        with Ledger.open(self.work / "2") as ledger:
            return call(lambda: [offer_of(ledger, load_round(ledger), s) for s in self.students])
