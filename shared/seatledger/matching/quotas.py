"""The one stage that applies a policy: it makes each quota of a program a program of its own."""

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seatledger.compiling import compiled
from seatledger.matching.market import UNACCEPTABLE, Market
from seatledger.matching.ranking import Ranking
from seatledger.model.arrays import MISSING, Ints, dense_ranks, take_lists, text_column
from seatledger.model.inputs import Inputs
from seatledger.model.policy import OPEN, Policy, Quota
from seatledger.model.program_columns import SEATS, named
from seatledger.model.terms import Rule

Bits = NDArray[np.uint32]  # one for each quota, of which there are at most `limits.QUOTAS`


def under_policy(market: Market, inputs: Inputs, index: Ints, policy: Policy, rule: Rule) -> Market:
    """`market` is plain, and holds the students at `index` of the inputs.

    An application's priority is its tier under `htlia`, then its first group, then its measure.
    """
    quotas = policy.quotas or (Quota(name=OPEN),)
    rows = market.programs.select("program", "region").join(
        inputs.programs, ["program", "region"], "left", nulls_equal=True, maintain_order="left"
    )
    ranking = Ranking(market, rows, inputs, index, policy)
    measure, values = ranking.measures()
    kind, open_to, first = _memberships(inputs.students.groups, index, quotas)
    reach = _asked(inputs, index, quotas, len(market.program))
    start = _narrow(market.start, market.program, open_to[kind], len(rows), reach)
    firsts = int(first.max()) + 1
    lead = (
        market.tier.astype(np.int64) * firsts if rule is Rule.HTLIA else np.zeros(len(index), int)
    )
    narrow = (int(lead.max(initial=0)) + firsts) * len(values) < 2**31
    program, place = np.empty(start[-1], np.int32), np.empty(start[-1], np.int16)
    priority = np.empty(start[-1], np.int32 if narrow else np.int64)
    _spread(
        market.start, market.program, reach, measure, len(values), lead, kind, first,
        program, priority, place,
    )  # fmt: skip
    if not narrow:
        distinct, ranks = dense_ranks(np.maximum(priority, 0))
        priority = np.where(priority == UNACCEPTABLE, np.int32(UNACCEPTABLE), ranks)
        values = values.gather(distinct % len(values))
    return replace(
        market,
        start=start,
        program=program,
        priority=priority,
        place=place,
        programs=_one_for_each_quota(market.programs, rows, policy),
        values=values,
        tie_break=ranking.tie_break(),
        last_seat=policy.last_seat,
        minimum_tier=ranking.minimum_tier(),
    )


def _one_for_each_quota(programs: pl.DataFrame, rows: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    programs, names = programs.with_columns(by_score=False), policy.quota_names
    if not names:
        return programs
    seats = np.zeros((len(rows), len(names)), np.int64)
    for name, column in named(rows, SEATS).items():
        seats[:, names.index(name)] = column.cast(pl.Int64).fill_null(0).to_numpy()
    seats[:, names.index(OPEN)] = programs["capacity"].to_numpy() - seats.sum(axis=1)
    passes_to = np.full(seats.shape, MISSING)
    for at, quota in enumerate(policy.quotas):
        if quota.unfilled_to:
            passes_to[:, at] = np.arange(len(rows)) * len(names) + names.index(quota.unfilled_to)
    return programs[np.arange(seats.size) // len(names)].with_columns(
        quota=text_column(names).gather(np.arange(seats.size) % len(names)),
        capacity=seats.ravel(),
        passes_to=passes_to.ravel(),
    )


def _memberships(
    groups: pl.Series | None, index: Ints, quotas: tuple[Quota, ...]
) -> tuple[Ints, Ints, Ints]:
    """Students in the same groups are of one kind. Returns each student's kind, and for each kind
    a bit for every quota that is for it, and its place among every quota's first groups."""
    kinds, kind = text_column([""]), np.zeros(len(index), np.int32)
    if groups is not None:
        cells = groups.gather(index).fill_null("")
        kinds = pl.concat([kinds, cells]).unique()
        kind = cells.cast(pl.Enum(kinds)).to_physical().to_numpy().astype(np.int32)
    members = [{None, *each.split("|")} for each in kinds]
    open_to = [
        sum(2**at for at, quota in enumerate(quotas) if quota.group in own) for own in members
    ]
    first = [
        [
            next(at for at, group in enumerate((*quota.first, None)) if group in own)
            for quota in quotas
        ]
        for own in members
    ]
    return kind, np.array(open_to, np.int64), np.array(first, np.int64)


def _asked(inputs: Inputs, index: Ints, quotas: tuple[Quota, ...], choices: int) -> Bits:
    """For each choice, a bit for the quota that it names, or for all that need no request."""
    unnamed = sum(2**at for at, quota in enumerate(quotas) if not quota.by_request)
    if inputs.choices.quota is None:
        return np.full(choices, unnamed, np.uint32)
    bits = np.array([*(2**at for at in range(len(quotas))), unnamed], np.uint32)
    return bits[inputs.choices.quota[take_lists(inputs.choices.start, index)[1]]]


@compiled
def _narrow(start: Ints, program: Ints, open_to: Ints, programs: int, reach_out: Bits) -> Ints:
    """A choice stands for the quotas that are for the student, unless an earlier one does.

    Returns where each student's applications will start.
    """
    used, new_start, count = np.zeros(programs, np.int64), np.zeros(len(start), np.int64), 0
    for student in range(len(start) - 1):
        for choice in range(start[student], start[student + 1]):
            asked = np.int64(reach_out[choice])
            reach_out[choice] = left = asked & open_to[student] & ~used[program[choice]]
            used[program[choice]] |= asked
            while left:
                left, count = left & (left - 1), count + 1
        for choice in range(start[student], start[student + 1]):
            used[program[choice]] = 0
        new_start[student + 1] = count
    return new_start


@compiled
def _spread(
    start: Ints,
    program: Ints,
    reach: Bits,
    measure: Ints,
    measures: int,
    lead: Ints,
    kind: Ints,
    first: Ints,
    program_out: Ints,
    priority_out: Ints,
    place_out: Ints,
) -> None:
    at, quotas = 0, first.shape[1]
    for student in range(len(start) - 1):
        for choice in range(start[student], start[student + 1]):
            for quota in range(quotas):
                if reach[choice] >> quota & 1:
                    rank = (lead[student] + first[kind[student], quota]) * measures + measure[
                        choice
                    ]
                    program_out[at] = program[choice] * quotas + quota
                    priority_out[at] = UNACCEPTABLE if measure[choice] == UNACCEPTABLE else rank
                    place_out[at] = choice - start[student] + 1
                    at += 1
