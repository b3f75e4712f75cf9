"""What a worker's child does with one order. Any order may come twice, late, or in vain."""

import logging
import os
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from redis import RedisError

from seatledger.errors import CheckError, UnavailableError
from seatledger.ledger.ledger import Ledger
from seatledger.model.arrays import Ints
from seatledger_workers.plan import steps
from seatledger_workers.plan.steps import CHECK, CUT, WHOLE, Result, Step
from seatledger_workers.plan.stored import Plan
from seatledger_workers.plan.workplace import Workplace
from seatledger_workers.runtime import attempts, metrics
from seatledger_workers.runtime.board import Board
from seatledger_workers.runtime.broker import Broker
from seatledger_workers.runtime.fleet import worker_name
from seatledger_workers.runtime.heartbeat import beating
from seatledger_workers.runtime.message import Order
from seatledger_workers.runtime.settings import Settings

_IDLE_SECONDS = 60  # after which a round is dropped from memory
_CUT_OFF = "its worker could not use the ledger or the broker"  # the service shows it: no address
_OTHER_COPY = "its worker serves another copy of this ledger, such as the one before a restore"
log = logging.getLogger(__name__)


class Performer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._broker = Broker(settings.broker.get_secret_value())
        self._name = worker_name(os.getpid())
        self._desk: _Desk | None = None
        self._idle: threading.Timer | None = None

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger.open(self._settings.ledger.get_secret_value())

    def take(self, message: dict[str, Any]) -> None:
        order = Order.model_validate(message)
        board, step = Board(self._broker, order.plan), order.step
        seconds = self._settings.lease_seconds
        try:
            with self._broker.reaching(), self._busy():
                if not board.lease(step, self._name, seconds):
                    return
                try:
                    with beating(lambda: board.lease(step, self._name, seconds), seconds):
                        self._attempt(order, board)
                finally:
                    board.lease(step, self._name, 0)
                    board.ring()
        except Exception as error:
            metrics.STEP_FAILURES.labels(step.op).inc()
            unexpected = not isinstance(error, UnavailableError)
            reason = f"{type(error).__name__}: {error}" if unexpected else _CUT_OFF
            with suppress(RedisError):
                board.post_failure(step, reason)
            # Not raised again: Celery ends the whole worker over a task's MemoryError.
            log.warning(
                "Step %s is left to be sent again. %s", step.key, error, exc_info=unexpected
            )

    @contextmanager
    def _busy(self) -> Iterator[None]:
        if self._idle:
            self._idle.cancel()
        try:
            yield
        finally:
            self._idle = threading.Timer(_IDLE_SECONDS, self._clear_desk)
            self._idle.daemon = True
            self._idle.start()

    def _clear_desk(self) -> None:
        self._desk = None

    def _attempt(self, order: Order, board: Board) -> None:
        if (desk := self._desk_for(order, board)) is None:
            log.warning(
                "Step %s is dropped: it is for another copy of this ledger.", order.step.key
            )
            board.post_failure(order.step, _OTHER_COPY)
            return
        step, plan = order.step, desk.plan
        if plan.sealed or plan.result(step.key) or plan.result(CHECK.key):
            # Mostly a repeated message. Only a coordinator whose ledger lacks the step reads this.
            board.post_failure(step, _OTHER_COPY)
            return
        if step.op == "search" and not board.can_matter(step, plan.outlines[step.partition]):
            return
        attempt = (self._ledger, plan.round, order.drive, f"{plan.position}/{step.key}")
        if attempts.count(*attempt) >= order.attempts:
            return
        attempts.add(*attempt)
        began = time.perf_counter()
        try:
            result = desk.workplace.perform(step)
        except CheckError as failure:  # of the outcome, or of a hash: no other try would pass
            self._clear_desk()
            board.post_verdict(order.drive, str(failure))
            return
        with suppress(RedisError):
            if step.partition != WHOLE or step == CUT:  # the cut has loaded the first partition
                board.post_holder(max(step.partition, 0), worker_name(os.getppid()))
            if step.op == "tiers":
                board.post_seats(desk.earlier.free, result)
        plan.finish(result, self._name, seconds := time.perf_counter() - began)
        metrics.STEP_SECONDS.labels(step.op).observe(seconds)
        if result.done:
            desk.earlier.latest[step.partition] = result
        # Only now: a bound that others act on must not be lost with this process.
        if step.op == "search":
            queued = len(desk.workplace.queue(step.partition).students)
            board.narrow(result, plan.outlines[step.partition], queued)

    def _desk_for(self, order: Order, board: Board) -> "_Desk | None":
        """None if the order is for a plan that this ledger does not hold."""
        desk = self._desk
        if desk is None or desk.plan.id != order.plan:
            row = self._ledger.at(order.position)
            if row is None or row.kind != "partitions_planned":
                return None
            if (plan := Plan.of(self._ledger, row)).id != order.plan:
                return None
            desk = self._desk = _Desk(plan, board)
        return desk


class _Desk:
    """All that is in memory for one plan."""

    def __init__(self, plan: Plan, board: Board) -> None:
        self.plan, self.earlier = plan, _Earlier(plan, board)
        self.workplace = Workplace(plan, self.earlier, board)


class _Earlier:
    """The finished steps: from memory or Redis where those have them, and else from the ledger."""

    free: Ints  # what `free_seats` gave last

    def __init__(self, plan: Plan, board: Board) -> None:
        self._plan, self._board = plan, board
        self.latest: dict[int, Result] = {}  # of each partition, among those done here

    def result(self, key: str) -> Result:
        for result in self.latest.values():
            if result.facts.step.key == key:
                return result
        return self._plan.finished(key)

    def results(self, partition: int) -> Iterable[Result]:
        return self._plan.results(partition)

    def free_seats(self, step: Step, capacity: Ints) -> Ints:
        posted = self._board.free_seats(step)
        if posted is None:
            posted = steps.seats_left(step, capacity, self.results(step.partition))
        self.free = posted
        return posted
