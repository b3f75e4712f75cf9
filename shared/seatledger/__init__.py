"""Central college admissions from an append-only ledger.

The names in `__all__` are the library's whole public surface. Submodules are internal.
"""

from typing import TYPE_CHECKING, Any

from seatledger.errors import InputError

if TYPE_CHECKING:
    from seatledger.solving import Outcome, solve

__all__ = ["InputError", "Outcome", "solve"]


def __getattr__(name: str) -> Any:
    # The solver's imports take most of a second, which `seatledger --help` should not pay.
    if name in __all__:
        from seatledger import solving

        return getattr(solving, name)
    raise AttributeError(f"module 'seatledger' has no attribute {name!r}")
