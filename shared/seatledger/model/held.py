"""The seats of an earlier outcome, found again in today's inputs."""

from dataclasses import replace

import numpy as np
import polars as pl

from seatledger.model.arrays import MISSING, Flags, Ints, locate, take, take_codes
from seatledger.model.inputs import Choices, Inputs
from seatledger.model.outcome import Results, RoundOutcome
from seatledger.model.phases import Phase
from seatledger.model.policy import NO_POLICY
from seatledger.model.terms import Scope


def placed_programs(results: Results, choices: Choices) -> Ints:
    """Each student's program as a position in `choices.programs`, or `MISSING`."""
    return take_codes(locate(choices.programs, results.cutoffs["program"]), results.seat)


def places_on_lists(results: Results, inputs: Inputs) -> Ints:
    """Where each student's program stands on these lists, from 1, or 0 if it does not.

    With quotas, that is the first choice which names the seat's quota, or names none while the
    quota is open to such choices. The student's groups do not matter here.
    """
    choices, quotas = inputs.choices, (inputs.policy or NO_POLICY).quotas
    program, quota = placed_programs(results, choices), results.seat % max(len(quotas), 1)
    unnamed = np.array([not each.by_request for each in quotas] or [True])
    named = (
        np.full(len(choices.program), MISSING, np.int8) if choices.quota is None else choices.quota
    )
    places = np.zeros(len(program), np.int16)
    looking, place = np.flatnonzero(program != MISSING), 0
    while len(looking := looking[choices.start[looking] + place < choices.start[looking + 1]]):
        at, own = choices.start[looking] + place, quota[looking]
        found = choices.program[at] == program[looking]
        found &= np.where(named[at] == MISSING, unnamed[own], named[at] == own)
        place += 1
        places[looking[found]] = place
        looking = looking[~found]
    return places


def with_phase(
    inputs: Inputs, scope: Scope, number: int, before: RoundOutcome, keeps: Flags, declined: Flags
) -> Inputs:
    """A holder stays in the region of their seat, even if a correction has moved them."""
    students, results = inputs.students, before.results
    if scope is Scope.REGIONAL:
        holds = pl.Series(places_on_lists(results, inputs) > 0)
        regions = take(results.cutoffs["region"], results.seat).zip_with(holds, students.regions)
        students = replace(students, regions=regions)
    return replace(inputs, students=students, phase=Phase(number, before, keeps, declined))
