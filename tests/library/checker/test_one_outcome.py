"""The checker accepts the rule's outcome, and no other."""

from dataclasses import replace
from itertools import product
from random import Random

import numpy as np
import pytest
from pydantic import BaseModel

from seatledger.checker import check, figures
from seatledger.checker.applications import Applications
from seatledger.checker.conditions import Audit
from seatledger.checker.ranking import Ranking
from seatledger.errors import CheckError
from seatledger.matching.lottery import untied
from seatledger.matching.protection import protected
from seatledger.matching.solver import solve
from seatledger.model.outcome import Results, RoundOutcome, Solution
from seatledger.model.summary import Summary
from seatledger.rounds.life import checked_outcome
from tests import literal, literal_policy
from tests.support import markets, policies
from tests.support.markets import EXAMPLES, RULES
from tests.support.planted import IN_THE_POLICY, planted

pytestmark = pytest.mark.thorough


def random_case(number, rule, students=10):
    """With and without a policy, under both scopes."""
    if number % 2:
        round = policies.random_round(number, students)
        return policies.inputs_of(round), policies.terms_of(round, rule)
    problem = markets.random_problem(number, students, 3, regional=number % 4 == 0)
    return markets.inputs_of(problem), markets.terms_of(problem, rule)


def refused(inputs, terms, solution, protects=None):
    return check.Checker(inputs, terms).violations(solution, protects)[:1]


def dressed(inputs, terms, placed, eligible, witness):
    """A matching with all the figures that follow from it, as a forger would make them."""
    ranking = Ranking(Applications(inputs, terms.scope))
    audit = Audit(ranking, terms.rule, terms.seed, np.array(placed), np.array(eligible))
    above = check._witnessed(audit, check._bound(audit), np.array(witness))[0]
    choice, table = figures.choices(audit), figures.cutoffs(audit)
    results = Results(inputs.students.ids, choice, audit.placed, table)
    stated = figures.summary(audit, above, terms, choice, table)
    summary = Summary(**stated, digest=results.digest, warnings=[])
    return Solution(RoundOutcome(results, summary), np.array(witness))


