"""Seeded live rounds with many single events of every kind, between all that can interrupt them."""

import random
from contextlib import suppress

from seatledger.errors import InputError
from seatledger.ledger import events
from seatledger.model.policy import Policy
from tests.support.live import OFFICE, Live

STUDENTS = [*(f"s{n}" for n in range(24)), "José", "a b", "x,y", ":", 'o"o', "null"]
PROGRAMS = ["A", "B", ",", "Médecine, Paris", "],", "a\\b"]
SHAPES = {
    "plain": {},
    "regional": {"scope": "regional", "roster_only": True, "list_limit": 3},
    "quotas": {
        "policy": Policy(
            quotas=[{"name": "open", "first": ["poor"]}, {"name": "rural", "for": "rural"}],
            tie_breakers=["highest maths", "highest born", "lowest null"],
        )
    },
}


def hold(ledger, folder, shape, seed=0):
    """The round `live`, through two phases, with the round `other` open beside it."""
    chance = random.Random(seed)
    live, other = Live(ledger, folder).open(**SHAPES[shape]), Live(ledger, folder, "other").open()
    cells = {"seats:rural": "1"} if shape == "quotas" else {}
    live.declare(*((program, "north", 3) for program in PROGRAMS), **cells)
    other.declare(("A", None, 1))
    live.upload("students", "student,score,region\ns0,1,north\ns1,2,north\n")

    def score(student):
        region = chance.choice(["north", "north", None])
        live.score(student, chance.choice(["5", "412.5", "-1", "0", "7", None]), region)

    def submit(student):
        programs = chance.choices(PROGRAMS, [9, 9, 4, 4, 4, 1], k=chance.randrange(4))
        naming = shape == "quotas" and chance.random() < 0.5
        quotas = [chance.choice([None, "open", "rural"]) for _ in programs] if naming else []
        event = events.PreferencesSubmitted(student=student, programs=programs, quotas=quotas)
        actor = chance.choice([f"student:{student}"] * 9 + [OFFICE])
        live.intake.submit("live", event, actor, chance.choice([None, str(chance.random())]))

    def describe(student):
        given = {"maths": ["5", "7.25", None], "born": ["2008-02-29", "2007-12-31"], "null": ["1"]}
        names = chance.sample(list(given), chance.randrange(4))
        event = events.DetailsPublished(
            student=student,
            groups=chance.choice([None, None, [], ["rural"], ["poor", "rural"]]),
            subjects={name: chance.choice(given[name]) for name in names},
        )
        live.intake.score("live", event, OFFICE)

    def withdraw(student):
        event = events.PreferencesWithdrawn(student=student)
        live.intake.submit("live", event, f"student:{student}", None)

    def answer(student):
        live.answer(student, chance.choice(["wait", "wait", "keep", "decline"]))

    def crowd(times, *commands):
        with ledger.transaction():
            for _ in range(times):
                with suppress(InputError):
                    chance.choice(commands)(chance.choice(STUDENTS))

    def elsewhere(student):
        other.submit(student, "A")

    details = [describe] * 2 if shape == "quotas" else []
    crowd(40, score)
    crowd(45 * len(details), score, *details, *details)
    crowd(90, score, submit, submit, submit, submit, withdraw, elsewhere)
    live.upload("preferences", "student,rank,program\ns0,1,B\ns1,1,A\n")
    crowd(30, score, submit, *details)
    live.retract(students=["s1", *live.intake.gate("live").past.student_ids()[-3:]])
    crowd(70, score, submit, submit, *details)
    live.seal()
    for _ in range(2):
        live.publish()
        live.open_answers()
        crowd(50, answer, answer, answer, elsewhere)
        live.next_phase()
