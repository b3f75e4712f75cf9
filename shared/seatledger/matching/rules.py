"""The four rules, as ways of letting one queue of students into the kernel.

| Rule     | A batch is                    | Its seats are |
|----------|-------------------------------|---------------|
| `da`     | everyone                      | tentative     |
| `htlda`  | one tier                      | tentative     |
| `mhtlda` | one student, in lottery order | tentative     |
| `htlia`  | one tier                      | final         |

Batches enter from the highest score down, until every seat is full or nobody is left.

Under a policy, `htlia`'s ranking begins with the score, which gives the same seats as making them
final, and lets a quota take back a seat that it had passed on.

In a later phase, all who were eligible before come first, as one batch.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seatledger.matching import lottery
from seatledger.matching.kernel import match
from seatledger.matching.market import Market
from seatledger.model.arrays import Ints, dense_ranks
from seatledger.model.frozen import Model
from seatledger.model.policy import LastSeat
from seatledger.model.terms import Rule

EARLIER = -1  # the tier of those who were eligible in the phase before


class Cutoff(NamedTuple):
    """The last batch that is eligible. Comparable across partitions: a greater one lies lower."""

    tier: int
    ticket: str = ""  # under `mhtlda`, that of the last eligible student

    @classmethod
    def below(cls, tier: int) -> "Cutoff":
        """The cutoff that takes in the whole of a tier."""
        return cls(tier, "~")  # sorts after every ticket


class Entrant(Model):
    student: str
    score: str | None
    cutoff: Cutoff


class Pass(NamedTuple):
    choice: Ints  # for each student who entered
    free: Ints  # each program's own seats that nobody has reached
    choice_above: Ints  # before the last batch entered
    empty_above: int


@dataclass(frozen=True)
class Queue:
    """A market's students in the order in which the rule makes them eligible."""

    market: Market
    rule: Rule
    seed: str
    draw: Ints
    students: Ints

    @classmethod
    def of(cls, market: Market, rule: Rule, seed: str, draw: Ints) -> "Queue":
        by_draw = np.empty(len(draw), np.int32)
        by_draw[draw] = np.arange(len(draw))
        tiers = market.tier.astype(np.min_scalar_type(market.unscored))[by_draw]
        order = by_draw[np.argsort(tiers, kind="stable")]
        order = order[: np.count_nonzero(market.tier <= market.last_tier(rule))]
        if market.entry is not None:
            # Holders have the shortest lists. Entering early, they spare others a vain stay.
            first = np.flatnonzero(market.entry == 1).astype(np.int32)
            first = first[np.argsort(np.diff(market.start).astype(np.int16)[first], kind="stable")]
            order = np.concatenate([first, order[market.entry[order] == 0]])
        return cls(market, rule, seed, draw, order)

    @cached_property
    def tier(self) -> Ints:
        """In a later phase, those who were eligible before make one tier above all others."""
        market = self.market
        return (
            market.tier
            if market.entry is None
            else np.where(market.entry == 1, EARLIER, market.tier)
        )

    @cached_property
    def tie(self) -> Ints:
        """Which of two students goes first at one priority: tie-breakers, then any lottery."""
        market = self.market
        if market.tie_break is None:
            return self.draw
        if market.last_seat is not LastSeat.LOTTERY:
            return market.tie_break
        return dense_ranks(market.tie_break.astype(np.int64) * len(self.draw) + self.draw)[1]

    @property
    def final(self) -> bool:
        return self.rule is Rule.HTLIA and self.market.is_plain

    def admit(self, entrants: Ints, seats: Ints, *, at_once: bool = False) -> Pass:
        """Run the rule over a stretch of the queue. `at_once` makes the stretch one batch."""
        market = self.market
        ends = np.array([len(entrants)]) if at_once else self._batch_ends(entrants)
        return Pass(
            *match(
                market.start,
                market.program,
                market.priority,
                self.tie,
                seats,
                market.passes_to,
                entrants,
                ends,
                self.final,
                market.last_seat is LastSeat.REJECT_ALL,
            )
        )

    def _batch_ends(self, entrants: Ints) -> Ints:
        if self.rule is Rule.DA:
            return np.array([len(entrants)])
        if self.rule is Rule.MHTLDA:
            ends: Ints = np.arange(1, len(entrants) + 1)
        else:
            ends = self.tier_ends(entrants)
        if self.market.entry is None:
            return ends
        earlier = np.count_nonzero(self.tier[entrants] == EARLIER)
        return np.append(earlier, ends[ends > earlier])

    def tier_ends(self, entrants: Ints) -> Ints:
        return np.flatnonzero(np.diff(self.tier[entrants], append=-2)) + 1

    def cutoff_at(self, student: int) -> Cutoff:
        """The cutoff that makes this student's batch the last."""
        market, tier = self.market, int(self.tier[student])
        if self.rule is not Rule.MHTLDA or tier == EARLIER:
            return Cutoff(tier)
        if market.own_draw is not None:
            return Cutoff(tier, f"{market.own_draw[student]:010d}")
        return Cutoff(tier, lottery.ticket(self.seed, market.students[int(student)]))

    def last_of(self, entrants: Ints) -> Entrant | None:
        if self.market.entry is not None and (
            not len(entrants) or self.tier[entrants[-1]] == EARLIER
        ):
            return Entrant(student="", score=None, cutoff=Cutoff(EARLIER))
        if not len(entrants):
            return None
        student = int(entrants[-1])
        return Entrant(
            student=self.market.students[student],
            score=self.market.score_text(self.market.tier[[student]])[0],
            cutoff=self.cutoff_at(student),
        )

    def eligible(self, cutoff: Cutoff | None) -> Ints:
        """The queue down to a cutoff, which may come from another partition."""
        if cutoff is None:
            return self.students
        return self.students[: bisect_right(self.students, cutoff, key=self.cutoff_at)]

    def above(self, cutoff: Cutoff) -> Ints:
        """The queue without the cutoff's own batch and those below it."""
        return self.students[: bisect_left(self.students, cutoff, key=self.cutoff_at)]
