"""The check: a round's inputs and its finished outcome in, violations out.

One outcome passes, and no other:

1. The matching meets the rule's axioms, and the eligible are the first batches of the queue. In a
   later phase, no holder has lost their seat.
2. No other stable matching of the eligible is better for a student.
3. Every result and every cell of the cutoffs follows from it. Any protection gives each student
   the better of that seat and their earlier one.
4. Without the last batch, a seat stands empty. A second matching, the witness, shows that, and it
   must pass 1 and 2 as well.
5. Every figure of the summary follows from these.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from hashlib import sha256
from itertools import islice

import numpy as np
import polars as pl

from seatledger.checker import figures
from seatledger.checker.applications import Applications
from seatledger.checker.axioms import Condition, conditions_of
from seatledger.checker.conditions import Audit
from seatledger.checker.lottery import misordered
from seatledger.checker.protection import Figures, with_protection
from seatledger.checker.ranking import ranking_of
from seatledger.checker.violations import sentences
from seatledger.errors import CheckError
from seatledger.model.arrays import MISSING, Flags, Ints
from seatledger.model.axioms import promised
from seatledger.model.inputs import Inputs
from seatledger.model.outcome import Results, RoundOutcome, Solution
from seatledger.model.policy import LastSeat
from seatledger.model.terms import REJECTED, Rule, Terms
from seatledger.threads import beside

_SHOWN = 5
_FEASIBLE = conditions_of(["capacities", "mutual_acceptability", "nobody_worse_off"])


class Checker:
    """Of one round. Its ranking needs no outcome, so it is worked out while the solver runs."""

    def __init__(self, inputs: Inputs, terms: Terms) -> None:
        self._terms, self._size = terms, inputs.size
        self.ranking = beside(partial(ranking_of, inputs, terms), self._size)

    def require_right(self, solution: Solution, protects: RoundOutcome | None = None) -> None:
        """`protects` is the earlier outcome whose seats this one must keep, if any."""
        if found := self.violations(solution, protects):
            raise CheckError(
                f"The outcome fails the independent check of {self._terms.rule}, so it cannot be "
                f"sealed: {'; '.join(found)}. This is a fault in Seatledger. Keep the ledger and "
                "report it."
            )

    def violations(self, solution: Solution, protects: RoundOutcome | None = None) -> list[str]:
        """A few, in words. Each stage needs those before it, so the first that fails speaks."""
        for stage in self._stages(solution, protects):
            if found := list(islice(stage, _SHOWN)):
                return found
        return []

    def _stages(self, solution: Solution, protects: RoundOutcome | None) -> Iterator[Iterable[str]]:
        ranking, terms, outcome = self.ranking(), self._terms, solution.outcome
        asked, results = ranking.asked, outcome.results
        yield _malformed(asked, solution, terms.seed)

        by_rule = results.choice if results.by_rule is None else results.by_rule
        placed = seats_by_rule(asked, results)
        audit = Audit(ranking, terms.rule, terms.seed, placed, by_rule >= REJECTED)
        witnessed = beside(partial(_witnessed, audit, _bound(audit), solution.above), self._size)
        axioms = conditions_of(promised(terms.rule, asked.inputs))
        yield sentences(
            _unless_best(audit, [*axioms, Condition.WASTED_SEAT, Condition.WRONG_STATUS])
        )

        right = ruled = Figures(figures.choices(audit), audit.placed, figures.cutoffs(audit))
        protection = None
        if protects is not None:
            held = dict.fromkeys(promised(terms.rule, asked.inputs), True)
            right, protection = with_protection(asked, ruled, protects, held)
        yield _misstated(results, right, ruled if protects else None)

        digest = sha256(results.csv).hexdigest()
        above, faults = witnessed()
        yield faults

        summary = figures.summary(audit, above, terms, right.choice, ruled.cutoffs)
        summary |= {"protection": protection, "digest": digest}
        if protection:
            summary["axioms"] = {}
        yield (
            f"the summary's {name} is not what the results give"
            for name, value in summary.items()
            if getattr(outcome.summary, name) != value
        )


def _malformed(asked: Applications, solution: Solution, seed: str) -> list[str]:
    results, ids, seats = solution.outcome.results, asked.inputs.students.ids, len(asked.seats)
    columns = [results.choice, results.seat, results.by_rule, results.seat_by_rule, solution.above]
    if not results.students.equals(ids) or any(
        len(column) != len(ids) for column in columns if column is not None
    ):
        return ["the results are not those of the round's students, each once and in order"]
    for column in (results.seat, results.seat_by_rule, solution.above):
        if column is not None and ((column < MISSING) | (column >= seats)).any():
            return ["a student is placed at a program that the round does not have"]
    return [
        f"the tied choices of student {student} are not in the lottery's order"
        for student in misordered(asked.inputs.choices, seed)
    ]


def seats_by_rule(asked: Applications, results: Results) -> Ints:
    """Before any protection."""
    if results.seat_by_rule is not None:
        return results.seat_by_rule
    if results.by_rule is None:
        return results.seat
    start, seats = asked.inputs.choices.start, np.full(len(results.seat), MISSING)
    placed = np.flatnonzero((results.by_rule > 0) & (results.by_rule <= np.diff(start)))
    seats[placed] = asked.offer[start[placed] + results.by_rule[placed] - 1] * len(asked.quotas)
    return seats


def _unless_best(audit: Audit, more: list[Condition]) -> pl.DataFrame:
    """What keeps a matching from being the best stable one of its eligible students."""
    found = audit.violations(dict.fromkeys([*_FEASIBLE, *more]))
    if not len(found):
        found = audit.table(_envy(audit), audit.bars.claims)
    return found if len(found) else audit.violations([Condition.IMPROVABLE])


def _envy(audit: Audit) -> Condition:
    by_lottery = audit.asked.policy.last_seat is LastSeat.LOTTERY
    if audit.rule is Rule.HTLIA and by_lottery:
        return Condition.JUSTIFIED_ENVY
    return Condition.ELIGIBLE_BLOCKING_PAIR


def _bound(audit: Audit) -> Flags:
    """The markets that were filled by their last batch, and so have a cutoff to justify."""
    filled: Flags = (audit.empty_seats == 0) & audit.rule.has_cutoff
    return filled & audit.eligibles.went_on if filled.any() else filled


def _witnessed(audit: Audit, bound: Flags, witness: Ints) -> tuple[Audit | None, Iterable[str]]:
    """The matching one step above the cutoffs, if any binds, and why it fails to justify them."""
    if not bound.any():
        return None, ()
    eligibles = audit.eligibles
    fewer = eligibles.inside & ~eligibles.in_last_batch() & bound[eligibles.market]
    above = Audit(audit.ranking, audit.rule, audit.seed, witness, fewer)
    if len(table := _unless_best(above, [])):
        return above, (f"one step above the cutoff, {each}" for each in sentences(table))
    # The first batch enters even where there is no seat at all.
    later = np.bincount(eligibles.market[above.eligibles.inside], minlength=len(bound)) > 0
    later |= audit.asked.inputs.phase is not None
    too_low = eligibles.last[bound & later & (above.empty_seats == 0)]
    return above, sentences(audit.table(Condition.CUTOFF_TOO_LOW, (too_low, None, None)))


def _misstated(results: Results, right: Figures, unprotected: Figures | None) -> Iterator[str]:
    columns = {"choice": right.choice, "seat": right.seat}
    if unprotected is not None:
        columns["by_rule"] = unprotected.choice
        if "quota" in right.cutoffs.columns:
            columns["seat_by_rule"] = unprotected.seat
    yield from _differences(results.columns(), pl.DataFrame(columns), "student", results.students)
    yield from _differences(results.cutoffs, right.cutoffs, "program", right.cutoffs["program"])


def _differences(
    stated: pl.DataFrame, right: pl.DataFrame, noun: str, names: pl.Series
) -> Iterator[str]:
    if stated.columns != right.columns or len(stated) != len(right):
        yield f"the table of {noun}s lacks a row or a column, or has one too many"
        return
    if stated.equals(right):
        return
    for column in right:
        for row in stated[column.name].ne_missing(column).arg_true().head(_SHOWN):
            yield (
                f"{column.name} of {noun} {names[row]} is {stated[column.name][row]}, "
                f"and should be {column[row]}"
            )
