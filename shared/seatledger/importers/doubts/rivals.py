"""Unread columns that may be the score, the rank, the capacity or the answer."""

import re

import polars as pl

from seatledger.importers.doubts.unread import Unread
from seatledger.importers.shapes import names
from seatledger.model.phases import Answer


def doubt_rivals(unread: Unread, role: str) -> None:
    header, table = unread.header, unread.table
    if len(table.places.get(role, ())) != 1 or role in header.options.columns:
        return
    (used,) = table.places[role]
    rivals = [
        at for at in unread.left if unread.is_numeric(at) and _is_rival(unread, at, role, used)
    ]
    if rivals:
        what = "student's order" if (table.name, role) == ("preferences", "rank") else role
        cause = (
            f"the {what} was read from {unread.name(used)}, but may be in {unread.names(rivals)}."
        )
        unread.choose(f"second {role}", cause, role, rivals, used)


def doubt_other_answers(unread: Unread) -> None:
    places = unread.table.places.get("answer", ())
    if len(places) != 1 or "answer" in unread.header.options.columns:
        return
    rivals = [
        at for at in unread.left if unread.cells(at).str.to_lowercase().is_in(list(Answer)).any()
    ]
    if rivals:
        used, others = unread.name(places[0]), unread.names(rivals)
        cause = f"the answer was read from {used}, but may be in {others}."
        unread.choose("second answer", cause, "answer", rivals, places[0])


def _is_rival(unread: Unread, at: int, role: str, used: int) -> bool:
    words = unread.words(at)
    is_rank = bool(names.RANK_WORDS.search(words))
    if role == "capacity":
        is_same = unread.numbers(at).equals(unread.numbers(used))
        return bool(names.SEAT_WORDS.search(words)) and not is_same
    if (unread.table.name, role) == ("preferences", "rank"):
        called = is_rank or bool(names.CHOICE_HINTS.search(words))
        return called and not _agrees(unread, at, used, 1)
    if role == "score" and _is_of_a_subject(unread.header.cells[used]):
        return not names.ID_WORDS.search(words)
    if not (is_rank or names.SCORE_WORDS.search(words) or used in _parts_of(unread, at)):
        return False
    sign = 1 if is_rank == (role in ("rank", "priority")) else -1
    return at not in _parts_of(unread, used) and not _agrees(unread, at, used, sign)


def doubt_numbers_beside_choices(unread: Unread) -> None:
    """A number for each application, where the programs rank by nothing of their own."""
    table, header = unread.table, unread.header
    if (table.name, table.layout) != ("preferences", "long") or unread.known.has_priorities:
        return
    if {"priority", "priority_score"} & set(table.places) or len(table.places["student"]) != 1:
        return
    student = str(table.places["student"][0])
    for at in list(filter(unread.is_numeric, unread.left)):
        is_rank = names.RANK_WORDS.search(unread.words(at))
        varies = unread.sample.select(pl.col(str(at)).n_unique().over(student).max() > 1).item()
        if varies and (is_rank or names.SCORE_WORDS.search(unread.words(at))):
            role = "priority" if is_rank else "priority_score"
            chosen = header.choosing("if they do", **{role: at})
            unread.say("unread priorities", [at], "may be what the programs rank by", chosen)


def _agrees(unread: Unread, at: int, used: int, sign: int) -> bool:
    """Whether both columns put the rows in the same order, as a percentage does."""
    both = pl.DataFrame({"one": unread.numbers(used), "other": unread.numbers(at) * sign})
    if both["one"].is_null().ne(both["other"].is_null()).any():
        return False
    ranks = both.select(pl.all().rank("dense"))
    return ranks["one"].equals(ranks["other"])


def _parts_of(unread: Unread, at: int) -> range:
    """The columns just before it, if it is their total."""
    total, wanted = pl.zeros(len(unread.sample), eager=True), unread.numbers(at)
    for before in range(at - 1, max(at - 20, -1), -1):
        if str(before) not in unread.sample.columns or not wanted.count():
            break
        total += unread.numbers(before).fill_null(0)
        if before < at - 1 and ((total - wanted).abs() < 0.01).all():
            return range(before, at)
    return range(0)


def _is_of_a_subject(heading: str) -> bool:
    """As `Marks (Maths)` is, and `Marks (out of 100)` is not."""
    remark = re.search(r"[(\[](.*)[)\]]\s*$", heading.lower())
    return bool(remark and not re.search(r"[\d%]|total|final|overall|points|pts|max", remark[1]))
