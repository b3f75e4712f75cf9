"""The paper's results, on the compiled rules. Axioms are judged by their literal definitions."""

from dataclasses import replace
from itertools import chain, permutations, product

import numpy as np
import pytest
from hypothesis import given

from seatledger.matching import lottery
from seatledger.matching.market import market_of
from seatledger.matching.rules import Queue
from seatledger.model.arrays import starts
from seatledger.model.terms import Rule
from tests import literal
from tests.support.markets import EXAMPLE_2, inputs_of, problems, random_problem, solved

pytestmark = pytest.mark.thorough

CLOSING_TABLE = {
    "quasi_stability": "+--",
    "weak_quasi_stability": "++-",
    "justifiable_stability": "--+",
    "strategy_proofness": "-++",
    "equal_treatment_of_equals": "+-+",
}


def cells(sign):
    return [
        (rule, axiom)
        for axiom, signs in CLOSING_TABLE.items()
        for rule, found in zip(["htlda", "mhtlda", "htlia"], signs, strict=True)
        if found == sign
    ]


def profitable_misreports(problem, rule):
    """Tries every list for every student, straight on the kernel, as there are many."""
    programs = sorted(problem.capacities)
    everything = market_of(
        inputs_of(replace(problem, preferences=dict.fromkeys(problem.scores, programs)))
    )
    students = everything.students.to_list()
    draw = lottery.draw(everything.students, everything.own_draw, problem.seed)
    queue = Queue.of(everything, Rule(rule), problem.seed, draw)

    def assignment(lists):
        rows = [
            at * len(programs) + programs.index(program)
            for at, student in enumerate(students)
            for program in lists[student]
        ]
        market = replace(
            everything,
            start=starts(np.array([len(lists[student]) for student in students])),
            program=everything.program[rows],
            priority=everything.priority[rows],
        )
        choices = replace(queue, market=market).admit(queue.students, market.capacity).choice
        entered = zip((students[at] for at in queue.students), choices, strict=False)
        return {student: lists[student][choice - 1] for student, choice in entered if choice}

    truthful = assignment(problem.preferences)
    assert truthful == literal.solve(problem, rule)[0]
    for student, length in product(students, range(len(programs) + 1)):
        for lie in permutations(programs, length):
            result = assignment(problem.preferences | {student: lie}).get(student)
            if result in problem.better_than(student, truthful.get(student)):
                yield student, lie


def holds(problem, rule, axiom):
    if axiom == "strategy_proofness":
        return not any(profitable_misreports(problem, rule))
    everyone = problem.preferences if rule == "da" else None
    return literal.axioms(problem, *solved(problem, rule), everyone)[axiom]


@pytest.mark.parametrize(
    ("rule", "axiom"), [*cells("+"), ("da", "stability"), ("da", "strategy_proofness")]
)
@given(problem=problems(7, 3))
def test_every_plus_holds(rule, axiom, problem):
    assert holds(problem, rule, axiom)


@pytest.mark.parametrize(("rule", "axiom"), cells("-"))
def test_every_minus_has_a_counterexample(rule, axiom):
    candidates = (random_problem(number, 7, 3, unscored=False) for number in range(3000))
    assert any(not holds(problem, rule, axiom) for problem in chain([EXAMPLE_2], candidates))


def test_the_search_for_misreports_finds_the_one_of_example_2():
    assert ("s2", ("c2",)) in set(profitable_misreports(EXAMPLE_2, "htlda"))


def quasi_stable_outcomes(problem):
    tiers = literal.tiers(problem)
    for count in range(len(tiers) + 1):
        eligible = [student for tier in tiers[:count] for student in tier]
        ineligible = set(problem.preferences) - set(eligible)
        for results in product(*([None, *problem.preferences[each]] for each in eligible)):
            assignment = {each: at for each, at in zip(eligible, results, strict=True) if at}
            verdicts = literal.axioms(problem, assignment, ineligible)
            if verdicts["capacities"] and verdicts["quasi_stability"]:
                yield assignment, ineligible


@given(problem=problems(5, 3, unscored=False))
def test_theorem_2_htlda_is_the_best_quasi_stable_outcome(problem):
    assignment, ineligible = solved(problem, "htlda")
    outcomes = list(quasi_stable_outcomes(problem))
    everyone = set(problem.preferences)
    assert ineligible == set().union(*(left_out for _, left_out in outcomes))
    always_rejected = everyone.intersection(
        *(everyone - out - set(placed) for placed, out in outcomes)
    )
    assert everyone - ineligible - set(assignment) == always_rejected
    for other, _ in outcomes:
        for gained, lost in product(set(assignment) - set(other), set(other) - set(assignment)):
            assert problem.score(gained) > problem.score(lost)
        for student in everyone - ineligible:
            assert other.get(student) not in problem.better_than(student, assignment.get(student))


def test_proposition_2_htlda_and_htlia_agree_when_one_tier_is_eligible():
    cases = 0
    for number in range(200):
        problem = random_problem(number, unscored=False)
        assignment, ineligible = solved(problem, "htlda")
        if len({problem.score(each) for each in set(problem.preferences) - ineligible}) == 1:
            assert solved(problem, "htlia") == (assignment, ineligible)
            cases += bool(ineligible)
    assert cases >= 5


def test_remark_3_the_order_within_a_tier_can_change_mhtlda():
    first = replace(EXAMPLE_2, lottery={"s1": 1, "s2": 2, "s3": 3, "s4": 4})
    second = replace(EXAMPLE_2, lottery={"s1": 1, "s2": 2, "s3": 4, "s4": 3})
    assert solved(first, "mhtlda") == ({"s3": "c1", "s2": "c2"}, {"s4"})
    assert solved(second, "mhtlda") == ({"s2": "c1", "s4": "c2"}, {"s3"})
