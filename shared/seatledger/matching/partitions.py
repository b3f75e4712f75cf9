"""A round cut into markets that can be solved apart."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from seatledger.inputs.arrays import Ints, grouped, locate
from seatledger.inputs.model import Inputs
from seatledger.matching.market import Market, market_of
from seatledger.terms import Scope


@dataclass(frozen=True)
class Partition:
    """Partitions with the same `pool` share one cutoff. `index` is their students' place in all."""

    market: Market
    index: Ints
    pool: str
    region: str | None


def partitions_of(inputs: Inputs, scope: Scope) -> list[Partition]:
    market = market_of(inputs)
    if scope is Scope.REGIONAL:
        return _regions(inputs, market)
    return [Partition(market, np.arange(len(market.students), dtype=np.int32), "", None)]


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
        partitions.append(Partition(replace(part, programs=programs), index, name, name or None))
    return partitions
