"""How a round's files were read, for a person to check before anything is recorded."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from seatledger.errors import InputError, counted, some_of
from seatledger_services.cli.terminal import columns, printable

if TYPE_CHECKING:
    from seatledger.importers.reading import Reading, TableReading

_COLUMNS_SHOWN = 12
_LAYOUTS = {"long": "", "wide": ", wide", "matrix": ", a matrix", "one cell": ", lists in one cell"}


def reading_lines(reading: "Reading") -> Iterator[str]:
    for table in reading.tables:
        yield from _table_lines(table)


def _table_lines(table: "TableReading") -> Iterator[str]:
    rows = counted(table.rows, "row")
    if table.rows > 1:
        rows += f" from {table.first_row} to {table.last_row}"
    encoding = f", in {table.encoding}" if table.encoding not in (None, "utf-8") else ""
    yield f"{table.table.capitalize()}: {table.source}, {rows}{_LAYOUTS[table.layout]}{encoding}"
    read = [
        (
            each.letter,
            each.heading,
            f"as {each.role}{f', {each.better} first' if each.better else ''}",
        )
        for each in table.columns
    ]
    yield from columns(read[:_COLUMNS_SHOWN], "<<<", "  ")
    if len(read) > _COLUMNS_SHOWN:
        yield f"  and {counted(len(read) - _COLUMNS_SHOWN, 'more column')}; --json has them all"
    if table.unread:
        yield f"  Not read: {some_of(table.unread, len(table.unread), _COLUMNS_SHOWN)}"
    if table.example:
        yield f"  For example, {table.example}."


def show_reading(reading: "Reading") -> None:
    """On standard error, which leaves standard output to the result."""
    for line in (*reading_lines(reading), ""):
        print(printable(line), file=sys.stderr)


def confirm_doubts(reading: "Reading", what: str = "the round") -> None:
    """Only a person at a terminal is asked, so that a script never waits."""
    if not (reading.doubts and sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return
    doubts = counted(len(reading.doubts), "doubt")
    print(
        f"Record {what} as read, with {doubts}? [y/N] ",
        end="",
        file=sys.stderr,
        flush=True,
    )
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError("Nothing was recorded. Settle the doubts in round.toml, or pass --yes.")
