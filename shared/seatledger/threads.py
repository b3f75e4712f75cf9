"""Using a second core. The heavy work, in polars, numba and the stores, runs free of the GIL."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import polars as pl

T = TypeVar("T")
R = TypeVar("R")

LARGE = 100_000  # rows. For fewer, a thread costs more than it saves


def begun(work: Callable[[], R]) -> Future[R]:
    """On a thread of its own, which lets go of the work when it is done."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future


def beside(work: Callable[[], R], rows: int) -> Callable[[], R]:
    """Begin the work now if that pays, or else when it is needed. Call for its result."""
    if rows >= LARGE and pl.thread_pool_size() > 1:
        return begun(work).result
    return cache(work)


def ahead(items: Iterator[T]) -> Iterator[T]:
    """The same items, with the next one being made while the caller works on this one."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = thread.submit(next, items, None)
            yield item


def side_by_side(work: Callable[[T], R], items: Iterable[T], threads: int = 2) -> Iterator[R]:
    """As `map`. The caller's thread draws the items, and only a few before they are needed."""
    coming: deque[Future[R]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            coming.append(pool.submit(work, item))
            if len(coming) > threads:
                yield coming.popleft().result()
        while coming:
            yield coming.popleft().result()