@pytest.mark.parametrize("rule", RULES)
def test_it_accepts_every_outcome_of_the_literal_rules(rule):
    for number in range(EXAMPLES // 2):
        problem = markets.random_problem(number, regional=number % 3 == 0)
        inputs, terms = markets.inputs_of(problem), markets.terms_of(problem, rule)
        ids, seats = inputs.students.ids, Applications(inputs, terms.scope).seats.rows()

        def placed(assignment, homes=problem.homes, ids=ids, seats=seats):
            where = [(assignment.get(each), homes.get(each)) for each in ids]
            return [next((n for n, row in enumerate(seats) if row[:2] == at), -1) for at in where]

        assignment, ineligible = literal.solve(problem, rule)
        above = {}
        for market in (
            map(problem.region, set(problem.homes.values())) if problem.homes else [problem]
        ):
            entered = [each for each in market.scored if each not in ineligible]
            entered.sort(key=lambda each: (-market.score(each), market.draw(each)))
            full = sum(each in assignment for each in entered) == sum(market.capacities.values())
            if entered and full and rule != "da":
                higher = [s for s in entered if market.score(s) > market.score(entered[-1])]
                fewer = entered[:-1] if rule == "mhtlda" else higher
                lists = {each: market.preferences[each] for each in fewer}
                above |= literal.RULES[rule](replace(market, preferences=lists))[0]
        eligible = [each not in ineligible for each in ids]
        solution = dressed(inputs, terms, placed(assignment), eligible, placed(above))
        assert not refused(inputs, terms, solution), number


def other(value, random):
    """Any value of the same shape but this one."""
    if isinstance(value, BaseModel):
        name = random.choice(
            sorted(set(dict(value)) - {"round", "version", "warnings", "hypothetical"})
        )
        return value.model_copy(update={name: other(getattr(value, name), random)})
    if isinstance(value, list | tuple) and value and random.random() < 0.8:
        at = random.randrange(len(value))
        return type(value)([*value[:at], other(value[at], random), *value[at + 1 :]])
    if isinstance(value, list | tuple):
        return value[1:] if value else type(value)(["x"])
    if isinstance(value, dict):
        return value | {"stability": False}
    return value + 1 if isinstance(value, int) else f"{value}1"


def changed_anywhere(outcome, random):
    results = outcome.results
    match random.randrange(5):
        case 0:
            return replace(outcome, summary=other(outcome.summary, random))
        case 1:
            column = results.cutoffs[random.choice(results.cutoffs.columns)].clone()
            row = random.randrange(len(column))
            column = column.scatter(row, other(column[row], random))
            results = replace(results, cutoffs=results.cutoffs.with_columns(column))
        case 2:
            smaller = [results.cutoffs[1:], results.cutoffs.drop("ranked")]
            results = replace(results, cutoffs=random.choice(smaller))
        case 3:
            results = replace(results, students=results.students.shift(1, fill_value="nobody"))
        case 4:
            column = results.columns()[random.choice(results.columns().columns)]
            values = column.to_numpy().copy()
            values[random.randrange(len(values))] += random.choice([-2, -1, 1, 2])
            results = replace(results, **{column.name: values})
    return replace(outcome, results=results)


@pytest.mark.parametrize("rule", RULES)
def test_it_refuses_an_outcome_that_is_changed_anywhere(rule):
    for number in range(EXAMPLES // 3):
        random, (inputs, terms) = Random(number), random_case(number, rule)
        solution, earlier = solve(inputs, terms), None
        if number % 3 == 0:
            earlier = checked_outcome(inputs, replace(terms, seed="earlier"))
            solution = replace(solution, outcome=protected(earlier, solution.outcome, inputs))
        assert not refused(inputs, terms, solution, earlier), number
        for _ in range(6):
            wrong = replace(solution, outcome=changed_anywhere(solution.outcome, random))
            assert refused(inputs, terms, wrong, earlier), number


def matchings(asked, eligible):
    """Every way to give the eligible a seat that they ask for, or none."""
    own = [
        [-1, *asked.seat[first:end]] if inside else [-1]
        for first, end, inside in zip(asked.start, asked.start[1:], eligible, strict=False)
    ]
    return product(*own)


@pytest.mark.parametrize("rule", RULES)
def test_it_refuses_another_matching_even_with_figures_and_a_witness_to_fit(rule):
    for number in range(EXAMPLES // 3):
        random, (inputs, terms) = Random(number), random_case(number, rule, 4)
        right, asked = solve(inputs, terms), Applications(inputs, terms.scope)
        results, tier = right.outcome.results, Ranking(asked).tier
        truth = results.seat.tolist(), (results.choice >= 0).tolist()
        assert not refused(inputs, terms, dressed(inputs, terms, *truth, right.above))
        everyone = solve(inputs, replace(terms, rule=type(terms.rule).DA)).outcome.results.seat
        for _ in range(5):
            eligible = random.choice([truth[1], (tier <= random.choice(tier)).tolist()])
            placed = list(
                random.choice([everyone, *matchings(asked, eligible)][: random.choice([1, 999])])
            )
            witness = random.choice([right.above, results.seat, results.seat * 0 - 1])
            forged = dressed(inputs, terms, placed, eligible, witness)
            if not forged.outcome.results.equals(results):
                assert refused(inputs, terms, forged), number


def crossed(number, last_seat):
    """Programs like best those who like them least, which gives many stable matchings."""
    random, names = Random(number), ["c0", "c1", "c2"]
    lists = {
        f"s{n}": random.sample(names, random.choice([2, 3])) for n in range(random.choice([3, 4]))
    }
    rural = {"name": "rural", "for": "rural", "unfilled_to": "open"}
    quotas = random.choice([[], [rural, {"name": "open"}], [{"name": "open"}, rural]])
    return literal_policy.Round(
        {"last_seat": last_seat, "quotas": quotas},
        {
            (name, None): {"capacity": 1} | ({"seats:rural": random.choice("01")} if quotas else {})
            for name in names
        },
        {each: {"score": "1", "groups": ["rural"] * (random.random() < 0.3)} for each in lists},
        {each: [(name, None) for name in own] for each, own in lists.items()},
        {
            name: {
                s: random.randint(0, 2) - 2 * own.index(name)
                for s, own in lists.items()
                if name in own
            }
            for name in names
        },
    )


@pytest.mark.parametrize("last_seat", ["lottery", "admit-all", "reject-all"])
def test_of_all_stable_matchings_only_the_students_best_passes(last_seat):
    worse = 0
    for number in range(EXAMPLES // 4):
        round = crossed(number, last_seat)
        inputs, terms = policies.inputs_of(round), policies.terms_of(round, "da")
        ranking, best = Ranking(Applications(inputs, terms.scope)), solve(inputs, terms)
        everyone = np.ones(len(round.students), np.bool_)
        for placed in matchings(ranking.asked, everyone):
            if sum(seat >= 0 for seat in placed) - len(set(placed) - {-1}) > (
                last_seat == "admit-all"
            ):
                continue
            if list(placed).count(-1) > len(placed) - 3 + (last_seat != "lottery"):
                continue
            audit = Audit(ranking, terms.rule, terms.seed, np.array(placed), everyone)
            if not audit.bars.over.any() and not len(audit.bars.claims[0]):
                found = refused(inputs, terms, dressed(inputs, terms, placed, everyone, best.above))
                assert bool(found) == (list(placed) != best.outcome.results.seat.tolist()), number
                worse += any("nobody would lose by it" in each for each in found)
    assert worse >= 3


@pytest.mark.parametrize("rule", ["htlda", "mhtlda", "htlia"])
def test_a_cutoff_that_is_too_low_has_no_witness(rule):
    problem = literal.Problem({"c": 1}, {"a": ["c"], "b": ["c"]}, {"a": 2, "b": 1})
    inputs, terms = markets.inputs_of(problem), markets.terms_of(problem, rule)
    for witness, words in [([0, -1], "nothing shows that a seat"), ([-1, -1], "one step above")]:
        assert (
            words in refused(inputs, terms, dressed(inputs, terms, [0, -1], [True] * 2, witness))[0]
        )


def test_tied_choices_must_stand_in_the_lotterys_order():
    problem = literal.Problem({"x": 1, "y": 1}, {"a": ["x", "y"]}, {"a": 1})
    inputs, terms = markets.inputs_of(problem), markets.terms_of(problem, "da")
    drawn = untied(replace(inputs.choices, tied=np.array([False, True])), terms.seed)
    checked_outcome(replace(inputs, choices=drawn), terms)
    with pytest.raises(CheckError, match="tied choices of student a"):
        checked_outcome(replace(inputs, choices=replace(drawn, program=drawn.program[::-1])), terms)


@pytest.mark.parametrize("bug", IN_THE_POLICY)
def test_a_bug_in_the_policy_stage_is_caught_whenever_it_changes_a_result(bug):
    caught = 0
    for number in range(2000):
        round = policies.random_round(number)
        inputs, terms = policies.inputs_of(round), policies.terms_of(round, RULES[number % 4])
        with planted(bug):
            solution = solve(inputs, terms)
        if not solution.outcome.results.columns().equals(
            solve(inputs, terms).outcome.results.columns()
        ):
            assert refused(inputs, terms, solution), number
            if (caught := caught + 1) == max(EXAMPLES // 50, 1):
                return
    pytest.fail("the bug changes too few results to tell")
