"""A program's page, where its officer ranks the applicants and reads who was admitted."""

from typing import Any, Literal

import polars as pl
from fastapi import Request, Response

from seatledger.errors import ConflictError, InputError
from seatledger.ledger.events import InputsRetracted
from seatledger.model.inputs import RANK, Order
from seatledger.model.numbers import canonical
from seatledger.model.outcome import to_csv
from seatledger.rounds import lookups
from seatledger.rounds.applicants import Applicants
from seatledger.rounds.intake import Intake
from seatledger.rounds.state import load_round
from seatledger.rounds.uptake import has_offers
from seatledger_services.auth.guard import LARGE_BODY, Routes, caller_of, service_of
from seatledger_services.auth.roles import STAFF, Role
from seatledger_services.fields import Body, Id, RoundName
from seatledger_services.pages.office.frame import (
    REFUSALS,
    ROWS,
    Fields,
    after,
    program_url,
    round_page,
    typed,
)
from seatledger_services.pages.responses import Form, filled_in
from seatledger_services.pages.searching import PageNumber, Search, matching, page_of
from seatledger_services.runtime.applicants import as_seen

route = Routes("/rounds/{round}/programs", page=True)
READERS, RANKERS = [Role.OFFICER, *STAFF], [Role.OFFICER, Role.OPERATOR]
MOST_IN_A_FORM = 300  # a longer ranking comes as a file
_VALUE = "value:"
_TEXTS = ("program", "student", "region", "quota")


class _Ranking(Body):
    order: Order = RANK
    edition: str = ""


@route("GET", "", READERS)
def list_of_programs(
    request: Request, round: RoundName, search: Search = "", number: PageNumber = 1
) -> Response:
    caller = caller_of(request)
    with service_of(request).ledger() as ledger:
        state = as_seen(ledger, round, by_staff=caller.is_staff)
        table = lookups.programs_on_offer(ledger, state)
        ranking = lookups.ranking_programs(ledger, state)
    if not caller.is_staff:
        table = table.filter(pl.col("program").is_in(caller.programs))
    found = page_of(matching(table, search), number, ROWS)
    shown: dict[str, Any] = {
        "found": found,
        "search": search,
        "ranking": ranking,
        "many": len(table) > 10,
    }
    return round_page(request, "office/programs.html", round, program_url=program_url, **shown)


@route("GET", "/{program:path}", READERS)
def program_page(
    request: Request,
    round: RoundName,
    program: Id,
    file: Literal["applicants", "admitted", "holders"] | None = None,
) -> Response:
    if file is None:
        return _page(request, round, program)
    if file == "admitted":
        table = pl.DataFrame(
            {"student": _admitted(request, round, program)}, {"student": pl.String}
        )
    elif file == "holders":
        table = _holders(request, round, program)
    else:
        own = _applicants(request, round, program)
        table = own.students.select("student", pl.col("value").alias(own.order or RANK))
    table = table.select(pl.lit(program).alias("program"), pl.all()).head(len(table))
    attached = {"Content-Disposition": f'attachment; filename="{file}.csv"'}
    return Response(
        to_csv(table, *(each for each in _TEXTS if each in table.columns)),
        headers=attached,
        media_type="text/csv",
    )


@route("POST", "/{program:path}", RANKERS, body_bytes=LARGE_BODY)
def rank_from_form(request: Request, round: RoundName, program: Id, form: Form) -> Response:
    actor = caller_of(request).actor
    try:
        ranking = filled_in(_Ranking, form)
        if ranking.edition != _applicants(request, round, program).edition:
            raise ConflictError(
                "The ranking was changed after you loaded this page, so nothing was recorded. "
                "Your entries are kept below. Record them again to replace that ranking."
            )
        with service_of(request).ledger() as ledger:
            if "take_back" in form:
                row = Intake(ledger).retract(round, InputsRetracted(rankings=[program]), actor)
            else:
                row = Intake(ledger).rank(round, program, _values(form), ranking.order, actor)
    except REFUSALS as refusal:
        return _page(request, round, program, None if "take_back" in form else form, refusal)
    return after(row.position, program_url(round, program))


def _values(form: Fields) -> dict[str, str]:
    values = {}
    for name, text in typed(form).items():
        if name.startswith(_VALUE):
            student = name.removeprefix(_VALUE)
            if (number := canonical(text.strip())) is None:
                raise InputError(f"Student {student}: {text} is no number. Write one as in 7.5.")
            values[student] = number
    if not values:
        raise InputError("Nobody is ranked. Give a number to each student whom you would admit.")
    return values


def _applicants(request: Request, round: str, program: str) -> Applicants:
    return service_of(request).applicants.of(round, program, by_staff=caller_of(request).is_staff)


def _admitted(request: Request, round: str, program: str) -> list[str]:
    with service_of(request).ledger() as ledger:
        state = load_round(ledger, round)
        seen = state if caller_of(request).is_staff else lookups.as_published(state)
        return lookups.admitted_to(ledger, seen, program)


def _holders(request: Request, round: str, program: str) -> pl.DataFrame:
    service = service_of(request)
    with service.ledger() as ledger:
        return service.offering.holders(ledger, load_round(ledger, round), program)


def _page(
    request: Request,
    round: str,
    program: str,
    form: Fields | None = None,
    refusal: Exception | None = None,
) -> Response:
    own, caller = _applicants(request, round, program), caller_of(request)
    with service_of(request).ledger() as ledger:
        state = load_round(ledger, round)
        ranks = state.stage == "open" and own.takes_priorities and caller.role in RANKERS
        warnings = Intake(ledger).first_ranking_warnings(round, [program]) if ranks else []
    told = state.seal if caller.is_staff else state.published
    offered = state.published and has_offers(state.as_told())
    best_first = own.students.sort(
        pl.col("value").cast(pl.Float64) * (1 if own.order == RANK else -1),
        nulls_last=True,
        maintain_order=True,
    )
    shown: dict[str, Any] = {
        "program": program,
        "url": program_url(round, program),
        "own": own,
        "rows": best_first.head(MOST_IN_A_FORM).to_dicts(),
        "applying": own.students["applies"].sum(),
        "unranked": own.students["value"].null_count(),
        "ranks": ranks,
        "warnings": warnings,
        "admitted": _admitted(request, round, program) if told else None,
        "holders": _holders(request, round, program) if offered else None,
        "phase": state.as_told().phase,
        "v": None if form is None else typed(form),
    }
    return round_page(request, "office/program.html", round, refusal, **shown)
