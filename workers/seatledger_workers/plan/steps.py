"""The steps, and what those of one partition do. Doing any step twice is harmless."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np
import polars as pl
from pydantic import Field

from seatledger.ledger.events import Event
from seatledger.matching.linking import independent_groups
from seatledger.matching.rules import Cutoff, Entrant, Pass, Queue
from seatledger.matching.settled import Edge, Settled, settled
from seatledger.model.arrays import Ints
from seatledger.model.frozen import Model, unless_empty
from seatledger.model.terms import REJECTED
from seatledger.rounds.life import Checked
from seatledger_workers.plan.outline import Outline

WHOLE = -1  # in place of a partition's number, in a step of the whole round


class Step(Model):
    """What to do with the whole round:

    - `fold`: verify the ledger's range number `group`, and fold its events into tables.
    - `cut`: merge the inputs, and outline the partitions.
    - `check`: join the partitions' reports, and put the outcome to the checker.

    Or with one partition:

    - `draw`: hold the lottery and count the tiers.
    - `search`: let batches in, no further than `cutoff`, to find where every seat is full.
    - `settle`: match everyone down to `cutoff`.
    - `tiers`: give final seats to the stretch of the queue from `begin` to `end`. If that is one
      large tier, it is cut into `groups` independent groups, and this step takes one `group`.
      Where seats are never final, as when quotas pass them on or in a later phase, each
      stretch begins at the top.
    - `report`: put the results of `source` together, and add the bars and the cutoff's witness.
    """

    op: Literal["fold", "cut", "draw", "search", "settle", "tiers", "report", "check"]
    partition: int = WHOLE
    cutoff: Cutoff | None = None
    begin: int = 0
    end: int = 0
    group: int = 0
    groups: int = 1
    source: str | None = None  # the key of a step, or None for all `tiers` steps

    @property
    def key(self) -> str:
        detail = {
            "fold": f"/{self.group}",
            "search": f"/{self.cutoff.tier}" if self.cutoff else "",
            "tiers": f"/{self.begin}-{self.end}/{self.group}",
        }
        whose = "all" if self.partition == WHOLE else self.partition
        return f"{whose}/{self.op}{detail.get(self.op, '')}"


CUT, CHECK = Step(op="cut"), Step(op="check")


class Facts(Model):
    """The small part of a step's result, which is all that the schedule reads."""

    step: Step
    last: Entrant | None = None  # the last student who entered
    entered: int = 0
    taken: int = 0  # own seats that were reached; in a `report`, the students admitted
    edge: Edge | None = None
    folded: str | None = Field(None, exclude_if=unless_empty)  # the SHA-256 of a fold's tables
    outlines: list[Outline] = Field(default_factory=list, exclude_if=unless_empty)
    sealing: list[Event] = Field(default_factory=list, exclude_if=unless_empty)


@dataclass(frozen=True)
class Result:
    facts: Facts
    table: Callable[[str], pl.DataFrame]
    tables: tuple[str, ...]
    # Only where the step was done:
    done: Pass | None = None  # spares the report a second matching
    checked: Checked | None = None  # becomes `sealing` when the step is recorded

    @classmethod
    def of(cls, facts: Facts, **tables: pl.DataFrame) -> "Result":
        return cls(facts, tables.__getitem__, tuple(tables))

    def column(self, table: str, name: str | None = None) -> Ints:
        return self.table(table)[name or table].to_numpy()

    def settled(self) -> Settled:
        assert self.facts.edge is not None
        return Settled(self.table("students"), self.table("cutoffs"), self.facts.edge)


class Earlier(Protocol):
    """The results of the steps that are finished."""

    def result(self, key: str) -> Result: ...

    def results(self, partition: int) -> Iterable[Result]: ...

    def free_seats(self, step: Step, capacity: Ints) -> Ints:
        """Each program's seats before a `tiers` step."""


def seats_left(step: Step, capacity: Ints, results: Iterable[Result]) -> Ints:
    free = capacity.copy()
    for result in results:
        if result.facts.step.op == "tiers" and result.facts.step.end <= step.begin:
            free[result.column("taken", "program")] -= result.column("taken")
    return free


def perform(step: Step, queue: Queue, earlier: Earlier) -> Result:
    market = queue.market
    if step.op == "draw":
        ends = queue.tier_ends(queue.students)
        tiers = pl.DataFrame({"tier": queue.tier[queue.students[ends - 1]], "end": ends})
        return Result.of(Facts(step=step), tiers=tiers)
    if step.op == "report":
        return _report(step, queue, earlier)
    if step.op == "tiers":
        return _tiers(step, queue, earlier.free_seats(step, market.capacity))
    entrants = queue.eligible(step.cutoff)
    done = queue.admit(entrants, market.capacity, at_once=step.op == "settle")
    return _matched(step, queue, entrants, market.capacity, done)


def _tiers(step: Step, queue: Queue, free: Ints) -> Result:
    stretch = queue.students[step.begin : step.end]
    if step.groups == 1:
        return _matched(step, queue, stretch, free, queue.admit(stretch, free))
    members = independent_groups(queue.market, stretch, free, step.groups) == step.group
    done = queue.admit(stretch[members], free)
    choice = np.zeros(len(stretch), np.int16)
    choice[members] = done.choice
    return _matched(step, queue, stretch, free, done._replace(choice=choice))


def _matched(step: Step, queue: Queue, entrants: Ints, seats: Ints, done: Pass) -> Result:
    taken = seats - done.free
    programs = np.flatnonzero(taken)
    facts = Facts(
        step=step,
        last=queue.last_of(entrants[: len(done.choice)]),
        entered=len(done.choice),
        taken=int(taken.sum()),
    )
    result = Result.of(
        facts,
        choice=_narrowed(pl.DataFrame({"choice": done.choice})),
        taken=pl.DataFrame({"program": programs, "taken": taken[programs]}),
    )
    return replace(result, done=done)


def _report(step: Step, queue: Queue, earlier: Earlier) -> Result:
    whole = None
    if step.source is None:
        sources = [
            each for each in earlier.results(step.partition) if each.facts.step.op == "tiers"
        ]
    else:
        sources = [earlier.result(step.source)]
        if sources[0].facts.step.op != "settle":  # which makes all its entrants one batch
            whole = sources[0].done
    choice = np.full(len(queue.eligible(step.cutoff)), REJECTED, np.int16)
    for source in sources:
        granted = source.column("choice")
        admitted = np.flatnonzero(granted)
        choice[source.facts.step.begin + admitted] = granted[admitted]
    part = settled(queue, choice, step.cutoff, whole)
    taken = int(np.count_nonzero(choice != REJECTED))
    facts = Facts(step=step, entered=len(choice), taken=taken, edge=part.edge)
    return Result.of(facts, students=_narrowed(part.students), cutoffs=part.cutoffs)


def _narrowed(table: pl.DataFrame) -> pl.DataFrame:
    """A table with a row for each student stays in the ledger for ever."""
    return pl.DataFrame([column.shrink_dtype() for column in table])
