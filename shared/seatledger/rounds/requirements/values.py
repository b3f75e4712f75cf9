"""Ids and numbers, singly and in columns."""

import polars as pl

from seatledger import limits
from seatledger.errors import InputError
from seatledger.model.numbers import CANONICAL, Numbers, canonical
from seatledger.model.text import require_id, tidied


def require_tidy_id(text: str, what: str) -> None:
    """Look-ups tidy what they are asked for, and would never find another spelling."""
    if require_id(text, what) != tidied(text):
        raise InputError(f"{what}, {text!a}, has stray spaces or marks. Remove them.")


def require_number(text: str | None, what: str) -> None:
    if text is not None and canonical(text) != text:
        raise InputError(f"{what}, {text!a}, is not a number in its plain form, as 412.5 is.")


def plain_numbers(texts: pl.Series) -> pl.Series:
    return texts.str.contains(CANONICAL) & (texts.str.len_bytes() <= limits.NUMBER_LENGTH)


def require_numbers(numbers: Numbers, what: str) -> None:
    for text in numbers.levels.filter(~plain_numbers(numbers.levels)):
        require_number(text, what)


def require_cells(cells: pl.Series, what: str, longest: int = limits.ID_LENGTH) -> None:
    """A cell may be null."""
    lengths = cells.str.len_chars()
    if ((lengths == 0) | (lengths > longest)).any():
        raise InputError(f"{what} is empty or too long. Give 1 to {longest} characters.")


def require_ids(ids: pl.Series, noun: str) -> None:
    """Ids are found by bisection, so each stands once and in order."""
    if ids.has_nulls():
        raise InputError(f"A {noun} has no id. Fill it in.")
    require_cells(ids, f"The id of a {noun}")
    for at in (ids[1:] <= ids[:-1]).arg_true():
        if ids[at] == ids[at + 1]:
            raise InputError(f"The {noun} {ids[at]} appears twice. Keep one.")
        raise InputError(f"The {noun} {ids[at + 1]} is out of order, after {ids[at]}.")


def require_capacity(capacity: int | None, program: str) -> None:
    if capacity is None or not 0 <= capacity <= limits.CAPACITY:
        raise InputError(
            f"The capacity of program {program} is {capacity}. "
            f"Write a whole number of seats, from 0 to {limits.CAPACITY:,}."
        )
