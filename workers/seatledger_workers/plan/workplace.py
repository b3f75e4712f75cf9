"""A round in one worker's memory, read from the ledger when a step first needs it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from hashlib import sha256
from typing import Protocol

from seatledger.ledger.ledger import Ledger
from seatledger.ledger.ranges import Range, Span, read_range
from seatledger.matching import lottery
from seatledger.matching.outcome import joined
from seatledger.matching.partitions import Partitions
from seatledger.matching.rules import Queue
from seatledger.matching.settled import Settled
from seatledger.model.runnable import require_runnable
from seatledger.rounds.life import checked_version
from seatledger.rounds.projection import project
from seatledger.rounds.state import Round, load_round
from seatledger_workers.plan import steps
from seatledger_workers.plan.outline import outlines_of
from seatledger_workers.plan.steps import Earlier, Facts, Result, Step
from seatledger_workers.plan.stored import Plan

_LOADS = 8


class Shelf(Protocol):
    """Where workers leave folded ranges for each other. It may lose or change any."""

    def post_range(self, name: str, data: bytes) -> None: ...

    def range(self, name: str) -> bytes | None: ...


class Workplace:
    def __init__(self, plan: Plan, earlier: Earlier, shelf: Shelf) -> None:
        self._plan, self._earlier, self._shelf = plan, earlier, shelf
        self._queues: dict[int, Queue] = {}

    def perform(self, step: Step) -> Result:
        match step.op:
            case "fold":
                return self._fold(step)
            case "cut":
                return Result.of(Facts(step=step, outlines=outlines_of(self._partitions)))
            case "check":
                return self._check(step)
            case _:
                return steps.perform(step, self.queue(step.partition), self._earlier)

    def queue(self, partition: int) -> Queue:
        """Drawing the lottery again is as quick as reading it would be, so it is never stored."""
        if partition not in self._queues:
            market, terms = self._partitions.market(partition), self._round.terms
            draw = lottery.draw(market.students, market.own_draw, terms.seed)
            self._queues[partition] = Queue.of(market, terms.rule, terms.seed, draw)
        return self._queues[partition]

    def _fold(self, step: Step) -> Result:
        data = read_range(self._plan.ledger, *self._plan.details.ranges[step.group]).to_bytes()
        name = sha256(data).hexdigest()
        self._shelf.post_range(name, data)
        return Result.of(Facts(step=step, folded=name))

    def _ranges(self, ledger: Ledger, spans: Sequence[Span]) -> Iterator[Range]:
        """From the shelf only if it has the hash in the ledger: the check rests on these too."""
        names = {
            span: self._plan.finished(Step(op="fold", group=number).key).facts.folded
            for number, span in enumerate(self._plan.details.ranges)
        }
        for span in spans:
            name = names.get(span)
            data = self._shelf.range(name) if name else None
            if data is not None and sha256(data).hexdigest() == name:
                yield Range.from_bytes(data)
            else:
                yield read_range(ledger, *span)

    def _check(self, step: Step) -> Result:
        self._queues.clear()
        round, inputs = self._round, self._partitions.inputs
        parts = [
            (each.index, each.cutoff_region, self._report(number))
            for number, each in enumerate(self._partitions.plain)
        ]
        solved = partial(joined, inputs, round.terms, parts)
        checked = checked_version(self._plan.ledger, round, inputs, solved)
        return replace(Result.of(Facts(step=step)), checked=checked)

    def _report(self, partition: int) -> Settled:
        return self._plan.finished(Step(op="report", partition=partition).key).settled()

    @cached_property
    def _round(self) -> Round:
        return load_round(self._plan.ledger, self._plan.round).at_version(self._plan.event.version)

    @cached_property
    def _partitions(self) -> Partitions:
        """The same on every worker, since they follow from the inputs and the plan alone."""
        round = self._round
        inputs = project(self._plan.ledger, round, round.last_input, mapper=self._ranges)
        require_runnable(inputs, round.terms.rule)
        return Partitions(inputs, round.terms, max(_LOADS, self._plan.details.pace.width))
