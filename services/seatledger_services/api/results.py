"""A round's outcome. Staff see the newest sealed version; anyone else, the published one."""

from fastapi import Request, Response
from pydantic import ValidationError

from seatledger.disputes import explanations
from seatledger.ledger.ledger import Ledger
from seatledger.model.summary import Summary
from seatledger.proofs.statements.records import Statement
from seatledger.rounds import bars, lookups, statements
from seatledger.rounds.state import Round, load_round
from seatledger_services.api.intake import PROGRAM, STUDENT
from seatledger_services.auth.guard import ANYONE, Routes, caller_of, service_of
from seatledger_services.auth.roles import STAFF, Role
from seatledger_services.fields import Body, Id, Position, RoundName
from seatledger_services.views import public_cutoffs, result_file

route = Routes("/v1/rounds/{round}", "Results")
_CSV: dict[int, object] = {200: {"content": {"text/csv": {}}}}


class _Address(Body):
    round: RoundName
    student: Id


def visible(request: Request, ledger: Ledger, name: str) -> Round:
    return service_of(request).results.round(ledger, name, for_staff=caller_of(request).is_staff)


async def _result_if_well_formed(request: Request) -> Response | None:
    """FastAPI takes longer to fill in this route's parameters than the look-up takes."""
    try:
        at = _Address.model_validate(request.path_params)
    except ValidationError:
        return None
    result = await get_result(request, at.round, at.student)
    return Response(result.model_dump_json(), media_type="application/json")


@route("GET", f"{STUDENT}/result", [Role.STUDENT, *STAFF], shortcut=_result_if_well_formed)
async def get_result(request: Request, round: RoundName, student: Id) -> lookups.StudentResult:
    results = service_of(request).results
    return await results.of(round, student, for_staff=caller_of(request).is_staff)


@route("GET", f"{STUDENT}/explanation", [Role.STUDENT, *STAFF])
def get_explanation(request: Request, round: RoundName, student: Id) -> explanations.Explanation:
    """Why the student got that result. It names no other student."""
    with service_of(request).ledger() as ledger:
        return explanations.explain(ledger, visible(request, ledger, round), student)


@route("GET", f"{STUDENT}/statement", [Role.STUDENT, *STAFF])
def get_statement(
    request: Request,
    round: RoundName,
    student: Id,
    version: Position | None = None,
    checkpoint_size: Position | None = None,
) -> Statement:
    """The student's inputs and result in the published version, with their proof.

    It checks against `/public/{round}/checkpoint.txt`, or the checkpoint of `checkpoint_size`.
    """
    with service_of(request).ledger() as ledger:
        state = load_round(ledger, round)
        return statements.statement_of(ledger, state, student, version, checkpoint_size)


@route("GET", f"{PROGRAM}/admitted", [Role.OFFICER, *STAFF])
def list_admitted(request: Request, round: RoundName, program: Id) -> list[str]:
    with service_of(request).ledger() as ledger:
        return lookups.admitted_to(ledger, visible(request, ledger, round), program)


@route("GET", "/summary", STAFF)
def get_summary(request: Request, round: RoundName) -> Summary:
    with service_of(request).ledger() as ledger:
        return load_round(ledger, round).require_seal()[1].summary


@route("GET", "/assignments.csv", STAFF, response_class=Response, responses=_CSV)
def get_assignments(request: Request, round: RoundName) -> Response:
    """The file whose SHA-256 is the outcome's digest."""
    return result_file(service_of(request), round, "assignments.csv")


@route("GET", "/cutoffs.csv", STAFF, response_class=Response, responses=_CSV)
def get_cutoffs(request: Request, round: RoundName) -> Response:
    return result_file(service_of(request), round, "cutoffs.csv")


@route("GET", "/public-cutoffs.csv", ANYONE, response_class=Response, responses=_CSV)
def get_public_cutoffs(request: Request, round: RoundName) -> Response:
    """The published version's, if the operator has made them public."""
    table = public_cutoffs(service_of(request).ledger, round).table
    return Response(bars.as_csv(table), media_type="text/csv")
