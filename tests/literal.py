"""The paper's rules and axioms, step by step and without regard for speed. The reference."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from hashlib import sha256
from itertools import product


@dataclass(frozen=True)
class Problem:
    capacities: dict
    preferences: dict  # every student has an entry
    scores: dict  # None for a student without one
    priorities: dict | None = None  # program -> student -> rank; equal ranks tie
    seed: str = "2026"
    lottery: dict | None = None
    homes: dict = field(default_factory=dict)  # student -> region
    regional_seats: dict = field(default_factory=dict)  # (program, region) -> capacity

    def draw(self, student):
        if self.lottery:
            return self.lottery[student]
        return sha256(f"{self.seed}:{student}".encode()).digest()

    def score(self, student):
        score = self.scores[student]
        return Decimal("-Infinity") if score is None else Decimal(str(score))

    def accepts(self, program, student):
        return self.priorities is None or student in self.priorities.get(program, {})

    def priority(self, program, student):
        if program not in self.preferences[student]:  # a program ranks its applicants only
            return float("inf")
        if self.priorities is None:
            return min(-self.score(student), 10**9)
        return self.priorities.get(program, {}).get(student, float("inf"))

    def goes_before(self, program, one, other):
        def key(student):
            return self.priority(program, student), self.draw(student)

        return key(one) < key(other)

    def better_than(self, student, result):
        listed = self.preferences[student]
        return listed[: listed.index(result)] if result in listed else listed

    @property
    def scored(self):
        return [student for student in self.preferences if self.scores[student] is not None]

    def region(self, name):
        students = [student for student, home in self.homes.items() if home == name]
        return replace(
            self,
            capacities={each: self.regional_seats.get((each, name), 0) for each in self.capacities},
            preferences={student: self.preferences[student] for student in students},
        )


def mcvitie_wilson(problem, students, capacities):
    """One application at a time, always by the first unassigned student in the given order."""
    held = {program: [] for program in capacities}
    untried = {student: list(problem.preferences[student]) for student in students}
    unassigned = list(students)
    while unassigned:
        student = min(unassigned, key=students.index)
        if not untried[student]:
            unassigned.remove(student)
            continue
        program = untried[student].pop(0)
        if not problem.accepts(program, student):
            continue
        if len(held[program]) == capacities[program]:
            worse = [each for each in held[program] if problem.goes_before(program, student, each)]
            if not worse:
                continue
            worst = max(
                worse, key=lambda each: (problem.priority(program, each), problem.draw(each))
            )
            held[program].remove(worst)
            unassigned.append(worst)
        held[program].append(student)
        unassigned.remove(student)
    return {student: program for program, students in held.items() for student in students}


def tiers(problem):
    scores = sorted({problem.score(student) for student in problem.scored}, reverse=True)
    return [[each for each in problem.scored if problem.score(each) == score] for score in scores]


def with_reruns(problem, batches):
    eligible, assignment = [], {}
    for batch in batches:
        eligible += batch
        assignment = mcvitie_wilson(problem, eligible, problem.capacities)
        if len(assignment) == sum(problem.capacities.values()):
            break
    return assignment, set(problem.preferences) - set(eligible)


def da(problem):
    return mcvitie_wilson(problem, list(problem.preferences), problem.capacities), set()


def htlda(problem):
    return with_reruns(problem, tiers(problem))


def mhtlda(problem):
    one_by_one = [[each] for tier in tiers(problem) for each in sorted(tier, key=problem.draw)]
    return with_reruns(problem, one_by_one)


def htlia(problem):
    free, assignment, ineligible = dict(problem.capacities), {}, set(problem.preferences)
    for tier in tiers(problem):
        ineligible -= set(tier)
        for student, program in mcvitie_wilson(problem, tier, dict(free)).items():
            assignment[student] = program
            free[program] -= 1
        if not any(free.values()):
            break
    return assignment, ineligible


RULES = {"da": da, "htlda": htlda, "mhtlda": mhtlda, "htlia": htlia}


def solve(problem, rule):
    """National scope, or regional for a problem whose students have homes."""
    if not problem.homes:
        return RULES[rule](problem)
    assignment, ineligible = {}, set()
    for name in set(problem.homes.values()):
        placed, left_out = RULES[rule](problem.region(name))
        assignment |= placed
        ineligible |= left_out
    return assignment, ineligible


def claims(problem, assignment, students, wins_against):
    found = set()
    for student in students:
        for program in problem.better_than(student, assignment.get(student)):
            holders = [each for each, at in assignment.items() if at == program]
            room = len(holders) < problem.capacities[program]
            if problem.accepts(program, student) and (
                room or any(wins_against(program, student, each) for each in holders)
            ):
                found.add((student, program))
    return found


def blocking_pairs(problem, assignment, students):
    return claims(problem, assignment, students, problem.goes_before)


def justified_envy(problem, assignment, students):
    def wins_against(program, student, holder):
        if problem.score(student) != problem.score(holder):
            return problem.score(student) > problem.score(holder)
        return problem.goes_before(program, student, holder)

    return claims(problem, assignment, students, wins_against)


def axioms(problem, assignment, ineligible, students=None):
    """Which axioms hold. Those who are not among `students` stand outside them."""
    students = set(problem.scored if students is None else students)
    inside, outside = students - ineligible, students & ineligible
    pairs = [(problem.score(a), problem.score(b)) for a, b in product(outside, inside)]
    taken = {each: list(assignment.values()).count(each) for each in problem.capacities}
    acceptable = all(
        program in problem.preferences[student] and problem.accepts(program, student)
        for student, program in assignment.items()
    )
    unwasteful = not outside or all(taken[p] >= seats for p, seats in problem.capacities.items())
    strict, weak = all(a < b for a, b in pairs), all(a <= b for a, b in pairs)
    quasi = unwasteful and acceptable and not blocking_pairs(problem, assignment, inside)
    return {
        "capacities": set(assignment) <= inside
        and all(taken[program] <= seats for program, seats in problem.capacities.items()),
        "mutual_acceptability": acceptable,
        "stability": acceptable and not blocking_pairs(problem, assignment, students),
        "score_respecting": strict,
        "weakly_score_respecting": weak,
        "non_wastefulness": unwasteful,
        "quasi_stability": quasi and strict,
        "weak_quasi_stability": quasi and weak,
        "justifiable_stability": acceptable and not justified_envy(problem, assignment, students),
        "equal_treatment_of_equals": all(a != b for a, b in pairs),
    }
