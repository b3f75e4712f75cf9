"""Checks on single pieces of text that a person typed."""

from seatledger import limits
from seatledger.errors import InputError


def require_text(text: object, what: str, longest: int = limits.NAME_LENGTH) -> str:
    if not isinstance(text, str):
        raise InputError(f"{what} is {text!r}, which is not text. Pass it as a string.")
    if not text.strip() or len(text) > longest:
        raise InputError(f"{what} is empty or too long. Give 1 to {longest} characters.")
    if "\0" in text or text.encode(errors="replace").decode() != text:
        raise InputError(f"{what}, {text!a}, holds a character that is not text. Remove it.")
    return text


def require_id(text: object, what: str) -> str:
    return require_text(text, what, limits.ID_LENGTH)
