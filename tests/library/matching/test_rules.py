"""The compiled rules against the literal ones, and against another library."""

from dataclasses import replace
from random import Random

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from matching.games import HospitalResident

import seatledger
from seatledger.matching import lottery
from tests import literal
from tests.support.markets import EXAMPLE_1, EXAMPLE_2, RULES, outcome_of, problems, solved


@pytest.mark.parametrize("rule", RULES)
@given(problem=problems(25, 6))
def test_the_kernel_equals_the_literal_rule(rule, problem):
    assert solved(problem, rule) == literal.solve(problem, rule)


@pytest.mark.parametrize("rule", RULES)
@given(problem=problems(25, 4, regional=True))
def test_each_region_is_its_own_market(rule, problem):
    assert solved(problem, rule) == literal.solve(problem, rule)


def test_the_papers_examples():
    assert solved(EXAMPLE_1, "htlda") == ({"s1": "c1", "s2": "c2"}, set())
    assert solved(EXAMPLE_2, "htlda") == ({"s3": "c1", "s4": "c2"}, set())
    misreport = replace(EXAMPLE_2, preferences=EXAMPLE_2.preferences | {"s2": ["c2"]})
    assert solved(misreport, "htlda") == ({"s1": "c1", "s2": "c2"}, {"s3", "s4"})


@given(problem=problems(25, 6))
def test_da_equals_the_matching_package(problem):
    # That package needs mutual lists, none of them empty, and a seat at every program.
    lists = {
        student: [p for p in listed if problem.accepts(p, student) and problem.capacities[p]]
        for student, listed in problem.preferences.items()
    }
    lists = {student: listed for student, listed in lists.items() if listed}
    rankings = {
        program: sorted(
            (student for student in lists if program in lists[student]),
            key=lambda student, program=program: (
                problem.priority(program, student),
                problem.draw(student),
            ),
        )
        for program in {program for listed in lists.values() for program in listed}
    }
    game = HospitalResident.create_from_dictionaries(lists, rankings, problem.capacities)
    theirs = {each.name: at.name for at, held in game.solve().items() for each in held}
    assert solved(problem, "da")[0] == theirs


@given(problem=problems())
def test_remark_1_the_order_of_proposals_does_not_matter(problem):
    students = list(problem.preferences)
    Random(problem.seed).shuffle(students)
    assert literal.mcvitie_wilson(problem, students, problem.capacities) == solved(problem, "da")[0]


@given(problem=problems(20))
def test_once_every_seat_is_full_further_tiers_keep_it_so(problem):
    eligible, full = [], []
    for tier in literal.tiers(problem):
        eligible += tier
        placed = literal.mcvitie_wilson(problem, eligible, problem.capacities)
        full.append(len(placed) == sum(problem.capacities.values()))
    assert full == sorted(full)


@given(problem=problems(20, unscored=False))
def test_htlia_assigns_as_da_does_when_programs_rank_by_score_first(problem):
    score_first = {
        program: {
            student: int(-problem.score(student) * 10**5 + 2 * problem.priority(program, student))
            for student in problem.preferences
            if problem.accepts(program, student) and program in problem.preferences[student]
        }
        for program in problem.capacities
    }
    assert solved(problem, "htlia")[0] == solved(replace(problem, priorities=score_first), "da")[0]


@pytest.mark.parametrize("rule", ["htlda", "mhtlda", "htlia"])
@given(problem=problems(20))
def test_the_cutoffs_evidence_is_true(rule, problem):
    (cutoff,) = outcome_of(problem, rule).summary.cutoffs
    assignment, ineligible = literal.solve(problem, rule)
    assert cutoff.empty_seats == cutoff.seats - len(assignment)
    assert (cutoff.score is None) == bool(cutoff.empty_seats) == bool(cutoff.unfilled_programs)
    if cutoff.score is not None:
        eligible = set(problem.scored) - ineligible
        assert float(cutoff.score) == min(problem.score(each) for each in eligible)
        last = {each for each in eligible if problem.score(each) == float(cutoff.score)}
        above = eligible - ({cutoff.last_student} if rule == "mhtlda" else last)
        fewer = replace(problem, preferences={each: problem.preferences[each] for each in above})
        empty = cutoff.seats - len(literal.solve(fewer, rule)[0])
        assert cutoff.empty_seats_one_step_above == empty > 0


@pytest.mark.parametrize("rule", RULES)
def test_a_rejection_chain_100_000_long(rule):
    n = 100_000
    students, programs = [f"s{i}" for i in range(n + 1)], [f"c{i}" for i in range(n + 1)]
    outcome = seatledger.solve(
        capacities=dict.fromkeys(programs, 1),
        preferences={"s0": ["c0"]}
        | {students[i]: programs[i - 1 : i + 1] for i in range(1, n + 1)},
        # s0 enters last and pushes everyone one program along. Under htlia that needs one tier.
        scores=dict.fromkeys(students, 2) | {"s0": 2 if rule == "htlia" else 1},
        priorities={programs[i]: students[i : i + 2] for i in range(n + 1)},
        rule=rule,
        seed="1",
    )
    assert outcome.assignment == dict(zip(students, programs, strict=True))


def test_the_lottery_follows_sha256sum():
    # printf '2026:s1' | sha256sum
    assert (
        lottery.ticket("2026", "s1")
        == "c3355758d330ffb0ed42323dbfe6c5fc89eef810d7a5e9d0c2cbd187667c43d2"
    )
    students = pl.Series([f"žák {n}" for n in range(70_000)])
    by_place = students.gather(np.argsort(lottery.draw(students, None, "é"))).to_list()
    assert by_place == sorted(students, key=lambda student: lottery.ticket("é", student))


def test_hashes_that_agree_in_their_first_64_bits_are_told_apart():
    tickets = ["0" * 16 + last * 48 for last in "c1a"] + ["01" + "0" * 62]
    hashes = np.frombuffer(bytes.fromhex("".join(tickets)), np.uint8).reshape(-1, 32)
    assert lottery._in_order(hashes).tolist() == [1, 2, 0, 3]
    # Few bits differ, and some of them lie where the sort keeps each row's number.
    hashes = np.zeros((500, 32), np.uint8)
    hashes[:, [0, 6, 7, 31]] = np.random.default_rng(0).integers(0, [3, 4, 256, 256], (500, 4))
    assert [each.tobytes() for each in hashes[lottery._in_order(hashes)]] == sorted(
        map(bytes, hashes)
    )
