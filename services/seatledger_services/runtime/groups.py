"""Requests that wait for the ledger at the same time go to it together."""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

Asked = TypeVar("Asked")
Answer = TypeVar("Answer")

_LARGEST = 512


class Groups(Generic[Asked, Answer]):
    """`answer` runs on one thread, for one group after another. What it raises fails the group."""

    def __init__(
        self, name: str, answer: Callable[[list[Asked]], Sequence[Answer | Exception]]
    ) -> None:
        self.thread, self._answer = ThreadPoolExecutor(1, name), answer
        self._waiting: list[tuple[Asked, asyncio.Future[Answer]]] = []
        self._draining: asyncio.Task[None] | None = None

    async def ask(self, asked: Asked) -> Answer:
        done: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self._waiting.append((asked, done))
        if self._draining is None or self._draining.done():
            self._draining = asyncio.create_task(self._drain())
        return await done

    async def _drain(self) -> None:
        while group := self._waiting[:_LARGEST]:
            del self._waiting[: len(group)]
            try:
                coming = self.thread.submit(self._answer, [asked for asked, _ in group])
                answers = await asyncio.wrap_future(coming)
            except Exception as error:
                answers = [error] * len(group)
            for (_, done), answer in zip(group, answers, strict=True):
                if done.cancelled():
                    continue
                if isinstance(answer, Exception):
                    done.set_exception(answer)
                else:
                    done.set_result(answer)
