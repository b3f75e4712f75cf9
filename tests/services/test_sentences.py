"""Whatever the reason, a student reads the values that decided, in each language."""

import re

import pytest

from seatledger.disputes.explanations import explain
from seatledger.disputes.reasons import Reason
from seatledger.ledger.ledger import Ledger
from seatledger.model.terms import Rule
from seatledger.rounds.life import InProcess, finish
from seatledger.rounds.stages import record_round
from seatledger.rounds.state import load_round
from seatledger_services.languages.catalogues import Catalogues
from seatledger_services.languages.speech import speaking
from seatledger_services.sentences.choices import reasons
from seatledger_services.sentences.letters import lines
from seatledger_services.sentences.results import value_or_none
from tests.support.live import Live
from tests.support.policies import inputs_of, random_round, terms_of

JARGON = re.compile(r"None|%|\.\.\.|[0-9a-f]{16}|priorit(y|ies)\b|eligible|ticket")


def deciding_values(attempt):
    refusal = attempt.refusal
    if refusal.reason in (Reason.LOTTERY, Reason.TIED_GROUP):
        return [refusal.level]
    if refusal.reason is Reason.FIRST_GROUP:
        return [refusal.last_admitted]
    return [refusal.own, refusal.last_admitted, refusal.minimum]


@pytest.mark.long
def test_every_reason_is_told_with_its_values_and_without_jargon(tmp_path):
    unseen = {*Reason, "behind a tie"} - {Reason.HELD, Reason.GIVEN_UP}
    languages = Catalogues().languages.values()
    with Ledger.open(tmp_path / "ledger.db", create=True) as ledger:
        for number in range(300):
            round = random_round(number)
            terms = terms_of(round, list(Rule)[number % 4])
            name = record_round(ledger, inputs_of(round), terms, None, "office")
            finish(ledger, name, InProcess(), "office")
            for student in round.students:
                e = explain(ledger, load_round(ledger, name), student)
                for choice in (each for each in e.choices if each.refusal):
                    unseen.discard(choice.refusal.reason)
                    if choice.refusal.behind_refused_group:
                        unseen.discard("behind a tie")
                for language in languages:
                    with speaking(language):
                        assert_plain(e)
            if not unseen:
                break
    assert not unseen


def assert_plain(e):
    *told, _seal = lines(e)
    assert not JARGON.search("\n".join(told)), told
    for choice in e.choices:
        text = " ".join(reasons(e, choice))
        assert text or not choice.refusal
        for attempt in (each for each in choice.attempts if each.refusal):
            for value in filter(None, deciding_values(attempt)):
                assert value_or_none(value) in text, (text, attempt)


def test_a_later_phase_says_whom_its_bar_describes_and_when_an_offer_lapses(tmp_path):
    def told(student):
        e = explain(ledger, load_round(ledger), student)
        return "\n".join(lines(e)), e.choices[0].refusal

    with Ledger.open(tmp_path / "ledger.db", create=True) as ledger:
        live = Live(ledger, tmp_path).open("da")
        live.declare(("A", None, 2), ("B", None, 1))
        for student, score in {"s1": "9", "s2": "8", "s3": "7", "s4": "6"}.items():
            live.score(student, score)
            live.submit(student, "A", "B")
        live.seal()
        live.publish()
        live.open_answers()
        text, refusal = told("s3")
        assert "Meanwhile you hold" in text and "in time" not in text
        assert "this phase" not in text + refusal.words
        live.answer("s1", "decline")
        live.next_phase()
        live.publish()
        live.open_answers(lapses=True)
        text, refusal = told("s4")
        assert (
            text.count("got a seat in this phase") == 1
            and "given out in this phase" in refusal.words
        )
        assert "Phase 1: you had no seat." in text and "Phase 2: you have a seat at B" in text
        assert "if you do not answer in time" in text
        live.answer("s4", "wait")
        assert "in time" not in told("s4")[0]
