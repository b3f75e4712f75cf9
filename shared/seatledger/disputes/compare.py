"""One round under each of the four rules, or under several policies. Nothing is recorded."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from seatledger import limits
from seatledger.checker.applications import Applications
from seatledger.checker.axioms import AXIOMS, BEYOND_THE_PAPER, conditions_of, holding
from seatledger.checker.conditions import Audit
from seatledger.checker.ranking import Ranking
from seatledger.matching import lottery
from seatledger.model.arrays import Flags, Ints
from seatledger.model.axioms import given_up
from seatledger.model.frozen import Model
from seatledger.model.held import placed_programs
from seatledger.model.inputs import Inputs
from seatledger.model.outcome import Results
from seatledger.model.policy import OPEN, Policy, Quota
from seatledger.model.program_columns import SEATS
from seatledger.model.summary import Summary
from seatledger.model.terms import INELIGIBLE, Rule, Scope, Terms
from seatledger.progress import SILENT, Progress
from seatledger.rounds.life import checked_outcome


class RuleReport(Model):
    summary: Summary
    axioms: dict[str, bool]  # all that the policy allows, not only the rule's guarantees
    placed_differently: dict[Rule, int]


class GroupEffect(Model):
    group: str | None  # None for those who are in no group
    students: int
    admitted: int
    gaining: int
    losing: int


class PolicyReport(Model):
    """Gains and losses are by each student's own list, against the first policy."""

    name: str
    summary: Summary
    gaining: list[str]
    losing: list[str]
    groups: list[GroupEffect]


def compare_rules(
    inputs: Inputs, scope: Scope, seed: str, progress: Progress = SILENT
) -> list[RuleReport]:
    inputs = replace(inputs, choices=lottery.untied(inputs.choices, seed))
    ranking, lost = (
        Ranking(Applications(inputs, scope)),
        (*given_up(inputs.policy), *BEYOND_THE_PAPER),
    )
    judged = [axiom for axiom in AXIOMS if axiom not in lost]
    summaries, placed, axioms = {}, {}, {}
    for done, rule in enumerate(Rule):
        progress.update("Comparing the rules", done, len(Rule), rule)
        outcome = checked_outcome(inputs, Terms(rule, scope, seed))
        results, summaries[rule] = outcome.results, outcome.summary
        placed[rule] = placed_programs(results, inputs.choices)
        audit = Audit(ranking, rule, seed, results.seat, results.choice != INELIGIBLE)
        axioms[rule] = holding(
            judged, audit.violations(conditions_of(judged))["condition"].unique()
        )
    return [
        RuleReport(
            summary=summaries[rule],
            axioms=axioms[rule],
            placed_differently={
                other: int((placed[rule] != placed[other]).sum()) for other in Rule
            },
        )
        for rule in Rule
    ]


def compare_policies(rounds: Iterable[tuple[str, Inputs]], terms: Terms) -> list[PolicyReport]:
    """`rounds` are the same tables, read under each policy in turn."""
    outcomes, groups = [], None
    for name, inputs in rounds:
        untied = replace(inputs, choices=lottery.untied(inputs.choices, terms.seed))
        outcomes.append((name, checked_outcome(untied, terms)))
        groups = inputs.students.groups if groups is None else groups
    members, reports = list(_members(groups)), []
    for name, outcome in outcomes:
        results = outcome.results
        change = _worth(results) - _worth(outcomes[0][1].results)
        effects = [
            GroupEffect(
                group=group,
                students=int(among.sum()),
                admitted=int((results.choice[among] > 0).sum()),
                gaining=int((change[among] > 0).sum()),
                losing=int((change[among] < 0).sum()),
            )
            for group, among in members
        ]
        reports.append(
            PolicyReport(
                name=name,
                summary=outcome.summary,
                gaining=results.students.filter(change > 0).to_list(),
                losing=results.students.filter(change < 0).to_list(),
                groups=effects,
            )
        )
    return reports


def knowing_quotas(policy: Policy, others: Sequence[str]) -> Policy:
    """The tables may name quotas that only other policies have. No other choice reaches those."""
    if not others:
        return policy
    added = [Quota(name=name, by_request=name != OPEN) for name in others]
    return policy.model_copy(update={"quotas": (*policy.quotas, *added)})


def without_seats(inputs: Inputs, quotas: Sequence[str]) -> Inputs:
    """The open quota gets them instead."""
    columns = [SEATS + name for name in quotas]
    return replace(inputs, programs=inputs.programs.drop(columns, strict=False))


def _worth(results: Results) -> Ints:
    """Higher for a better choice, and 0 without a seat."""
    return np.where(results.choice > 0, limits.LIST_LENGTH + 1 - results.choice, 0)


def _members(groups: pl.Series | None) -> Iterator[tuple[str | None, Flags]]:
    if groups is not None:
        lists = groups.str.split("|")
        for group in sorted({name for own in lists.drop_nulls().unique() for name in own}):
            yield group, lists.list.contains(group).fill_null(False).to_numpy()
        yield None, groups.is_null().to_numpy()
