"""A result as a whole, from the fields of an explanation."""

import re
from datetime import date, tzinfo

from seatledger.disputes.explanations import Choice, Explanation, Source
from seatledger.ledger.events import SUBMISSIONS
from seatledger_services.languages.speech import _, day, exact, moment
from seatledger_services.sentences.rules import quota_name


def verdict(e: Explanation) -> str:
    if has_left(e):
        return _("You are no longer in this round, and have no seat.")
    if e.choice is None:
        return _("You were not admitted.") if e.choices else _("You listed no program.")
    return _(
        "You were admitted to %(program)s, your choice %(place)s.", program=_seat(e), place=e.choice
    )


def has_left(e: Explanation) -> bool:
    """Also before the next phase has given the student's seat to another."""
    return e.answer in ("decline", "lapsed")


def in_brief(e: Explanation) -> str:
    if e.choice is None:
        return _("Not admitted")
    return _("%(program)s, choice %(place)s", program=_seat(e), place=e.choice)


def _seat(e: Explanation) -> str:
    assert e.program is not None
    return seat_name(e, e.program, e.quota)


def seat_name(e: Explanation, program: str, quota: str | None) -> str:
    program = next((program_name(each) for each in e.choices if each.program == program), program)
    if quota is None:
        return program
    return _("%(program)s in the quota “%(quota)s”", program=program, quota=quota_name(quota))


def standing(e: Explanation) -> str | None:
    """Whether the student was considered at all, where that was in question."""
    if has_left(e):
        return None
    if e.held:
        return _("You had this seat in the phase before, so you keep it.")
    if e.protected:
        return _("You were told of this seat before a correction, so you keep it.")
    if e.eligible_before:
        return _("The programs considered you in the phase before, so they still do.")
    if e.missed_minimum and e.score is not None:
        return _(
            "Your score, %(score)s, was below the minimum of %(minimum)s, so no program could "
            "consider you.",
            score=exact(e.score),
            minimum=exact(e.missed_minimum),
        )
    if e.score is None and not e.eligible:
        return _("You had no score, so no program could consider you.")
    if e.seatless and e.region:
        return _("Your region has no seats, so no program could consider you.")
    if e.seatless:
        return _("Your record has no region, so no seats were open to you.")
    if e.score is None or e.cutoff is None:
        return None
    return _against_cutoff(e, e.score, e.cutoff)


def _against_cutoff(e: Explanation, score: str, cutoff: str) -> str:
    values = {"score": exact(score), "cutoff": exact(cutoff)}
    if e.eligible:
        return _(
            "Your score, %(score)s, made the cutoff of %(cutoff)s, so the programs considered you.",
            **values,
        )
    if e.split_by_lottery:
        return _(
            "Your score, %(score)s, was exactly the cutoff. A lottery decided who with that score "
            "was still considered, and the seats were full before your turn came.",
            **values,
        )
    return _(
        "Your score, %(score)s, missed the cutoff of %(cutoff)s. Students with better scores had "
        "already filled every seat.",
        **values,
    )


def program_name(choice: Choice) -> str:
    return f"{choice.name} ({choice.program})" if choice.name else choice.program


def value_or_none(value: str | None) -> str:
    """A number, or a date."""
    if value is None:
        return _("none")
    if re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return day(date.fromisoformat(value))
    return exact(value)


def origin(source: Source | None, zone: str | tzinfo | None = None) -> str:
    if source is None:
        return ""
    values = {"time": moment(source.time.replace(second=0), zone), "event": source.event}
    if source.kind == "inputs_corrected":
        return _("corrected on %(time)s, event %(event)s", **values)
    if source.kind in SUBMISSIONS:
        return _("submitted on %(time)s, event %(event)s", **values)
    return _("recorded on %(time)s, event %(event)s", **values)
