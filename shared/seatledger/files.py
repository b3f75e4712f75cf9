"""Writing files so that a reader, or a crash, never meets half of one."""

import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from seatledger.errors import InputError


def make_folder(folder: Path) -> None:
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder} is not writable. Choose another folder.")


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write every file in full first, then move them into place in the given order."""
    make_folder(folder)
    drafts = {name: draft_of(folder / name) for name in contents}
    with _explained(folder):
        try:
            for name, content in contents.items():
                write_durably(drafts[name], content)
            for name, draft in drafts.items():
                draft.replace(folder / name)
            _sync(folder)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)


def write_file(path: Path, content: bytes) -> None:
    write_files(path.parent, {path.name: content})


def rename(path: Path, to: Path) -> None:
    with _explained(to):
        path.replace(to)


def write_durably(path: Path, content: bytes, mode: int = 0o666) -> None:
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def listing(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Check the path.") from error


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


@contextmanager
def creating(path: Path) -> Iterator[Path]:
    """Yield a draft that then becomes `path`, unless someone else has made `path` meanwhile."""
    make_folder(path.parent)
    draft = draft_of(path)
    with _explained(path):
        try:
            yield draft
            try:
                os.link(draft, path)
            except OSError:  # it exists, or the file system has no hard links
                if not path.exists():
                    draft.replace(path)
            _sync(path.parent)
        finally:
            draft.unlink(missing_ok=True)


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")


def _sync(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror}. Fix that, or choose another place."
        ) from error
