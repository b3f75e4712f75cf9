"""Which steps are due, given those that are finished. Whoever executes steps follows this."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from seatledger.matching.rules import Cutoff
from seatledger.model.terms import Rule
from seatledger_workers.plan.outline import Outline
from seatledger_workers.plan.partitions import MarketState, Pace, PartitionState
from seatledger_workers.plan.steps import CHECK, CUT, WHOLE, Facts, Result, Step


class Schedule:
    def __init__(self, rule: Rule, pace: Pace, ranges: int = 0) -> None:
        self.rule, self.pace = rule, pace
        self.done: dict[str, Result] = {}
        self.folds = [Step(op="fold", group=number) for number in range(ranges)]
        self.partitions: list[PartitionState] = []  # until the cut
        self.markets: list[MarketState] = []

    @property
    def finished(self) -> bool:
        return CHECK.key in self.done

    def due(self) -> list[Step]:
        """The unfinished steps that could run now, all at once."""
        if CUT.key not in self.done:
            return self.unfinished(self.folds) or [CUT]
        if all(partition.reported for partition in self.partitions):
            return self.unfinished([CHECK])
        searching = sum(not partition.decided for partition in self.partitions)
        spare = self.pace.width // max(searching, 1) - 1
        return self.unfinished(
            [step for market in self.markets for step in self._due_in(market, spare)]
        )

    def unfinished(self, steps: Sequence[Step]) -> list[Step]:
        return [step for step in steps if step.key not in self.done]

    def record(self, result: Result) -> None:
        step = result.facts.step
        if step.key in self.done:
            return
        if step == CUT:
            self._record_cut(result.facts.outlines)
        elif step.partition != WHOLE:
            self._record_in(self.partitions[step.partition], result)
        self.done[step.key] = result  # last, since reading a table may fail and be tried again

    def _record_cut(self, outlines: Sequence[Outline]) -> None:
        self.partitions = [
            PartitionState(number, outline) for number, outline in enumerate(outlines)
        ]
        members = defaultdict(list)
        for partition in self.partitions:
            members[partition.outline.cutoff_region].append(partition)
        self.markets = [MarketState(region, partitions) for region, partitions in members.items()]

    def _record_in(self, partition: PartitionState, result: Result) -> None:
        facts, step = result.facts, result.facts.step
        match step.op:
            case "draw":
                partition.tiers, partition.ends = (
                    result.column("tiers", "tier"),
                    result.column("tiers", "end"),
                )
                partition.drawn, partition.decided = True, not self.rule.has_cutoff
            case "search" if not partition.decided:
                partition.advance(facts.entered, facts.taken, facts.last)
                partition.search = step if partition.decided else None
            case "tiers":
                _record_tiers(partition, facts)
            case "settle":
                partition.entered, partition.taken = facts.entered, facts.taken
            case "report":
                partition.reported = True
                if facts.entered:  # a report by an earlier release holds no counts
                    partition.admitted = facts.taken

    def _due_in(self, market: MarketState, spare: int) -> list[Step]:
        steps = []
        decided, last, bound = market.decided, market.last, market.bound
        for partition in market.partitions:
            if not partition.drawn:
                steps.append(Step(op="draw", partition=partition.number))
            elif self.rule is Rule.HTLIA and not partition.decided:
                steps += self._next_tiers(partition)
            elif not decided and not partition.decided:
                steps.append(Step(op="search", partition=partition.number))
                steps += self._reruns(partition, bound.cutoff.tier if bound else -1, spare)
            elif decided and not partition.reported:
                steps.append(self._closing(partition, last.cutoff if last else None))
        return steps

    def _next_tiers(self, partition: PartitionState) -> list[Step]:
        """A large tier as its groups, or else a batch of small tiers up to the next large one."""
        pace, begin = self.pace, partition.entered
        ends = partition.ends[partition.tiers_done :]
        most = pace.tiers_per_task or int(np.searchsorted(ends, begin + pace.batch)) + 1
        ends = ends[:most]
        if not partition.outline.final:
            return [Step(op="tiers", partition=partition.number, end=int(ends.max(initial=begin)))]
        large = np.flatnonzero(np.diff(ends, prepend=begin) >= pace.large_tier)
        if len(large):
            ends = ends[: max(large[0], 1)]
        groups = pace.width if len(large) and large[0] == 0 else 1
        end = int(ends[-1]) if len(ends) else begin
        return [
            Step(
                op="tiers",
                partition=partition.number,
                begin=begin,
                end=end,
                group=at,
                groups=groups,
            )
            for at in range(groups)
        ]

    def _reruns(self, partition: PartitionState, bound: int, spare: int) -> list[Step]:
        """Searches for spare workers, at cutoffs spread evenly over the tiers below the bound."""
        partition.reruns = [
            step
            for step in partition.reruns
            if step.key not in self.done and step.cutoff and step.cutoff.tier > bound
        ]
        open_tiers = partition.tiers[np.searchsorted(partition.tiers, bound, side="right") : -1]
        if not partition.reruns and len(open_tiers) and partition.outline.seats:
            depths = {open_tiers[len(open_tiers) * (n + 1) // (spare + 1)] for n in range(spare)}
            partition.reruns = [
                Step(op="search", partition=partition.number, cutoff=Cutoff.below(int(tier)))
                for tier in sorted(depths)
            ]
        return partition.reruns

    def _closing(self, partition: PartitionState, cutoff: Cutoff | None) -> Step:
        """Settle the partition at the cutoff, unless its search ended right there; then report."""
        report = Step(op="report", partition=partition.number, cutoff=cutoff)
        if self.rule is Rule.HTLIA and partition.outline.final:
            return report
        settle = Step(op="settle", partition=partition.number, cutoff=cutoff)
        if partition.search and cutoff == (partition.fill.cutoff if partition.fill else None):
            settle = partition.search
        return (
            report.model_copy(update={"source": settle.key}) if settle.key in self.done else settle
        )


def _record_tiers(partition: PartitionState, facts: Facts) -> None:
    if not partition.outline.final:
        partition.advance(facts.entered, facts.taken, facts.last)
        partition.search = facts.step
        return
    partition.groups.append(facts)
    if len(partition.groups) == facts.step.groups:
        taken = partition.taken + sum(each.taken for each in partition.groups)
        partition.advance(facts.step.begin + facts.entered, taken, facts.last)
        partition.groups = []
