"""Who goes before whom at a program under a policy, as the solver has it. Lower goes first.

The checker states this a second time, in `checker/ranking.py`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seatledger.matching.market import UNACCEPTABLE, Market
from seatledger.model import program_columns as columns
from seatledger.model.arrays import MISSING, Flags, Ints, dense_ranks, owners, text_column
from seatledger.model.inputs import Inputs
from seatledger.model.numbers import Numbers
from seatledger.model.policy import Policy, RanksBy


@dataclass(frozen=True)
class Ranking:
    """For a plain market, whose students are those at `index` of the inputs."""

    market: Market
    rows: pl.DataFrame  # each of its programs' row of the programs table
    inputs: Inputs
    index: Ints
    policy: Policy

    def measures(self) -> tuple[Ints, pl.Series]:
        """Each choice's measure, or `UNACCEPTABLE`, as a position in the values that follow."""
        market = self.market
        values, unmet = market.scores.extend_constant(None, 1), self._below_minimums()
        if (listing := self._ranks_by(RanksBy.PRIORITIES)).any():
            measure, unranked = market.priority + np.int32(len(values)), market.priority < 0
            if (highest_first := market.programs["by_score"].to_numpy()).any():
                measure += np.int32(len(market.values)) * highest_first[market.program]
            if not listing.all():
                unranked &= (own := listing[market.program])
                measure = np.where(own, measure, market.tier[self._student])
            unmet |= unranked
            values = pl.concat([values, market.values, market.values.reverse()])
        else:
            measure = market.tier[self._student]
        if self._ranks_by(RanksBy.WEIGHTS).any():
            own = self._ranks_by(RanksBy.WEIGHTS)[market.program]
            means, lacking = self._means()
            least = columns.cells(self.rows, columns.MINIMUM)
            lacking |= _below(means, slice(None), least, market.program)
            given = len(values) + len(means.levels) - 1 - means.codes
            measure, unmet = np.where(own, given, measure), unmet | (own & lacking)
            values = pl.concat([values, means.levels.reverse()])
        measure[unmet] = UNACCEPTABLE
        return measure, values

    def tie_break(self) -> Ints:
        """Each student's rank by the tie-breakers. Students whom none tells apart share one."""
        rank: Ints = np.zeros(len(self.index), np.int32)
        for best, subject in self.policy.tie_order:
            column = self._column(subject)
            count = len(column.levels)
            code = column.codes if best == "lowest" else count - 1 - column.codes
            code = np.where(column.codes == MISSING, count, code)
            rank = dense_ranks(rank.astype(np.int64) * (count + 1) + code)[1]
        return rank

    def minimum_tier(self) -> int | None:
        if self.policy.minimum_score is None:
            return None
        scores = Numbers.of(self.market.scores)
        least, everyone = text_column([self.policy.minimum_score]), np.zeros(1, np.int32)
        return int(np.count_nonzero(~_below(scores, slice(None), least, everyone))) - 1

    @cached_property
    def _student(self) -> Ints:
        return owners(self.market.start)

    def _column(self, subject: str) -> Numbers:
        return self.inputs.students.column(subject).take(self.index)

    def _ranks_by(self, measure: RanksBy) -> Flags:
        usual = RanksBy.SCORE if self.inputs.priorities is None else RanksBy.PRIORITIES
        own = columns.cells(self.rows, columns.RANKS_BY)
        return (own.fill_null(self.policy.ranks_by or usual) == measure).to_numpy()

    def _below_minimums(self) -> Flags:
        """Those for a subject or the score. One for the mean is applied with the mean."""
        of_score = columns.cells(self.rows, columns.MINIMUM).clone()
        of_score.scatter(np.flatnonzero(self._ranks_by(RanksBy.WEIGHTS)), None)
        below = np.zeros(len(self.market.program), np.bool_)
        for subject, least in [
            ("score", of_score),
            *columns.named(self.rows, columns.LEAST).items(),
        ]:
            if least.count():
                below |= _below(self._column(subject), self._student, least, self.market.program)
        return below

    def _means(self) -> tuple[Numbers, Flags]:
        """Each choice's rounded mean, and whether a subject with weight is lacking.

        All is done in whole numbers, which are Python's own where 64 bits might not hold them.
        """
        terms = [
            (Numbers.of(weights), _higher_of([self._column(each) for each in name.split("|")]))
            for name, weights in columns.named(self.rows, columns.WEIGHT).items()
        ]
        of_weights = max((weights.decimals for weights, _ in terms), default=0)
        of_marks = max((marks.decimals for _, marks in terms), default=0)
        whole = [(weights.whole(of_weights), marks.whole(of_marks)) for weights, marks in terms]
        unit, program = 10 ** (self.policy.decimals or 0), self.market.program
        bound = sum(
            _largest(weights) * (_largest(marks) + 10**of_marks) for weights, marks in whole
        )
        kind: Any = np.int64 if 4 * (bound + 10**of_marks) * unit < 2**63 else object
        total, divisor = np.zeros(len(program), kind), np.zeros(len(self.rows), kind)
        lacking = np.zeros(len(program), np.bool_)
        for (weights, marks), (_, subject) in zip(whole, terms, strict=True):
            weights = weights.astype(kind)
            total += weights[program] * marks.astype(kind)[self._student]
            divisor += weights
            if (subject.codes == MISSING).any():
                lacking |= (weights > 0)[program] & (subject.codes == MISSING)[self._student]
        divisor = (np.maximum(divisor, 1) * 10**of_marks)[program]
        means = np.sign(total) * ((abs(total) * (2 * unit) + divisor) // (2 * divisor))
        distinct, codes = dense_ranks(means)
        return Numbers(_with_point(distinct, self.policy.decimals or 0), codes), lacking


def _below(values: Numbers, whose: Ints | slice, least: pl.Series, where: Ints) -> Flags:
    """Whether the values at `whose` fall short of the minimums at `where`. A missing one does."""
    if not least.count():
        return np.zeros(len(where), np.bool_)
    both = Numbers.concat([values, Numbers.of(least)]).codes
    return both[: len(values.codes)][whose] < both[len(values.codes) :][where]


def _higher_of(subjects: list[Numbers]) -> Numbers:
    together = Numbers.concat(subjects)
    return Numbers(together.levels, together.codes.reshape(len(subjects), -1).max(axis=0))


def _largest(whole: NDArray[Any]) -> int:
    return max(int(whole.max(initial=0)), -int(whole.min(initial=0)))


def _with_point(whole: NDArray[Any], decimals: int) -> pl.Series:
    """As canonical text, after dividing by 10 ** `decimals`."""
    digits = text_column(list(map(str, whole))) if whole.dtype == object else pl.Series(whole)
    padded = digits.cast(pl.String).str.replace("^(-?)", "${1}" + "0" * (decimals + 1))
    pointed = padded.str.replace(rf"^(-?)0*([0-9]+)([0-9]{{{decimals}}})$", "$1$2.$3")
    return pointed.str.strip_chars_end("0").str.strip_suffix(".")
