"""A round cut into markets that can be solved apart."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from seatledger.matching.holders import in_phase
from seatledger.matching.linking import even_loads, linked_programs
from seatledger.matching.market import Market, market_of
from seatledger.matching.quotas import under_policy
from seatledger.model.arrays import Ints, grouped, locate
from seatledger.model.held import places_on_lists
from seatledger.model.inputs import Inputs
from seatledger.model.policy import NO_POLICY
from seatledger.model.terms import Rule, Scope, Terms


@dataclass(frozen=True)
class Partition:
    """`index` is its students' place among all the round's."""

    market: Market
    index: Ints
    cutoff_region: str | None  # whose eligibility cutoff it shares; None for the nation's
    region: str | None  # whose workers may take it


class Partitions:
    """The `plain` ones are cut at once. A policy and answers are applied to one when it is used."""

    def __init__(self, inputs: Inputs, terms: Terms, loads: int = 1) -> None:
        self.inputs, self.terms = inputs, terms
        self.plain = _plain_partitions(inputs, terms.scope, loads)

    def market(self, number: int) -> Market:
        inputs, each, rule = self.inputs, self.plain[number], self.terms.rule
        policy, phase = inputs.policy or NO_POLICY, inputs.phase
        market = each.market
        # A holder can move up under `htlia` too, so its seats are no longer final, as in a policy.
        if inputs.policy is not None or (phase is not None and rule is Rule.HTLIA):
            market = under_policy(market, inputs, each.index, policy, rule)
        if phase is None:
            return market
        return in_phase(market, each.index, each.cutoff_region, phase, self._places, policy, rule)

    @cached_property
    def _places(self) -> Ints:
        assert self.inputs.phase is not None
        return places_on_lists(self.inputs.phase.before.results, self.inputs)


def partitions_of(inputs: Inputs, terms: Terms) -> list[Partition]:
    cut = Partitions(inputs, terms)
    return [replace(each, market=cut.market(number)) for number, each in enumerate(cut.plain)]


def _plain_partitions(inputs: Inputs, scope: Scope, loads: int) -> list[Partition]:
    """The regions, or else the national market in about `loads` parts that share no application."""
    market = market_of(inputs)
    if scope is Scope.REGIONAL:
        return _regions(inputs, market)
    if loads > 1:
        return _islands(market, loads)
    return [_whole(market, None)]


def _whole(market: Market, region: str | None) -> Partition:
    return Partition(market, np.arange(len(market.students), dtype=np.int32), None, region)


def _islands(market: Market, loads: int) -> list[Partition]:
    """A region's parts are packed only with each other, so that its own workers can take them."""
    island = linked_programs(market)
    applications = np.diff(market.start)
    applying = np.flatnonzero(applications)
    first_choice = market.program[market.start[applying]]
    load = np.bincount(island[first_choice], applications[applying], len(island)).astype(np.int64)
    region = pl.col("region")
    homes = (
        market.programs.with_columns(island=island)
        .group_by("island")
        .agg(pl.when(region.n_unique() == 1).then(region.first()))
        .sort("island")
        .group_by("region", maintain_order=True)
        .agg("island")
    )
    packed = np.zeros(len(island), np.int32)
    regions: list[str | None] = []
    for name, members in homes.sort("region").iter_rows():
        share = load[members].sum() / max(load.sum(), 1)
        bins = max(min(round(share * loads), int(np.count_nonzero(load[members]))), 1)
        packed[members] = len(regions) + even_loads(load[members], bins)
        regions += [name] * bins
    if len(regions) == 1:
        return [_whole(market, regions[0])]
    of_student = np.arange(len(market.students)) % len(regions)  # for those without a choice
    of_student[applying] = packed[island[first_choice]]
    students, programs = grouped(of_student, len(regions)), grouped(packed[island], len(regions))
    return [
        Partition(market.part(index, offered), index, None, name)
        for index, offered, name in zip(students, programs, regions, strict=True)
    ]


def _regions(inputs: Inputs, market: Market) -> list[Partition]:
    """Students without a region form a market of their own, which has no seats."""
    homes, rows = inputs.students.regions.fill_null(""), inputs.programs
    names = pl.concat([homes.unique(), rows["region"]]).unique().sort()
    students = grouped(locate(names, homes), len(names))
    offers = grouped(locate(names, rows["region"]), len(names))
    program = locate(market.programs["program"], rows["program"])
    partitions = []
    for name, index, offered in zip(names, students, offers, strict=True):
        part = market.part(index, program[offered])
        capacity = np.zeros(len(part.programs), np.int64)
        own = rows[offered]
        capacity[locate(part.programs["program"], own["program"])] = own["capacity"].to_numpy()
        programs = part.programs.with_columns(
            region=pl.lit(name or None, pl.String), capacity=capacity
        )
        region = name or None
        partitions.append(Partition(replace(part, programs=programs), index, region, region))
    return partitions
