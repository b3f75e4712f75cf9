"""What commands read from folders and write to them."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from seatledger import files
from seatledger.progress import Progress
from seatledger.terms import Rule, Scope
from seatledger_services.cli.terminal import warn

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    from seatledger.inputs.model import Inputs
    from seatledger.ledger.checkpoints import Checkpoint
    from seatledger.ledger.ledger import Ledger
    from seatledger.ledger.notes import PublicKey


def read_inputs(path: Path, rule: Rule | None, scope: Scope, progress: Progress) -> "Inputs":
    from seatledger.tables.reading import Reader

    reader = Reader(path, progress)
    try:
        return reader.round(rule, scope)
    finally:
        warn(reader.problems.notes)


def write_sealed(
    out: Path, results: Mapping[str, bytes], ledger: "Ledger", key: "Ed25519PrivateKey"
) -> None:
    """The result files, with a checkpoint that covers their seal."""
    from seatledger.ledger.checkpoints import checkpoint_files
    from seatledger.ledger.notes import Signer

    files.write_files(out, {**checkpoint_files(ledger, Signer(ledger.origin, key)), **results})


def read_text(path: Path) -> str:
    """As it was written, though it may have passed through an editor on Windows."""
    text = files.read_file(path).decode("utf-8-sig", "replace")
    return text.replace("\r\n", "\n")


def read_key(path: Path) -> "PublicKey":
    from seatledger.ledger.notes import PublicKey

    return PublicKey.parse(read_text(path))


def read_checkpoint(path: Path, public_key: Path) -> "Checkpoint":
    from seatledger.ledger.checkpoints import Checkpoint

    return Checkpoint.open(read_text(path), read_key(public_key))
