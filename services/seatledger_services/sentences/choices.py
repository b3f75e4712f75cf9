"""What became of one choice: the arithmetic, and the reason in each quota that it stood for."""

from collections.abc import Iterator
from decimal import MAX_PREC, Context, Decimal
from functools import reduce
from typing import assert_never

from seatledger.checker.ranking import MEAN
from seatledger.disputes.explanations import Attempt, Choice, Explanation
from seatledger.disputes.reasons import Measure, Reason, Refusal
from seatledger.model.terms import Rule
from seatledger_services.languages.speech import _, alternatives, exact
from seatledger_services.sentences.results import value_or_none
from seatledger_services.sentences.rules import quota_name, subject_name

_OF_THE_PROGRAM = (
    Reason.NOT_ACCEPTABLE,
    Reason.LACKS_SUBJECT,
    Reason.BELOW_MINIMUM,
    Reason.NO_QUOTA,
    Reason.GIVEN_UP,
)


def reasons(e: Explanation, choice: Choice) -> Iterator[str]:
    """Nothing for a choice below the granted one."""
    refusal, tried = (
        choice.refusal,
        [each for each in choice.attempts if each.refusal or each.admitted],
    )
    if refusal and refusal.reason is Reason.INELIGIBLE:
        yield _refused(e, refusal)
        return
    if tried and tried[0].parts and tried[0].level is not None:
        yield _arithmetic(tried[0])
    if refusal and refusal.reason in _OF_THE_PROGRAM:
        yield _refused(e, refusal)
        return
    for attempt in tried:
        if attempt.admitted:
            words = _granted(e, attempt)
        elif attempt.refusal and attempt.refusal.reason is not Reason.INELIGIBLE:
            words = _refused(e, attempt.refusal)
        else:
            continue
        if attempt.quota:
            yield _("Quota %(quota)s: %(reason)s", quota=quota_name(attempt.quota), reason=words)
        elif attempt.refusal or attempt.parts:
            yield words
    if e.phase > 1 and choice is next((each for each in e.choices if _names_bar(e, each)), None):
        yield _(
            "The last student admitted is always meant among those who got a seat in this phase. "
            "Students who got theirs earlier keep it, whatever their results."
        )
    if e.protection and any(each.refusal and each.refusal.last_admitted for each in tried):
        yield _("That is how the seats were given out before earlier seats were protected.")


def _names_bar(e: Explanation, choice: Choice) -> bool:
    return any(
        each.refusal.last_admitted if each.refusal else each.admitted and _tells_bar(e, each)
        for each in choice.attempts
    )


def _arithmetic(attempt: Attempt) -> str:
    terms = (
        f"{subject_name(part.subject)} {value_or_none(part.value)} × {exact(part.weight)}"
        for part in attempt.parts
    )
    total = reduce(Context(MAX_PREC).add, (Decimal(part.weight) for part in attempt.parts))
    return _(
        "Your weighted average here was %(mean)s. It is (%(sum)s) ÷ %(total)s, rounded.",
        mean=value_or_none(attempt.level),
        sum=" + ".join(terms),
        total=exact(f"{total:f}"),
    )


def _tells_bar(e: Explanation, granted: Attempt) -> bool:
    """Beside an average or a quota, of a contested seat. Under `htlia` the score went before it."""
    told = bool(granted.quota or granted.parts) and granted.bar is not None
    return told and not (e.protected or e.held or e.rule is Rule.HTLIA)


def _granted(e: Explanation, attempt: Attempt) -> str:
    if not _tells_bar(e, attempt):
        return _("You got your seat here.")
    return _(
        "You got your seat here. The last student admitted had %(last)s (%(measure)s).",
        last=value_or_none(attempt.bar),
        measure=_measure_name(attempt.measure),
    )


