"""A market: students, programs and applications as flat integer arrays."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from seatledger.compiling import compiled
from seatledger.model.arrays import MISSING, Flags, Ints, blank_column, take
from seatledger.model.inputs import SCORE, Inputs
from seatledger.model.policy import NO_POLICY, LastSeat
from seatledger.model.terms import Rule

UNACCEPTABLE = -1
HELD = -2  # the priority of a student who holds that seat from the phase before


@dataclass(frozen=True)
class Market:
    """Student `s` made applications `start[s]` to `start[s + 1]`, best first.

    Each application has its `program` and the student's `priority` there. Lower goes first, in
    `priority` as in `tier`, where 0 is the best score and `unscored` comes after the worst.
    """

    students: pl.Series
    tier: Ints
    own_draw: Ints | None  # the office's lottery, where it brought one
    start: Ints
    program: Ints
    priority: Ints
    programs: pl.DataFrame  # program, region, capacity, and by_score: the highest value goes first
    scores: pl.Series  # the score of each tier
    values: pl.Series  # the priority values as written, ascending
    place: Ints | None = None  # under a policy or in a phase: the place on the list as written
    # These are set by a policy. Each quota is then a program, with `quota` and `passes_to`.
    tie_break: Ints | None = None  # which of two students goes first at one priority
    last_seat: LastSeat = LastSeat.LOTTERY
    minimum_tier: int | None = None  # the last that reaches the minimum score
    # And this by a later phase: 1 for those who enter first, -1 for those who have left, else 0.
    entry: Ints | None = None

    @property
    def capacity(self) -> Ints:
        return self.programs["capacity"].to_numpy()

    @property
    def passes_to(self) -> Ints:
        """The program that may use each one's free seats, or `MISSING`."""
        if "passes_to" not in self.programs.columns:
            return np.full(len(self.programs), MISSING)
        return self.programs["passes_to"].to_numpy()

    @property
    def is_plain(self) -> bool:
        return self.place is None

    @property
    def unscored(self) -> int:
        return len(self.scores)

    def last_tier(self, rule: Rule) -> int:
        """The last that can become eligible."""
        if self.minimum_tier is not None:
            return self.minimum_tier
        return self.unscored - 1 if rule.has_cutoff else self.unscored

    def score_text(self, tiers: Ints) -> pl.Series:
        return take(self.scores, tiers)

    def priority_text(self, priorities: Ints) -> pl.Series:
        """One priority for each program, as the program wrote it."""
        count = max(len(self.values), 1)
        flipped = self.programs["by_score"].to_numpy()
        value = np.where(flipped, count - 1 - priorities, priorities % count)
        return take(self.values, np.where(priorities < 0, MISSING, value))

    def part(self, students: Ints, programs: Ints) -> "Market":
        """Of a plain market: these students, with these programs and any others that they list."""
        start, program, priority, kept = _extract(
            self.start, self.program, self.priority, students, programs, len(self.programs)
        )
        return replace(
            self,
            students=self.students.gather(students),
            tier=self.tier[students],
            own_draw=None if self.own_draw is None else self.own_draw[students],
            start=start,
            program=program,
            priority=priority,
            programs=self.programs[kept],
        )


def market_of(inputs: Inputs) -> Market:
    """The whole round as one plain market, in which a program has the seats of all its regions."""
    students, choices, priorities = inputs.students, inputs.choices, inputs.priorities
    assert choices.tied is None, "tied choices must be put to the lottery first"
    levels, codes = students.scores.levels, students.scores.codes
    if (inputs.policy or NO_POLICY).best_score == "highest":
        tier, scores = np.int32(len(levels) - 1) - codes, levels.reverse()  # so code -1 comes last
    else:
        tier, scores = np.where(codes == MISSING, np.int32(len(levels)), codes), levels
    programs = inputs.programs["program", "region", "capacity"]
    if len(programs) > len(choices.programs):
        programs = programs.group_by("program", maintain_order=True).agg(
            pl.col("region").first(), pl.col("capacity").sum()
        )
    if priorities is None:
        by_score = np.zeros(len(programs), np.bool_)
        priority, values = (
            np.repeat(tier, np.diff(choices.start)),
            scores.clone().append(blank_column(1)),
        )
    else:
        by_score = priorities.orders.eq_missing(SCORE).to_numpy()
        values = priorities.values.levels
        priority = np.empty(len(choices.program), np.int32)
        _attach(
            choices.start,
            choices.program,
            priorities.start,
            priorities.program,
            priorities.values.codes,
            by_score,
            len(values),
            priority,
        )
    return Market(
        students=students.ids,
        tier=tier,
        own_draw=students.lottery.codes if len(students.lottery.levels) else None,
        start=choices.start,
        program=choices.program,
        priority=priority,
        programs=programs.with_columns(by_score=by_score),
        scores=scores,
        values=values,
    )


@compiled
def _attach(
    start: Ints,
    program: Ints,
    listed_start: Ints,
    listed_by: Ints,
    code: Ints,
    by_score: Flags,
    levels: int,
    priority_out: Ints,
) -> None:
    """Put each program's priority for a student beside that student's application."""
    given = np.full(len(by_score), UNACCEPTABLE, np.int32)
    for student in range(len(start) - 1):
        for row in range(listed_start[student], listed_start[student + 1]):
            given[listed_by[row]] = (
                levels - 1 - code[row] if by_score[listed_by[row]] else code[row]
            )
        for application in range(start[student], start[student + 1]):
            priority_out[application] = given[program[application]]
        for row in range(listed_start[student], listed_start[student + 1]):
            given[listed_by[row]] = UNACCEPTABLE


@compiled
def _extract(
    start: Ints, program: Ints, priority: Ints, students: Ints, programs: Ints, all_programs: int
) -> tuple[Ints, Ints, Ints, Ints]:
    new_start = np.zeros(len(students) + 1, np.int64)
    for at, student in enumerate(students):
        new_start[at + 1] = new_start[at] + start[student + 1] - start[student]
    new_program = np.empty(new_start[-1], np.int32)
    new_priority = np.empty(new_start[-1], np.int32)
    kept = np.zeros(all_programs, np.bool_)
    for each in programs:
        kept[each] = True
    row = 0
    for student in students:
        for application in range(start[student], start[student + 1]):
            new_program[row], new_priority[row] = program[application], priority[application]
            kept[program[application]] = True
            row += 1
    renumbered = np.cumsum(kept) - 1
    for row in range(len(new_program)):
        new_program[row] = renumbered[new_program[row]]
    return new_start, new_program, new_priority, np.flatnonzero(kept)
