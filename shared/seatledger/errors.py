"""The failures that Seatledger reports in words rather than as a traceback."""

from collections.abc import Iterable
from itertools import islice


class SeatledgerError(Exception):
    """A failure whose message says where, what, and what to do."""

    exit_status = 2


class InputError(SeatledgerError, ValueError):
    """The input or the request cannot be used. Nothing was recorded."""


class NotFoundError(InputError):
    """The request names a round, student, program or event that does not exist."""


class ConflictError(InputError):
    """The request does not fit the state that the round is in."""


class ForbiddenError(InputError):
    """The request reaches for something that is not the caller's."""


class UnavailableError(SeatledgerError):
    """A store, broker or worker cannot be reached. The same request may work later."""


class CheckError(SeatledgerError):
    """Something that was checked does not hold: a hash, a signature, a digest or an axiom."""

    exit_status = 1


def some_of(names: Iterable[str], total: int, most: int = 5) -> str:
    """The first few of `total` names, for a message."""
    shown = ", ".join(islice(names, most))
    return shown if total <= most else f"{shown} and {total - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
