"""The solver against other ways of matching."""

import polars as pl
from algmatch import HospitalResidentsProblem

import seatledger
from seatledger.tables.generating import Shape, generate
from tests.benchmarks.measuring import call, compare


def as_dictionaries(students):
    tables = generate(Shape(students))

    def lists(table, owner, item):
        return dict(tables[table].group_by(owner, maintain_order=True).agg(pl.col(item)).rows())

    return {
        "capacities": dict(tables["programs"].rows()),
        "preferences": lists("preferences", "student", "program"),
        "scores": dict(tables["students"].rows()),
        "priorities": lists("priorities", "program", "student"),
    }


def solve(_):
    given = as_dictionaries(10_000)

    def numbers(ids):
        return [int(each[1:]) for each in ids]

    problem = {
        "residents": {int(s[1:]): numbers(listed) for s, listed in given["preferences"].items()},
        "hospitals": {
            int(program[1:]): {
                "capacity": seats,
                "preferences": numbers(given["priorities"][program]),
            }
            for program, seats in given["capacities"].items()
        },
    }
    found = {}

    def ours():
        found["ours"] = seatledger.solve(**given, rule="da", seed="2026").assignment

    def theirs():
        found["theirs"] = HospitalResidentsProblem(dictionary=problem).get_stable_matching()

    ours()
    compare(
        "algmatch / solve, 10,000 students", lambda: call(theirs), lambda: call(ours), at_least=100
    )
    placed = {r: h for r, h in found["theirs"]["resident_sided"].items() if h}
    assert placed == {f"r{int(s[1:])}": f"h{int(p[1:])}" for s, p in found["ours"].items()}
