"""A student's answers, their way through the phases, and their places in the queues."""

from collections.abc import Iterator
from datetime import tzinfo

from seatledger.disputes.explanations import Explanation
from seatledger.disputes.stories import Step
from seatledger.rounds.queues import QueuePlace
from seatledger_services.languages.speech import _, moment, number
from seatledger_services.sentences.results import seat_name


def answer_in_words(answer: str) -> str:
    if answer == "keep":
        return _("You accepted this seat.")
    if answer == "wait":
        return _("You chose to wait for a better choice.")
    if answer == "decline":
        return _("You left the round.")
    return _("You did not answer in time, so the offer lapsed.")


def step_in_words(e: Explanation, step: Step, zone: str | tzinfo | None = None) -> str:
    now, seat = step.phase == e.phase, step.program and seat_name(e, step.program, step.quota)
    at = {"phase": step.phase, "program": seat, "place": step.choice}
    if not seat and now:
        words = _("Phase %(phase)s: you have no seat.", phase=step.phase)
    elif not seat:
        words = _("Phase %(phase)s: you had no seat.", phase=step.phase)
    elif now and step.answer not in ("decline", "lapsed"):
        words = _("Phase %(phase)s: you have a seat at %(program)s, your choice %(place)s.", **at)
    else:
        words = _("Phase %(phase)s: you had a seat at %(program)s, your choice %(place)s.", **at)
    if step.answer is None or step.answer_time is None:
        return words
    time = moment(step.answer_time.replace(second=0), zone)
    recorded = _("Recorded on %(time)s, event %(event)s.", time=time, event=step.answer_event)
    return f"{words} {answer_in_words(step.answer)} {recorded}"


def place_in_words(e: Explanation, place: QueuePlace) -> str:
    return _(
        "%(program)s: you are number %(place)s of %(waiting)s in the queue.",
        program=seat_name(e, place.program, place.quota),
        place=number(place.place),
        waiting=number(place.of),
    )


def about_the_queues(e: Explanation) -> Iterator[str]:
    if e.queues and e.program:
        yield _(
            "Meanwhile you hold your seat at %(program)s. You lose it only for a choice that you "
            "prefer, or by leaving the round.",
            program=seat_name(e, e.program, e.quota),
        )
        if e.lapses and e.answer is None:
            yield _("You also lose it if you do not answer in time.")
    if e.queues:
        yield _("Places change with each phase. Some students ahead of you may go elsewhere.")
    elif e.queues is not None and e.cutoff and e.score and not (e.eligible or e.missed_minimum):
        yield _(
            "You are in no queue yet. You will be considered if the students above the cutoff "
            "leave seats empty."
        )
