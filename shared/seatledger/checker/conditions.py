"""Finds every violation of a condition in a matching."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import polars as pl

from seatledger.checker.axioms import Condition
from seatledger.checker.bars import Bars
from seatledger.checker.eligibility import Eligibles
from seatledger.checker.optimality import improvement_cycles, unfounded_refusals
from seatledger.checker.ranking import UNACCEPTABLE, Ranking
from seatledger.checker.violations import COLUMNS
from seatledger.compiling import compiled
from seatledger.model.arrays import MISSING, Flags, Ints, owners, take
from seatledger.model.policy import LastSeat
from seatledger.model.terms import Rule

Found = tuple[Ints, Ints | None, Ints | None]  # students, their seats, the other students


class Audit:
    """A matching under examination: each student's seat, or `MISSING`, and who is eligible.

    Without a seed, students whom only the lottery could tell apart count as equal.
    """

    def __init__(
        self, ranking: Ranking, rule: Rule, seed: str | None, placed: Ints, eligible: Flags
    ) -> None:
        self.ranking, self.asked, self.rule, self.seed = ranking, ranking.asked, rule, seed
        self.placed = placed.astype(np.int32, copy=False)
        self.eligibles = Eligibles(ranking, rule, seed, eligible)
        self.own = _own(self.asked.start, self.asked.seat, self.placed)
        self._listed = self.own < self.asked.start[1:]
        self.standing = ranking.standing(score_first=rule is Rule.HTLIA)
        self._level = self._at_own_seat(self.standing)
        self._bars_of: dict[tuple[bool, bool], Bars] = {}

    @property
    def bars(self) -> Bars:
        """Among the eligible, by the rule's own ranking."""
        return self._bars(self.rule is Rule.HTLIA, everyone=False)

    @cached_property
    def empty_seats(self) -> Ints:
        """For each market."""
        empty = np.zeros(self.eligibles.markets, np.int64)
        np.add.at(empty, self.asked.seat_market, self.bars.untaken)
        return empty

    def violations(self, conditions: Iterable[Condition]) -> pl.DataFrame:
        tables = (self.table(condition, self._find(condition)) for condition in conditions)
        found = list(filter(len, tables))
        return pl.concat(found) if found else _NOTHING

    def table(self, condition: Condition, found: Found) -> pl.DataFrame:
        (student, seat, other), ids = found, self.asked.inputs.students.ids
        if not len(student):
            return _NOTHING
        nobody = np.full(len(student), MISSING)
        columns = [
            [condition.value] * len(student),
            take(ids, student),
            take(self.asked.seats["program"], nobody if seat is None else seat),
            take(ids, nobody if other is None else other),
        ]
        table = pl.DataFrame(dict(zip(COLUMNS, columns, strict=True)))
        return table.unique(maintain_order=True)  # a pair may block in several quotas

    def _find(self, condition: Condition) -> Found:
        eligibles, listed = self.eligibles, self._listed
        match condition:
            case Condition.OVER_CAPACITY:
                seats = np.flatnonzero(self.bars.over)
                return self.bars.last[seats], seats, None
            case Condition.ADMITTED_INELIGIBLE:
                return self._admitted_among(~eligibles.inside)
            case Condition.UNLISTED_PROGRAM:
                return self._admitted_among(~listed)
            case Condition.UNACCEPTABLE_STUDENT:
                return self._admitted_among(listed & (self._level == UNACCEPTABLE))
            case Condition.BLOCKING_PAIR:
                return self._bars(score_first=False, everyone=True).claims
            case Condition.ELIGIBLE_BLOCKING_PAIR:
                # Beyond the paper it stands for the rule's own stability, whichever that is.
                by_rule = self.asked.policy.last_seat is not LastSeat.LOTTERY
                by_rule |= self.asked.inputs.phase is not None
                return (self.bars if by_rule else self._bars(False, everyone=False)).claims
            case Condition.JUSTIFIED_ENVY:
                return self._bars(score_first=True, everyone=True).claims
            case Condition.HIGHER_SCORE_INELIGIBLE:
                students, others = eligibles.above_an_eligible()
                return students, None, others
            case Condition.EQUAL_SCORE_INELIGIBLE:
                students, others = eligibles.level_with_an_eligible()
                return students, None, others
            case Condition.WASTED_SEAT:
                waiting = eligibles.best_ineligible()[self.asked.seat_market]
                seats = np.flatnonzero((self.bars.untaken > 0) & (waiting != MISSING))
                return waiting[seats], seats, None
            case Condition.LOST_SEAT:
                holders = self.asked.holders[(eligibles.inside & ~listed)[self.asked.holders]]
                return holders, self.asked.seat[self.asked.start[holders + 1] - 1], None
            case Condition.WRONG_STATUS:
                return eligibles.misjudged(), None, None
            case Condition.IMPROVABLE:
                return *self._improvable(), None
            case Condition.CUTOFF_TOO_LOW:
                raise ValueError("one matching cannot show that; see `check.py`")

    def _improvable(self) -> tuple[Ints, Ints]:
        """Of a stable matching only."""
        if self.asked.policy.last_seat is LastSeat.LOTTERY:
            return improvement_cycles(self.asked, self.bars, self.placed)
        eligible = self.eligibles.inside
        return unfounded_refusals(self.asked, self.bars, self.standing, self.own, eligible)

    def _admitted_among(self, students: Flags) -> Found:
        found = np.flatnonzero(students & (self.placed != MISSING))
        return found, self.placed[found], None

    def _bars(self, score_first: bool, everyone: bool) -> Bars:
        key = score_first, everyone and bool(self.eligibles.outside.any())
        if key not in self._bars_of:
            claimants = self.eligibles.subjects if everyone else self.eligibles.inside
            standing, level = self._levels(score_first)
            self._bars_of[key] = Bars(
                self.asked, standing, self.seed, self.placed, self.own, level, claimants
            )
        return self._bars_of[key]

    def _levels(self, score_first: bool) -> tuple[Ints, Ints]:
        """The applications' standings, and each student's at their own seat.

        One who is placed without being acceptable there goes after all others, or where the score
        comes first, after all who have at least that score.
        """
        standing = self.ranking.standing(score_first)
        level = self._level if standing is self.standing else self._at_own_seat(standing)
        misplaced = (level == UNACCEPTABLE) & (self.placed != MISSING)
        if not (score_first and misplaced.any()):
            return standing, level
        tier, acceptable = self.ranking.tier, standing != UNACCEPTABLE
        worst = np.full(tier.max() + 1, -1, np.int64)
        np.maximum.at(worst, tier[owners(self.asked.start)][acceptable], standing[acceptable])
        level = np.where(misplaced, 2 * np.maximum.accumulate(worst)[tier] + 1, 2 * level)
        return np.where(acceptable, 2 * standing, UNACCEPTABLE), level

    def _at_own_seat(self, standing: Ints) -> Ints:
        if not len(standing):
            return np.full(len(self.own), UNACCEPTABLE)
        return np.where(self._listed, standing.take(self.own, mode="clip"), UNACCEPTABLE)


_NOTHING = pl.DataFrame(schema=COLUMNS)


@compiled
def _own(start: Ints, seat: Ints, placed: Ints) -> Ints:
    """Each student's application for the seat that they have, or else the end of their list."""
    own = start[:-1].copy()
    for student in range(len(placed)):
        while own[student] < start[student + 1] and seat[own[student]] != placed[student]:
            own[student] += 1
    return own
