"""Judging an outcome that any system produced against a round's tables."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from seatledger.checker.applications import Applications
from seatledger.checker.axioms import Condition, conditions_of, holding
from seatledger.checker.conditions import Audit
from seatledger.checker.ranking import UNACCEPTABLE, Ranking
from seatledger.checker.violations import COLUMNS
from seatledger.errors import InputError
from seatledger.importers.assignments import Claimed
from seatledger.matching import lottery, solver
from seatledger.model.arrays import MISSING, Ints, locate, owners, starts, take_codes
from seatledger.model.axioms import promised
from seatledger.model.held import placed_programs
from seatledger.model.inputs import Inputs
from seatledger.model.policy import OPEN, LastSeat
from seatledger.model.terms import INELIGIBLE, Rule, Scope, Terms
from seatledger.rounds.life import checked_outcome


@dataclass(frozen=True)
class Verdict:
    axioms: dict[str, bool]
    violations: pl.DataFrame
    # `unknown`: it differs under one lottery, but no seed was given and ties could explain that.
    outcome: Literal["same", "different", "unknown"]
    differing: list[str]  # the students whom the rule treats otherwise
    # None where that does not apply, or depends on a lottery that was not given.
    students_best: bool | None
    highest_cutoff: bool | None


def verdict_on(
    inputs: Inputs, claimed: Claimed, rule: Rule, scope: Scope, seed: str | None
) -> Verdict:
    if inputs.choices.tied is not None and seed is None:
        raise InputError("Tied choices are ordered by the lottery. Give its --seed.")
    terms = Terms(rule, scope, "any" if seed is None else seed)
    inputs = replace(inputs, choices=lottery.untied(inputs.choices, terms.seed))
    ruled, asked = checked_outcome(inputs, terms).results, Applications(inputs, scope)
    eligible = (
        np.ones(len(ruled.choice), np.bool_) if claimed.eligible is None else claimed.eligible
    )
    placed = _seats(asked, claimed, terms)
    audit, axioms = (
        Audit(Ranking(asked), rule, seed, placed, eligible),
        promised(rule, inputs),
    )
    # A region's market lacks the programs that have no seats there and that nobody there lists.
    abroad = [
        (
            Condition.UNLISTED_PROGRAM.value,
            ruled.students[at],
            inputs.choices.programs[program],
            None,
        )
        for at in np.flatnonzero((placed == MISSING) & (claimed.program != MISSING)).tolist()
        for program in [int(claimed.program[at])]
    ]
    violations = pl.concat(
        [pl.DataFrame(abroad, COLUMNS, orient="row"), audit.violations(conditions_of(axioms))]
    )
    differs = placed_programs(ruled, inputs.choices) != claimed.program
    if claimed.quota is not None:
        differs |= ruled.seat != placed
    if claimed.eligible is not None:
        differs |= (ruled.choice != INELIGIBLE) != eligible
    by_chance = seed is None and _has_ties(audit)
    outcome: Literal["same", "different", "unknown"] = "same"
    if differs.any():
        outcome = "unknown" if by_chance else "different"
    judged = violations.is_empty() and not by_chance
    needless = audit.eligibles.inside & (ruled.choice == INELIGIBLE)
    return Verdict(
        holding(axioms, violations["condition"]),
        violations,
        outcome,
        [] if outcome == "unknown" else inputs.students.ids.filter(differs).to_list(),
        students_best=audit.violations([Condition.IMPROVABLE]).is_empty() if judged else None,
        highest_cutoff=not needless.any()
        if judged and rule.has_cutoff and claimed.eligible is not None
        else None,
    )


def _seats(asked: Applications, claimed: Claimed, terms: Terms) -> Ints:
    """Each student's claimed seat, or `MISSING` where their market has no such program."""
    programs, markets = asked.inputs.choices.programs, len(asked.regions)
    offers = (
        locate(programs, asked.offers["program"]).astype(np.int64) * markets + asked.offer_market
    )
    wanted = claimed.program.astype(np.int64) * markets + asked.market
    offer = locate(pl.Series(offers), pl.Series(wanted))
    if not asked.policy.quotas:
        return offer
    quota = _quotas_filled(asked, claimed.program, terms)
    if claimed.quota is not None:
        quota = np.where(claimed.quota == MISSING, quota, claimed.quota)
    return np.where(offer == MISSING, MISSING, offer * len(asked.quotas) + quota)


def _quotas_filled(asked: Applications, program: Ints, terms: Terms) -> Ints:
    """Where a table names no quota, a program's admitted students fill its quotas by the policy.

    Anyone who is then left over counts in the open one.
    """
    choices = asked.inputs.choices
    student = owners(choices.start)
    kept = np.flatnonzero(choices.program == program[student])
    only = replace(
        choices,
        start=starts(np.bincount(student[kept], minlength=len(program))),
        program=choices.program[kept],
        quota=None if choices.quota is None else choices.quota[kept],
    )
    rule = Rule.HTLIA if terms.rule is Rule.HTLIA else Rule.DA
    results = solver.solve(
        replace(asked.inputs, choices=only), replace(terms, rule=rule)
    ).outcome.results
    quota = take_codes(np.arange(len(results.cutoffs)) % len(asked.quotas), results.seat)
    return np.where(quota == MISSING, asked.policy.quota_names.index(OPEN), quota)


def _has_ties(audit: Audit) -> bool:
    """Whether the seed can bear on the outcome at all."""
    asked, subjects = audit.asked, audit.eligibles.subjects
    if len(asked.inputs.students.lottery.levels):
        return False
    queue = pl.DataFrame({"market": asked.market, "tier": audit.ranking.tier}).filter(subjects)
    if audit.rule is Rule.MHTLDA and queue.is_duplicated().any():
        return True
    standings = pl.DataFrame({"seat": asked.seat, "standing": audit.standing})
    tied = standings.filter(pl.col("standing") != UNACCEPTABLE).is_duplicated().any()
    return tied and asked.policy.last_seat is LastSeat.LOTTERY
