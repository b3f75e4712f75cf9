"""The one stage that applies the answers: it makes a market that of the next phase."""

from dataclasses import replace

import numpy as np
import polars as pl

from seatledger.compiling import compiled
from seatledger.matching.market import HELD, Market
from seatledger.model.arrays import MISSING, Flags, Ints, take_codes, text_column
from seatledger.model.numbers import Numbers
from seatledger.model.outcome import seat_key
from seatledger.model.phases import Phase
from seatledger.model.policy import Policy
from seatledger.model.terms import INELIGIBLE, Rule


def in_phase(
    market: Market,
    index: Ints,
    region: str | None,
    phase: Phase,
    places: Ints,
    policy: Policy,
    rule: Rule,
) -> Market:
    """`market` is under any policy. `places` tell where each earlier seat stands on its list.

    A holder's list ends at the seat that they hold, and after `keep` has only that program.
    """
    written = _numbered(market.start) if market.place is None else market.place
    before, key, quotas = phase.before.results, seat_key(market.programs), len(policy.quotas) or 1
    rows = before.cutoffs.select(key).join(
        market.programs.with_row_index(), key, "left", nulls_equal=True, maintain_order="left"
    )
    seat = take_codes(
        rows["index"].cast(pl.Int32).fill_null(MISSING).to_numpy(), before.seat[index]
    )
    place, declined = places[index], phase.declined[index]
    holds = (place > 0) & ~declined
    end = np.where(
        holds, place.astype(np.int32) * quotas + seat % quotas, np.where(declined, 0, 2**30)
    )
    room = len(market.program) + len(index)
    program, priority, places = (
        np.empty(room, each.dtype) for each in (market.program, market.priority, written)
    )
    start = _shortened(
        market.start, market.program, market.priority, written, quotas,
        end, np.where(holds, seat, MISSING), phase.keeps[index] & holds, program, priority, places,
    )  # fmt: skip
    first = (before.choice[index] != INELIGIBLE) | _above_the_cutoff(
        market, region, phase, policy, rule
    )
    return replace(
        market,
        start=start,
        program=program[: start[-1]],
        priority=priority[: start[-1]],
        place=places[: start[-1]],
        entry=np.where(declined, -1, first).astype(np.int8),
    )


@compiled
def _numbered(start: Ints) -> Ints:
    place = np.empty(start[-1], np.int16)
    for student in range(len(start) - 1):
        for row in range(start[student], start[student + 1]):
            place[row] = row - start[student] + 1
    return place


@compiled
def _shortened(
    start: Ints,
    program: Ints,
    priority: Ints,
    place: Ints,
    quotas: int,
    end: Ints,
    held: Ints,
    keeps: Flags,
    program_out: Ints,
    priority_out: Ints,
    place_out: Ints,
) -> Ints:
    """The applications before each student's `end` that remain, and then any for the held seat."""
    new_start, at = np.zeros(len(start), np.int64), 0
    for student in range(len(end)):
        own = held[student]
        first_quota = own - own % quotas
        for row in range(start[student], start[student + 1]):
            if place[row] * quotas + program[row] % quotas >= end[student]:
                continue
            elsewhere = not 0 <= program[row] - first_quota < quotas
            if program[row] != own and not (keeps[student] and elsewhere):
                program_out[at], priority_out[at] = program[row], priority[row]
                place_out[at], at = place[row], at + 1
        if own != MISSING:
            program_out[at], priority_out[at] = own, HELD
            place_out[at], at = end[student] // quotas, at + 1
        new_start[student + 1] = at
    return new_start


def _above_the_cutoff(
    market: Market, region: str | None, phase: Phase, policy: Policy, rule: Rule
) -> Flags:
    """They were eligible already, unless a correction has raised their score since."""
    earlier = [
        each for each in phase.before.summary.cutoffs if each.region == region and each.score
    ]
    last = market.last_tier(rule)
    if earlier:
        codes = Numbers.of(pl.concat([market.scores, text_column([earlier[0].score])])).codes
        better = (
            codes[:-1] - codes[-1] if policy.best_score == "highest" else codes[-1] - codes[:-1]
        )
        last = min(
            last, int(np.count_nonzero(better > 0 if rule is Rule.MHTLDA else better >= 0)) - 1
        )
    return market.tier <= last
