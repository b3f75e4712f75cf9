"""Checks that a ledger is still what was written."""

from seatledger.errors import CheckError
from seatledger.ledger.ledger import Ledger
from seatledger.ledger.merkle import Frontier
from seatledger.progress import SILENT, Progress


def verify(ledger: Ledger, progress: Progress = SILENT) -> Frontier:
    """Recompute every hash from the stored bytes. Returns the tree, or names the first fault."""
    head, tree = ledger.head(), Frontier()
    checked: set[str] = set()
    for row in ledger.rows(upto=head.size):
        if row.position != tree.size + 1:
            raise CheckError(f"Event {tree.size + 1} was removed.")
        record = row.record()
        if tree.append(row.body) != row.hashes:
            raise CheckError(
                f"Event {row.position} or one shortly before it was changed: "
                "the tree over them no longer has its hash."
            )
        for name in record.event.chunks():
            try:
                if name not in checked:
                    ledger.chunk(name)
            except CheckError as error:
                raise CheckError(f"{error} Event {row.position} names it.") from error
            checked.add(name)
        progress.update("Verifying the ledger", row.position, head.size)
    _check_end(ledger, head, tree)
    return tree


def _check_end(ledger: Ledger, head: Frontier, tree: Frontier) -> None:
    if tree.size < head.size:
        raise CheckError(f"Event {tree.size + 1} was removed: the head counts {head.size} events.")
    if tree.packed != head.packed:
        raise CheckError(f"Event {tree.size} or the head was changed: their hashes disagree.")
    # One statement, so that a writer who is at work meanwhile does not look like a fault.
    strays = ledger.store.execute(
        "SELECT position FROM events WHERE position < 1 UNION ALL "
        "SELECT position FROM events WHERE position > (SELECT size FROM head) LIMIT 1"
    )
    if strays:
        raise CheckError(f"Event {strays[0][0]} was added behind the ledger's back.")