def _refused(e: Explanation, refusal: Refusal) -> str:
    subject = refusal.subject or ""
    level = {"measure": _measure_name(refusal.measure), "level": value_or_none(refusal.level)}
    match reason := refusal.reason:
        case Reason.INELIGIBLE:
            if e.protected:
                return _("After the correction, you could not be considered for this choice.")
            return _("You could not be considered here, for the reason above.")
        case Reason.NOT_ACCEPTABLE:
            return _("The program left you out of its ranking, so it could not admit you.")
        case Reason.NO_SEATS:
            return _("There were no seats that you could get.")
        case Reason.NO_QUOTA:
            return _("This choice asks for no quota that is for you and that you had not tried.")
        case Reason.LACKS_SUBJECT:
            subjects = alternatives(map(subject_name, subject.split("|")))
            return _(
                "The program needs a result in %(subject)s, and you had none.", subject=subjects
            )
        case Reason.BELOW_MINIMUM:
            return _(
                "The program asks for at least %(minimum)s (%(subject)s), and you had %(own)s.",
                minimum=value_or_none(refusal.minimum),
                subject=_("weighted average") if subject == MEAN else subject_name(subject),
                own=value_or_none(refusal.own),
            )
        case Reason.LOTTERY:
            return _(
                "You tied with the last student admitted (%(measure)s: %(level)s), and the lottery "
                "chose them.",
                **level,
            )
        case Reason.TIED_GROUP:
            return _(
                "You tied with others for the last seats (%(measure)s: %(level)s). You did not all "
                "fit, so none of you was admitted.",
                **level,
            )
        case Reason.HELD:
            return _("The seats were kept by students who had got them earlier.")
        case Reason.GIVEN_UP:
            return _("You gave this choice up by your answer.")
        case (
            Reason.HIGHER_SCORES
            | Reason.HIGHER_PRIORITY
            | Reason.HIGHER_MEAN
            | Reason.FIRST_GROUP
            | Reason.TIE_BREAKER
        ):
            if refusal.behind_refused_group:
                return _behind_a_tie(refusal)
            if e.rule is Rule.HTLIA and reason is not Reason.HIGHER_SCORES:
                same = _("You had the same score as the last student admitted.")
                return f"{same} {_outdone(refusal)}"
            return _outdone(refusal)
        case _:
            assert_never(reason)


def _outdone(refusal: Refusal) -> str:
    if refusal.reason is Reason.FIRST_GROUP:
        return _(
            "Students of the group “%(group)s” go before you here, and the last seat went to one "
            "of them.",
            group=refusal.last_admitted,
        )
    values = {"own": value_or_none(refusal.own), "last": value_or_none(refusal.last_admitted)}
    if refusal.reason is Reason.TIE_BREAKER:
        return _(
            "You tied with the last student admitted (%(measure)s: %(level)s), so “%(subject)s” "
            "decided. They had %(last)s, and you had %(own)s.",
            measure=_measure_name(refusal.measure),
            level=value_or_none(refusal.level),
            subject=subject_name(refusal.subject or ""),
            **values,
        )
    if refusal.reason is Reason.HIGHER_SCORES:
        return _(
            "The seats went to students with better scores. The last one admitted had %(last)s, "
            "and you had %(own)s.",
            **values,
        )
    if refusal.reason is Reason.HIGHER_MEAN:
        return _(
            "The seats went to students with higher averages. The last one admitted had %(last)s, "
            "and you had %(own)s.",
            **values,
        )
    if refusal.measure is Measure.RANK:
        return _(
            "The program ranked you number %(own)s, and its last seat went to number %(last)s.",
            **values,
        )
    return _(
        "The program gave you %(own)s points, and its last seat went to a student with %(last)s.",
        **values,
    )


def _behind_a_tie(refusal: Refusal) -> str:
    refused = _(
        "Students ahead of you tied for the last seats and did not all fit. They were not "
        "admitted, and neither was anyone after them."
    )
    if refusal.reason is Reason.FIRST_GROUP:
        why = _("Their group, “%(group)s”, goes before you here.", group=refusal.last_admitted)
        return f"{refused} {why}"
    if refusal.reason is Reason.TIE_BREAKER:
        measure = subject_name(refusal.subject or "")
    elif refusal.reason is Reason.HIGHER_SCORES:
        measure = _("score")
    else:
        measure = _measure_name(refusal.measure)
    why = _(
        "They had %(last)s (%(measure)s), and you had %(own)s.",
        last=value_or_none(refusal.last_admitted),
        own=value_or_none(refusal.own),
        measure=measure,
    )
    return f"{refused} {why}"


def _measure_name(measure: Measure | None) -> str:
    match measure:
        case Measure.RANK:
            return _("place in the program's ranking")
        case Measure.PRIORITY_SCORE:
            return _("points from the program")
        case Measure.WEIGHTED_MEAN:
            return _("weighted average")
    return _("score")
