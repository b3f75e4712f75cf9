"""Getting the due steps to workers, again and again until the ledger shows them finished."""

import logging
import secrets
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from celery import Celery
from kombu import Connection
from redis import RedisError

from seatledger.errors import CheckError, SeatledgerError, UnavailableError
from seatledger_workers.plan.steps import CHECK, WHOLE, Step
from seatledger_workers.plan.stored import Plan
from seatledger_workers.runtime import attempts
from seatledger_workers.runtime.board import Board
from seatledger_workers.runtime.broker import TASK
from seatledger_workers.runtime.fleet import Fleet, Member
from seatledger_workers.runtime.message import Order
from seatledger_workers.runtime.settings import Settings

_IN_VAIN = 20  # deliveries after which a step never began, as when workers cannot read the ledger
log = logging.getLogger("seatledger.coordinator")


class StepError(SeatledgerError):
    """A step failed every time that it was tried."""

    exit_status = 1


class NoWorkerError(UnavailableError):
    """No live worker takes a queue that has steps."""


@dataclass
class _Sent:
    queue: str
    seen: float  # when it was sent, or last seen to be in a worker's hands
    times: int  # 0 while it is only offered to one worker


class Dispatcher:
    def __init__(
        self, plan: Plan, app: Celery, fleet: Fleet, board: Board, settings: Settings
    ) -> None:
        self._plan, self._app, self._fleet, self._board = plan, app, fleet, board
        self._settings = settings
        self._drive = secrets.token_hex(8)
        self._sent: dict[str, _Sent] = {}
        self._last_sign = time.monotonic()
        self._connection: Connection | None = None

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(RedisError):
                connection.release()

    def dispatch(self, due: Sequence[Step]) -> None:
        """A step that has no lease while its queue is empty is lost, whatever the cause."""
        if words := self._board.verdict(self._drive):
            raise CheckError(words)
        members, now = self._fleet.members(), time.monotonic()
        depth, wait = cache(self._fleet.depth), self._settings.lease_seconds / 4
        unserved: set[str | None] = set()
        self._sent = {step.key: self._sent[step.key] for step in due if step.key in self._sent}
        for step, leased in zip(due, self._board.leased(due), strict=True):
            (region, queue), sent = self._route(step, members), self._sent.get(step.key)
            if leased:
                self._last_sign = now
                if sent:
                    sent.seen = now
            elif queue is None:
                unserved.add(region)
            elif sent is None and (own := self._own_queue(step, queue, members, len(due))):
                self._send(step, own, 0)
            elif sent and not sent.times and now - sent.seen <= wait:
                continue
            elif sent is None or sent.queue != queue:
                self._send(step, queue)
            elif now - sent.seen > wait and not depth(queue):
                self._resend(step, queue, sent.times)
        if unserved:
            raise no_worker(self._plan.ledger.store.name, members, unserved)
        if now - self._last_sign > self._settings.patience_seconds:
            log.warning("Steps are queued, but the workers are busy or stuck. Still waiting.")
            self._last_sign = now

    def _route(self, step: Step, members: Sequence[Member]) -> tuple[str | None, str | None]:
        """The step's region, and its queue if any worker serves that."""
        if step.partition == WHOLE:
            return None, self._fleet.spread(step.group, members)
        region = self._plan.outlines[step.partition].region
        return region, self._fleet.route(region, members)

    def _own_queue(self, step: Step, queue: str, members: Sequence[Member], due: int) -> str | None:
        """That of the worker which has the partition loaded, unless it has its share of the steps.

        Loading takes longer than most steps. Reruns and groups are there to be spread, though.
        """
        if step.groups > 1 or (step.op == "search" and step.cutoff):
            return None
        holder = self._board.holder(0 if step == CHECK else step.partition)
        if (member := next((each for each in members if each.name == holder), None)) is None:
            return None
        if step != CHECK and queue not in self._fleet.queues_of(member):
            return None  # it has made the cut, but serves another region
        own = self._fleet.own_queue(member.name)
        offered = sum(sent.queue == own for sent in self._sent.values())
        share = due * member.concurrency / sum(each.concurrency for each in members)
        return own if offered < share else None

    def _resend(self, step: Step, queue: str, times: int) -> None:
        plan, most = self._plan, self._settings.attempts
        tries = attempts.count(plan.ledger, plan.round, self._drive, f"{plan.position}/{step.key}")
        if tries < most and times < most + _IN_VAIN:
            self._send(step, queue, times + 1)
        elif not self._board.leased([step])[0] and plan.result(step.key) is None:
            reason = self._board.failure(step) or "its process died, perhaps for lack of memory"
            raise StepError(
                f"Round {plan.round} stopped: step {step.key} failed {tries or times} times "
                f"({reason}). See the workers' logs and remove the cause; `seatledger resume` "
                "then goes on from the finished steps."
            )

    def _send(self, step: Step, queue: str, times: int = 1) -> None:
        order = Order(
            plan=self._plan.id,
            position=self._plan.position,
            drive=self._drive,
            attempts=self._settings.attempts,
            step=step,
        )
        self._connection = self._connection or self._app.connection_for_write(
            transport_options={"max_retries": 0}
        )
        try:
            message = [order.model_dump(mode="json")]
            self._app.send_task(
                TASK, message, queue=queue, ignore_result=True, connection=self._connection
            )
        except Exception:
            self.close()  # it may lead to a server that has turned into a replica
            raise
        self._last_sign = time.monotonic()
        self._sent[step.key] = _Sent(queue, self._last_sign, times)


def no_worker(ledger: str, members: Sequence[Member], regions: set[str | None]) -> NoWorkerError:
    if not members:
        return NoWorkerError(
            f"No worker is serving {ledger}. Start `seatledger worker` with this broker and ledger."
        )
    if None in regions:
        return NoWorkerError(
            "No worker takes the general queue, which a partition that belongs to no single region "
            "needs. Start a worker without --region."
        )
    names = ", ".join(sorted(filter(None, regions)))
    return NoWorkerError(
        f"No worker takes the queue of region {names}. Start one with that --region, or with none."
    )
