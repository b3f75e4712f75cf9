"""Complete ranges, kept in the store once they have been read, beside the ledger and no part of it.

A kept range is filed under its subtree's root, so it is found only for the events that it was read
from. But whoever may append can also file a false one. So nothing that seals, publishes or verifies
reads these.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from seatledger.errors import CheckError, UnavailableError
from seatledger.ledger import ranges
from seatledger.ledger.ledger import Ledger
from seatledger.ledger.ranges import Range, Span, on_threads, read_range

# In the place of a round, whose name has no slash. Raise the number when `Range` changes its form.
SHELF = "/ranges/2"


def from_kept(ledger: Ledger, spans: Sequence[Span]) -> Iterator[Range]:
    """A `Mapper`. It reads the ranges that are not kept yet, and keeps them if it may."""
    names = {span: _chunk_of(ledger, span) for span in spans}
    fresh = on_threads(ledger, [span for span in spans if names[span] is None])
    keeping = not ledger.in_transaction  # which a refused write would spoil
    for span, name in names.items():
        if name is None:
            part = next(fresh)
            keeping = keeping and _keep(ledger, part)
            yield part
            continue
        try:
            part = Range.from_bytes(ledger.chunk(name))
        except CheckError:
            part = read_range(ledger, *span)
        yield part


def keep_ending_at(ledger: Ledger, upto: int) -> None:
    """Keep a range that has been completed, so that no later reader waits for it."""
    span = upto - ranges.RANGE, upto
    with suppress(CheckError, UnavailableError):  # whoever needs the range will meet that again
        if _chunk_of(ledger, span) is None:
            _keep(ledger, read_range(ledger, *span))


def _is_complete(span: Span) -> bool:
    return span[1] - span[0] == ranges.RANGE


def _root(ledger: Ledger, upto: int) -> str:
    return ledger.subtree(upto, level=ranges.RANGE.bit_length() - 1).hex()


def _chunk_of(ledger: Ledger, span: Span) -> str | None:
    if not _is_complete(span):
        return None
    query = "SELECT step FROM attempts WHERE round = ? AND drive = ? LIMIT 1"
    found = ledger.store.execute(query, (SHELF, _root(ledger, span[1])))
    return found[0][0] if found else None


def _keep(ledger: Ledger, part: Range) -> bool:
    """Whether it is worth trying again: the store may be read-only, full or busy."""
    if part.roots is None or not _is_complete((part.after, part.upto)):
        return True
    data, root = part.to_bytes(), _root(ledger, part.upto)
    try:
        name = ledger.put(data)
        ledger.store.execute("INSERT INTO attempts VALUES (?, ?, ?)", (SHELF, root, name))
    except UnavailableError:
        return False
    return True
