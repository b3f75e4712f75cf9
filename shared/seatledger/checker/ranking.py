"""Whom a program accepts, and who goes before whom there, as the checker has it.

Two students are compared by the first of these that tells them apart:

1. under `htlia` only, the score;
2. the quota's first groups;
3. the program's measure: the score, its priorities, or a weighted mean;
4. the tie-breakers, in order.

What is left is a tie, which `bars.py` puts to the lottery if the policy has one. In a later
phase, a holder goes before all others at the seat that they hold, and is acceptable there.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from seatledger.checker.applications import Applications
from seatledger.checker.means import Means, means_of
from seatledger.compiling import compiled_for_many
from seatledger.model.arrays import MISSING, Flags, Ints, dense_ranks, owners, take, text_column
from seatledger.model.inputs import SCORE, Inputs
from seatledger.model.numbers import Numbers
from seatledger.model.policy import SCORE_COLUMN, RanksBy
from seatledger.model.program_columns import LEAST, MINIMUM, RANKS_BY, cells, named
from seatledger.model.terms import Rule, Terms

UNACCEPTABLE = np.iinfo(np.int64).max  # as a standing
HOLDER = -10  # before all others
MEAN = "weighted mean"


class Criterion(NamedTuple):
    kind: str  # score, first_group, measure or tie_breaker
    subject: str | None
    codes: Callable[[], Ints]  # for each application; the lower goes first
    texts: Callable[[Ints, Ints], pl.Series]  # of some students at some applications, as written
    place: Callable[[int, str | None], Decimal]  # of such a text at one; the lower goes first

    def text(self, student: int, application: int) -> str | None:
        text: str | None = self.texts(np.array([student]), np.array([application]))[0]
        return text


class Shortfall(NamedTuple):
    """One way of being unacceptable: `unranked`, `lacking` a subject, or below a `minimum`."""

    kind: str
    subject: str | None
    choices: Flags
    least: pl.Series | None = None  # each offer's minimum


class Ranking:
    def __init__(self, asked: Applications) -> None:
        self.asked, self._students, policy = asked, asked.inputs.students, asked.policy
        self.tier = _best_first(self._students.scores, policy.best_score)
        usual = RanksBy.SCORE if asked.inputs.priorities is None else RanksBy.PRIORITIES
        own = cells(asked.offers, RANKS_BY).to_list()
        self.ranks_by = np.array([each or policy.ranks_by or usual for each in own])  # by offer
        self._standings: dict[bool, Ints] = {}

    def standing(self, score_first: bool) -> Ints:
        """One number for each application. At a seat the lower goes first, and equal ones tie."""
        if score_first not in self._standings:
            standing = _lexical(each.codes() for each in self.criteria(score_first))
            for shortfall in self.shortfalls:
                standing[self._of_choices(shortfall.choices)] = UNACCEPTABLE
            standing[self.asked.start[self.asked.holders + 1] - 1] = HOLDER
            self._standings[score_first] = standing
        return self._standings[score_first]

    def criteria(self, score_first: bool) -> Iterator[Criterion]:
        if score_first:
            yield self._by_column("score", SCORE_COLUMN, self.asked.policy.best_score)
        if any(quota.first for quota in self.asked.quotas):
            yield Criterion(
                "first_group", None, self._first_places, self._first_groups, self._group_place
            )
        yield Criterion(
            "measure",
            None,
            lambda: self._of_choices(self._measure()),
            self.measure_text,
            lambda at, text: _place(text, self._best_measure(at)),
        )
        for best, subject in self.asked.policy.tie_order:
            yield self._by_column("tie_breaker", subject, best)

    def _by_column(self, kind: str, subject: str, best: str) -> Criterion:
        column = self._students.column(subject)
        return Criterion(
            kind,
            subject,
            lambda: np.repeat(_best_first(column, best), np.diff(self.asked.start)),
            lambda students, _: column.take(students).text(),
            lambda _, text: _place(text, best),
        )

    def _first_places(self) -> Ints:
        return self._first[owners(self.asked.start), self.asked.seat % len(self.asked.quotas)]

    def _first_groups(self, students: Ints, applications: Ints) -> pl.Series:
        places = self._first[students, self.asked.seat[applications] % len(self.asked.quotas)]
        pairs = zip(applications, places, strict=True)
        return text_column([self._group_order(at)[place] for at, place in pairs])

    def _group_place(self, application: int, group: str | None) -> Decimal:
        return Decimal(self._group_order(application).index(group))

    def _group_order(self, application: int) -> list[str | None]:
        return [
            *self.asked.quotas[self.asked.seat[application] % len(self.asked.quotas)].first,
            None,
        ]

    def _best_measure(self, application: int) -> str:
        choice, inputs = int(self.asked.choice_of(np.array([application]))[0]), self.asked.inputs
        kind = self.ranks_by[int(self.asked.offer[choice])]
        if kind == RanksBy.PRIORITIES and inputs.priorities is not None:
            order = inputs.priorities.orders[int(inputs.choices.program[choice])]
            return "highest" if order == SCORE else "lowest"
        return self.asked.policy.best_score if kind == RanksBy.SCORE else "highest"

    @cached_property
    def _first(self) -> Ints:
        """For each student and quota: the earliest first group that has them, or one past all."""
        places = np.empty((len(self.tier), len(self.asked.quotas)), np.int8)
        for at, quota in enumerate(self.asked.quotas):
            places[:, at] = len(quota.first)
            for place, group in reversed(list(enumerate(quota.first))):
                places[self.asked.members(group), at] = place
        return places

    def _measure(self) -> Ints:
        """For each choice. Measures of different kinds never meet, as a program has only one."""
        measure: Ints | None = None
        for kind in np.unique(self.ranks_by):
            if kind == RanksBy.SCORE:
                own = self.tier[self._student]
            elif kind == RanksBy.WEIGHTS:
                own = len(self.means.units) - 1 - self.means.codes
            else:
                own = self._by_priority()
            measure = own if measure is None else np.where(self._ranked_by(kind), own, measure)
        return np.empty(0, np.int32) if measure is None else measure

    def _by_priority(self) -> Ints:
        table, given = self.asked.inputs.priorities, self.priority
        assert table is not None
        codes = given.codes if given.codes.min(initial=0) == 0 else np.maximum(given.codes, 0)
        if not (highest_first := table.orders.eq_missing(SCORE).to_numpy()).any():
            return codes
        flipped = highest_first[self.asked.inputs.choices.program]
        return np.where(flipped, len(given.levels) - codes, codes)

    @cached_property
    def priority(self) -> Numbers:
        """What each choice's program gives the student in its priorities."""
        choices, table = self.asked.inputs.choices, self.asked.inputs.priorities
        assert table is not None
        codes = np.empty(len(choices.program), np.int32)
        _look_up(
            choices.start, choices.program, table.start, table.program, table.values.codes,
            len(table.programs), codes,
        )  # fmt: skip
        return Numbers(table.values.levels, codes)

    @cached_property
    def means(self) -> Means:
        asked, decimals = self.asked, self.asked.policy.decimals or 0
        return means_of(self._students, asked.offers, self._student, asked.offer, decimals)

    @cached_property
    def shortfalls(self) -> list[Shortfall]:
        offers, found = self.asked.offers, []
        by_weights, minimum = self.ranks_by == RanksBy.WEIGHTS, cells(offers, MINIMUM)
        if (self.ranks_by == RanksBy.PRIORITIES).any():
            unranked = self.priority.codes == MISSING
            if (self.ranks_by != RanksBy.PRIORITIES).any():
                unranked &= self._ranked_by(RanksBy.PRIORITIES)
            found.append(Shortfall("unranked", None, unranked))
        if by_weights.any():
            means, weighted = self.means, self._ranked_by(RanksBy.WEIGHTS)
            for name, lacking in means.lacking.items():
                found.append(Shortfall("lacking", name, lacking & weighted))
            if (least := _where(by_weights, minimum)).count():
                found.append(self._below(MEAN, least, means.codes, len(means.units), means.value))
        minimums = [(SCORE_COLUMN, _where(~by_weights, minimum)), *named(offers, LEAST).items()]
        for name, least in minimums:
            if least.count():
                column = self._students.column(name)
                codes, count = column.codes[self._student], len(column.levels)
                found.append(self._below(name, least, codes, count, _value_in(column)))
        return found

    @cached_property
    def qualified(self) -> Flags:
        """Those who meet the policy's minimum score, or everyone if it has none."""
        scores, least = self._students.scores, self.asked.policy.minimum_score
        if least is None:
            return np.ones(len(self.tier), np.bool_)
        return scores.codes >= _first_reaching(least, len(scores.levels), _value_in(scores))

    def measure_text(self, students: Ints, applications: Ints) -> pl.Series:
        """The measure of some applications, as written. They are these students'."""
        choices, text = (
            self.asked.choice_of(applications),
            self._students.scores.take(students).text(),
        )
        kinds = self.ranks_by[self.asked.offer[choices]]
        if len(at := np.flatnonzero(kinds == RanksBy.PRIORITIES)):
            text.scatter(at, take(self.priority.levels, self.priority.codes[choices[at]]))
        if len(at := np.flatnonzero(kinds == RanksBy.WEIGHTS)):
            text.scatter(at, text_column(list(map(self.means.text, self.means.codes[choices[at]]))))
        return text

    @cached_property
    def _student(self) -> Ints:
        """Each choice's."""
        return owners(self.asked.inputs.choices.start)

    def _of_choices(self, values: Ints | Flags) -> Ints:
        """For each application."""
        return values if self.asked.choice is None else values[self.asked.choice]  # type: ignore[return-value]

    def _ranked_by(self, kind: str) -> Flags:
        offers: Flags = self.ranks_by == kind
        return (
            np.ones(len(self.asked.offer), np.bool_) if offers.all() else offers[self.asked.offer]
        )

    def _below(
        self,
        subject: str,
        least: pl.Series,
        codes: Ints,
        count: int,
        value: Callable[[int], Decimal],
    ) -> Shortfall:
        """`codes` are each choice's, among `count` ascending values. A missing one is below any."""
        needed = {each: _first_reaching(each, count, value) for each in least.drop_nulls().unique()}
        by_offer = least.replace_strict(needed, default=MISSING, return_dtype=pl.Int32).to_numpy()
        return Shortfall("minimum", subject, codes < by_offer[self.asked.offer], least)


