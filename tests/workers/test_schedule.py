"""However the work is cut, and in whatever order its steps finish, the outcome is the same."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given

from seatledger.checker.check import Checker
from seatledger.matching import lottery
from seatledger.matching.linking import even_loads, independent_groups
from seatledger.matching.market import market_of
from seatledger.matching.outcome import joined
from seatledger.matching.partitions import Partitions
from seatledger.matching.rules import Queue
from seatledger_workers.plan.outline import outlines_of
from seatledger_workers.plan.partitions import Pace
from seatledger_workers.plan.schedule import Schedule
from seatledger_workers.plan.status import status_of
from seatledger_workers.plan.steps import CHECK, CUT, Facts, Result, Step, perform, seats_left
from tests import literal, literal_policy
from tests.literal import Problem
from tests.support import policies
from tests.support.markets import (
    EXAMPLES,
    RULES,
    inputs_of,
    outcome_of,
    plainly,
    problems,
    terms_of,
)

pytestmark = pytest.mark.thorough


class Memory(dict):
    result = dict.__getitem__

    def results(self, partition):
        return [each for each in self.values() if each.facts.step.partition == partition]

    def free_seats(self, step, capacity):
        return seats_left(step, capacity, self.results(step.partition))


def in_any_order(inputs, terms):
    random = Random(terms.seed)
    pace = Pace(
        width=random.choice([1, 3, 12]),
        tiers_per_task=random.choice([None, 1, 3]),
        batch=random.choice([3, 100]),
        large_tier=random.choice([2, 5, 100]),
    )
    partitions, queues = Partitions(inputs, terms, random.choice([2, 4])), []
    for market in map(partitions.market, range(len(partitions.plain))):
        draw = lottery.draw(market.students, market.own_draw, terms.seed)
        queues.append(Queue.of(market, terms.rule, terms.seed, draw))
    schedule, memory, sent = Schedule(terms.rule, pace), Memory(), {}
    schedule.record(Result.of(Facts(step=CUT, outlines=outlines_of(partitions))))
    while schedule.due() != [CHECK]:
        sent |= {step.key: step for step in schedule.due()}  # a dropped step may still finish
        step = sent.pop(random.choice(list(sent)))
        result = perform(step, queues[step.partition], memory)
        memory[step.key] = random.choice([result, replace(result, done=None)])  # here or elsewhere
        schedule.record(result)
    parts = [
        (each.index, each.cutoff_region, memory[Step(op="report", partition=at).key].settled())
        for at, each in enumerate(partitions.plain)
    ]
    Checker(inputs, terms).require_right(solution := joined(inputs, terms, parts))
    filled = sum(region.taken for region in status_of(schedule).regions)
    assert filled == solution.outcome.summary.counts.admitted
    return solution.outcome


@pytest.mark.parametrize("rule", RULES)
@given(problem=problems(30, 6, islands=3) | problems(30, 4, regional=True))
def test_any_cut_and_order_gives_the_same_outcome(rule, problem):
    outcome = in_any_order(inputs_of(problem), terms_of(problem, rule))
    in_one_piece = outcome_of(problem, rule)
    assert plainly(outcome) == literal.solve(problem, rule)
    assert outcome.summary == in_one_piece.summary
    assert outcome.results.equals(in_one_piece.results)


@pytest.mark.parametrize("rule", RULES)
def test_and_so_under_a_policy_and_in_a_later_phase(rule):
    for number in range(EXAMPLES // 3):
        round = policies.random_round(number, 25, 4)
        if number % 2:  # one choice each, so that a national market falls apart
            round = replace(round, lists={each: own[:1] for each, own in round.lists.items()})
        terms = policies.terms_of(round, rule)
        first = in_any_order(policies.inputs_of(round), terms)  # which checks it
        answers = policies.random_answers(round, literal_policy.solve(round, rule), Random(number))
        in_any_order(policies.phase_inputs(round, first, answers), terms)


def test_parts_that_share_no_application_are_packed_into_even_loads():
    sizes = [9, 7, 6, 5, 4, 3, 2]
    lists = {f"s{p}-{n}": [f"c{p}"] for p, size in enumerate(sizes) for n in range(size)}
    problem = Problem({f"c{p}": 1 for p in range(len(sizes))}, lists, dict.fromkeys(lists, 1))
    partitions = Partitions(inputs_of(problem), terms_of(problem, "da"), 3).plain
    assert sorted(len(each.index) for each in partitions) == [11, 12, 13]
    assert even_loads(np.array([0, 5, 5]), 2).tolist() == [0, 0, 1]


def test_an_uncontested_or_full_program_links_nobody():
    lists = {
        "a": ["x", "open", "y"],
        "b": ["full", "x"],
        "c": ["full", "y", "open"],
        "d": ["y", "full"],
    }
    problem = Problem({"x": 1, "y": 1, "open": 2, "full": 0}, lists, dict.fromkeys(lists, 1))
    market = market_of(inputs_of(problem))
    a, b, c, d = independent_groups(market, np.arange(4, dtype=np.int32), market.capacity, 2)
    assert a == b != c == d
