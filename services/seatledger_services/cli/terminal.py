"""Plain text, JSON and progress bars for the terminal."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from seatledger.progress import SILENT, Progress

if TYPE_CHECKING:
    import rich.progress

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Users' text must not steer the terminal, nor fail on one that lacks its letters."""
    text = _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line), flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(printable(f"Warning: {warning}"), file=sys.stderr)


def say_json(value: Any) -> None:
    print(json.dumps(value, indent=2))


def say_json_list(values: Iterable[Any]) -> None:
    """One value to a line, as they come."""
    print("[", end="")
    for at, value in enumerate(values):
        print("," if at else "", json.dumps(value), sep="\n", end="")
    print("\n]")


def columns(rows: Sequence[Sequence[object]], align: str, indent: str = "") -> list[str]:
    """Rows lined up; `align` has `<` or `>` for each column."""
    cells = [
        ["" if cell is None else str(cell).replace("\n", "\\n") for cell in row] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [indent + "  ".join(map("{:{}{}}".format, row, align, widths)).rstrip() for row in cells]


class _Bars(Progress):
    def __init__(self, bars: "rich.progress.Progress") -> None:
        self._bars = bars
        self._tasks: dict[str, rich.progress.TaskID] = {}

    def update(self, task: str, done: float, total: float, note: str = "") -> None:
        if task not in self._tasks:
            self._tasks[task] = self._bars.add_task(printable(task), note="")
        self._bars.update(self._tasks[task], completed=done, total=total, note=note)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Bars on standard error while the work lasts, if a person is watching."""
    if not sys.stderr.isatty():
        yield SILENT
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=24),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bars:
        yield _Bars(bars)