def ranking_of(inputs: Inputs, terms: Terms) -> Ranking:
    """With the standings of the round's own rule worked out."""
    ranking = Ranking(Applications(inputs, terms.scope))
    ranking.standing(score_first=terms.rule is Rule.HTLIA)
    return ranking


def _first_reaching(least: str, count: int, value: Callable[[int], Decimal]) -> int:
    return bisect_left(range(count), Decimal(least), key=value)


def _value_in(column: Numbers) -> Callable[[int], Decimal]:
    return lambda code: Decimal(column.levels[code])


def _where(wanted: Flags, column: pl.Series) -> pl.Series:
    return take(column, np.where(wanted, np.arange(len(column)), MISSING))


def _place(text: str | None, best: str) -> Decimal:
    """As `_best_first`, for one number or date as written."""
    if text is None:
        return Decimal("Infinity")
    value = Decimal(text[0] + text[1:].replace("-", ""))
    return value.copy_negate() if best == "highest" else value


def _best_first(column: Numbers, best: str) -> Ints:
    """From 0 for the best value. A missing one goes last."""
    places = np.arange(len(column.levels), dtype=np.int32)
    return np.append(places[::-1] if best == "highest" else places, len(places))[column.codes]


def _lexical(criteria: Iterator[Ints]) -> Ints:
    """Numbers that compare as the criteria do, one after the other. None is negative."""
    combined = next(criteria).astype(np.int64)
    for criterion in criteria:
        width = int(criterion.max(initial=0)) + 1
        if (int(combined.max(initial=0)) + 1) * width > 2**61:
            combined = dense_ranks(combined)[1].astype(np.int64)
        combined *= width
        combined += criterion
    return combined


@compiled_for_many
def _look_up(
    start: Ints,
    wanted: Ints,
    rows: Ints,
    listing: Ints,
    value: Ints,
    programs: int,
    found_out: Ints,
) -> None:
    latest_row = np.full(programs, MISSING, np.int64)
    for student in range(len(start) - 1):
        for row in range(rows[student], rows[student + 1]):
            latest_row[listing[row]] = row
        for choice in range(start[student], start[student + 1]):
            row = latest_row[wanted[choice]]
            found_out[choice] = value[row] if row >= rows[student] else MISSING
