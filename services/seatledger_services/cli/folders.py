"""What commands read from folders and write to them."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from seatledger import files
from seatledger.errors import InputError
from seatledger.progress import Progress
from seatledger_services.cli.options import Format
from seatledger_services.cli.readings import show_reading
from seatledger_services.cli.terminal import progress_bars, warn

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    from seatledger.importers.options import Options
    from seatledger.importers.reading import Reading
    from seatledger.ledger.ledger import Ledger
    from seatledger.model.inputs import Inputs
    from seatledger.model.outcome import RoundOutcome
    from seatledger.proofs.checkpoints import Checkpoint
    from seatledger.proofs.notes import PublicKey, Signer

_WORKBOOK = "results.xlsx"
_OPTIONAL = (_WORKBOOK, "changes.csv")


def read_inputs(path: Path, options: "Options", progress: Progress) -> "Inputs":
    from seatledger.importers.reader import Reader

    reader = Reader(path, options, progress)
    try:
        return reader.round()
    finally:
        warn(reader.problems.notes)


def read_round(path: Path, options: "Options", *, show: bool) -> tuple["Inputs", "Reading"]:
    from seatledger.importers.reader import Reader

    reader = None
    try:
        with progress_bars() as progress:
            reader = Reader(path, options, progress)
            inputs = reader.round()
        if show:
            show_reading(reader.reading())
        return inputs, reader.reading()
    finally:
        warn(reader.problems.notes if reader else [])


def write_reading(out: Path, round: str, reading: Mapping[str, object]) -> None:
    text = json.dumps({"round": round, **reading}, indent=2, ensure_ascii=False)
    files.write_file(out / "reading.json", f"{text}\n".encode(errors="backslashreplace"))


def require_no_sealed_results(out: Path) -> None:
    if (out / "checkpoint.txt").exists():
        raise InputError(f"{out} holds sealed results. Give a supposed outcome its own folder.")


def write_results(
    out: Path, outcome: "RoundOutcome", format: Format, *more: Mapping[str, bytes]
) -> None:
    from seatledger.exporters.results import result_files

    contents = {name: content for each in more for name, content in each.items()}
    if format is Format.XLSX:
        from seatledger.exporters.workbook import workbook

        contents[_WORKBOOK] = workbook(outcome)
    contents |= result_files(outcome)
    summary = out / "summary.json"
    if summary.is_file() and files.read_file(summary) != contents[summary.name]:
        sealed = (out / "checkpoint.txt").exists()  # then its changes say whom to notify
        for name in _OPTIONAL:
            replaced = name in contents and not (sealed and name == "changes.csv")
            if not replaced and (stale := out / name).is_file():
                files.rename(stale, aside := out / name.replace(".", ".outdated."))
                warn([f"{stale} was of an earlier outcome. It is now {aside.name}."])
    files.write_files(out, contents)


def signed(ledger: "Ledger", key: "Ed25519PrivateKey") -> dict[str, bytes]:
    """A checkpoint of the ledger as it is now, and the public key."""
    from seatledger.proofs.checkpoints import checkpoint_files

    return checkpoint_files(ledger, signer_of(ledger, key))


def signer_of(ledger: "Ledger", key: "Ed25519PrivateKey") -> "Signer":
    from seatledger.proofs.keys import key_path
    from seatledger.proofs.notes import Signer

    signer, beside = Signer(ledger.origin, key), Path(ledger.store.name).with_name("public-key.txt")
    before = read_text(beside).strip() if os.path.isfile(beside) else ""  # noqa: PTH113 - never raises
    if before.startswith(f"{ledger.origin}+") and before != str(signer.public):
        warn(
            [
                f"This checkpoint is signed with {key_path()}, which is not the key of {beside}. "
                "To keep that key, set SEATLEDGER_KEY and run `seatledger checkpoint`."
            ]
        )
    return signer


def read_text(path: Path) -> str:
    """As it was written, though it may have passed through an editor on Windows."""
    text = files.read_file(path).decode("utf-8-sig", "replace")
    return text.replace("\r\n", "\n")


def read_key(path: Path) -> "PublicKey":
    from seatledger.proofs.notes import PublicKey

    return PublicKey.parse(read_text(path))


def read_checkpoint(path: Path, public_key: Path) -> "Checkpoint":
    from seatledger.proofs.checkpoints import Checkpoint

    return Checkpoint.open(read_text(path), read_key(public_key))
