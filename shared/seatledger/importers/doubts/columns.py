"""Filled columns that were not read, and that could bear on the outcome.

A column is judged by what it holds, ids or numbers, and by the words in its heading. Names,
addresses and the like fit no rule here, and so make no noise.
"""

import difflib
import re
from collections.abc import Sequence

import polars as pl

from seatledger.importers.doubts.rivals import (
    doubt_numbers_beside_choices,
    doubt_other_answers,
    doubt_rivals,
)
from seatledger.importers.doubts.unread import Unread
from seatledger.importers.reading import remedy
from seatledger.importers.shapes import names
from seatledger.importers.shapes.lists import lists_in_one_cell, nouns, program_headings
from seatledger.importers.shapes.policy_places import program_column
from seatledger.model.program_columns import SEATS

_POLICY_WORDS = re.compile(r"weight|\bmin(imum)?\b|ranks? by|cut ?off")


def doubt_columns(unread: Unread) -> None:
    """Each rule takes the columns that it names, so that none is named twice."""
    if not unread.left:
        return
    for at in unread.left:
        if not unread.sample[str(at)].count() and _is_called_a_choice(unread, at):
            unread.problems.note(f"{unread.table.label}: the column {unread.name(at)} is not read.")
    unread.left = [at for at in unread.left if unread.sample[str(at)].count()]
    _other_ids(unread)
    doubt_other_answers(unread)
    _more_choices(unread)
    _of_the_policy(unread)
    _by_heading(unread)
    for role in ("score", "rank", "priority", "priority_score", "capacity"):
        doubt_rivals(unread, role)
    doubt_numbers_beside_choices(unread)


def _other_ids(unread: Unread) -> None:
    header, places = unread.header, unread.table.places
    for noun in ("student", "program"):
        if len(places.get(noun, ())) != 1:
            continue
        (used,) = places[noun]
        plain = names.plain(header.cells[used])
        if beside := [at for at in unread.left if plain and names.plain(header.cells[at]) == plain]:
            unread.say("continuation", beside, "may go on with the table", more="Move it below.")
        if noun in header.options.columns:
            continue
        rivals = [
            at
            for at in header.alike(noun)
            if at in unread.left and names.plain(header.cells[at]).startswith(plain)
        ]
        why = ""
        if noun == "student" and _is_response_number(unread, used):
            rivals, why = _possible_ids(unread), f" {unread.name(used)} may number the responses."
        if rivals or why:
            others = f", not in {unread.names(rivals)}" if rivals else ""
            cause = f"the ids are in column {unread.name(used)}{others}.{why}"
            unread.choose("other ids", cause, noun, rivals, used)


def _is_response_number(unread: Unread, at: int) -> bool:
    timed = any(names.TIME_WORDS.search(names.words(cell)) for cell in unread.header.cells)
    numbers = unread.sample[str(at)].drop_nulls().cast(pl.Int64, strict=False)
    if names.plain(unread.header.cells[at]) != "id" or numbers.has_nulls():
        return False
    in_order = numbers.is_sorted() or (numbers <= 2 * unread.table.extent.rows).all()
    if not in_order or not numbers.is_unique().all():
        return False
    return timed or (unread.table.name != "students" and bool(_possible_ids(unread)))


def _possible_ids(unread: Unread) -> list[int]:
    if unread.table.name != "students":
        holding = [at for at in unread.left if unread.known.mostly("student", unread.cells(at))]
        distinct = [at for at in holding if unread.cells(at).n_unique() * 2 > len(unread.cells(at))]
        return distinct or [at for at in holding if names.ID_WORDS.search(unread.words(at))]
    called = [at for at in unread.left if names.ID_WORDS.search(unread.words(at))]
    return [at for at in called if unread.cells(at).n_unique() > 1]


def _more_choices(unread: Unread) -> None:
    header, table = unread.header, unread.lists
    if table.name not in ("students", "preferences") and table.layout == "long":
        return
    listed = nouns(header)[1]
    in_one = lists_in_one_cell(header, unread.known)
    found = [at for at in unread.left if at in in_one or _holds_choices(unread, at, listed)]
    if not found:
        return
    remedies = []
    if table.layout == "wide":
        own = [places for name, places in table.places.items() if name.startswith("choice")]
        columns = sorted([*own, *((at,) for at in found)])
        choices = [
            header.name_of(at[0]) if len(at) == 1 else [*map(header.name_of, at)] for at in columns
        ]
        remedies = [remedy("to read them as further choices", table.name, choices=choices)]
    elif table.name == "preferences" and table.layout == "long":
        choices = [*map(header.name_of, found)]
        instead = [*header.options.ignore, *map(header.name_of, table.places["program"])]
        remedies = [remedy("if they are the lists", table.name, choices=choices, ignore=instead)]
        if len(found) == 1:
            remedies.insert(0, header.choosing("if it is the program", program=found[0]))
    unread.say(
        "unread choices", found, f"may hold choices, as {listed}s are named there", *remedies
    )


def _holds_choices(unread: Unread, at: int, listed: str) -> bool:
    cells = unread.cells(at)
    if unread.lists.layout != "long" and _is_called_a_choice(unread, at):
        return True
    if unread.lists.layout != "long" and listed == "program" and not _repeats_choices(unread, at):
        cells = unread.known.as_spelled(cells)
    if not unread.known.mostly(listed, cells):
        return False
    if not unread.is_numeric(at):
        return True
    # Any column of small numbers fits programs that are numbered.
    choices = [own[-1] for name, own in unread.lists.places.items() if name.startswith("choice")]
    called = names.CHOICE_HINTS.search(unread.words(at)) or names.numbered_choice(unread.words(at))
    by_place = at - 1 in choices and bool(unread.known.are(listed, cells).all())
    return (
        by_place
        or not unread.words(at)
        or bool(called and unread.lists.layout != "long")
        or (names.numbered_choice(unread.words(at)) is not None)
    )


def _repeats_choices(unread: Unread, at: int) -> bool:
    """A column that gives the names of the programs in the column before it."""
    rows = unread.header.opening
    if at == 0 or rows[:, at].is_null().all():
        return False
    both = pl.DataFrame({"id": rows[:, at - 1], "name": rows[:, at]}).drop_nulls("name")
    return unread.known.as_spelled(both["name"]).equals(both["id"])


def _is_called_a_choice(unread: Unread, at: int) -> bool:
    if unread.lists.layout not in ("wide", "one cell"):
        return False
    word, numbered = re.subn(r" ?\d+$", "", unread.words(at))
    return bool(numbered and difflib.get_close_matches(word, names.CHOICE_WORDS, 1, 0.75))


def _of_the_policy(unread: Unread) -> None:
    policy, header = unread.known.policy, unread.header
    if policy is None:  # a note has named such columns
        unread.left = [
            at for at in unread.left if not program_column(header.cells[at], unread.known)
        ]
        return
    for at in list(unread.left):
        words, cells = unread.words(at), unread.cells(at).str.to_lowercase()
        if unread.table.name == "programs":
            quotas = [each for each in unread.known.quotas if _mentions(words, each)]
            if quotas and quotas != ["open"] and unread.is_numeric(at):
                seats = header.choosing("if so", **{SEATS + quotas[0]: at})
                unread.say("unread policy", [at], f"may hold the seats of {quotas[0]}", seats)
            elif _POLICY_WORDS.search(words):
                more = "Call it weight:SUBJECT, minimum:SUBJECT, minimum or ranks_by."
                unread.say("unread policy", [at], "may be meant for the policy", more=more)
        elif unread.table.name == "students" and _names_any(cells, policy.groups):
            groups = header.choosing("if it does", groups=at)
            unread.say("unread policy", [at], "may hold groups", groups)
        elif unread.table.name == "students" and any(_mentions(words, g) for g in policy.groups):
            more = "Name the group in a column groups."
            unread.say("unread policy", [at], "may say who is in a group", more=more)
        elif unread.table.name == "preferences" and _names_any(cells, unread.known.quotas):
            quota = header.choosing("if it is for each choice in its row", quota=at)
            unread.say("unread policy", [at], "may name quotas", quota)


def _by_heading(unread: Unread) -> None:
    table, header = unread.table, unread.header
    if table.name == "students":
        headed = program_headings(header, unread.known)
        found = [at for at in unread.left if at in headed and unread.is_numeric(at)]
        if len(found) > 1 and not any(headed[at].isdigit() for at in found):
            more = "Give ranks or priorities in a table of their own."
            unread.say("unread matrix", found, "may hold a number for each program", more=more)
    for at in list(unread.left):
        words = unread.words(at)
        if (
            table.name == "students"
            and "lottery" in words
            and "lottery" not in header.options.columns
        ):
            chosen = header.choosing("if it does", lottery=at)
            unread.say("unread lottery", [at], "may hold the lottery", chosen)
        elif table.name in ("students", "preferences") and "priorit" in words:
            unread.say("unread priorities", [at], "may be what the programs rank by")
        elif _is_second_region(unread, at):
            cause = f"the region may be in {unread.name(at)}, which was not read."
            unread.choose("second region", cause, "region", [at], table.places["region"][0])


def _is_second_region(unread: Unread, at: int) -> bool:
    guessed = "region" in unread.table.places and "region" not in unread.header.options.columns
    return unread.known.regional and guessed and at in unread.header.alike("region")


def _mentions(words: str, name: str) -> bool:
    return f" {names.words(name)} " in f" {words} "


def _names_any(cells: pl.Series, wanted: Sequence[str]) -> bool:
    parts = cells.str.split("|").explode(empty_as_null=True).str.strip_chars()
    return 10 * int(parts.is_in([each.lower() for each in wanted]).sum()) > len(parts)
