"""Tables from plain Python values that are already validated. Numbers are canonical text."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import polars as pl

from seatledger.model.arrays import MISSING, Ints, blank_column, starts, text_column
from seatledger.model.inputs import PROGRAM_COLUMNS, Choices, Priorities, Students
from seatledger.model.numbers import Numbers


def programs_of(
    rows: Iterable[tuple[str, str | None, int, str | None]],
    cells: Sequence[Mapping[str, str | None]] = (),
) -> pl.DataFrame:
    """`cells` run beside the rows, and hold the columns of a policy."""
    programs = pl.DataFrame(list(rows), PROGRAM_COLUMNS, orient="row")
    for name in dict.fromkeys(chain.from_iterable(cells)):
        programs = programs.with_columns(text_column([own.get(name) for own in cells]).alias(name))
    return programs.sort("program", "region")


def students_of(
    scores: Mapping[str, str | None], regions: Mapping[str, str | None] | None = None
) -> Students:
    ids = sorted(scores)  # code point order, which is also the order of the UTF-8 bytes
    return Students(
        text_column(ids),
        Numbers.of(text_column([scores[student] for student in ids])),
        text_column(list(map((regions or {}).get, ids))),
        Numbers.absent(len(ids)),
    )


def details_of(
    groups: Mapping[str, Iterable[str]], subjects: Mapping[str, Mapping[str, str | None]]
) -> list[Students]:
    """Tables that speak only of what is given. Both mappings are by student."""
    tables = []
    if groups:
        cells = text_column(
            ["|".join(sorted(set(groups[each]))) or None for each in sorted(groups)]
        )
        tables.append(replace(silent_on(text_column(sorted(groups))), groups=cells))
    for name in dict.fromkeys(chain.from_iterable(subjects.values())):
        given = {student: own[name] for student, own in subjects.items() if name in own}
        column = Numbers.of(text_column([given[student] for student in sorted(given)]))
        tables.append(replace(silent_on(text_column(sorted(given))), subjects={name: column}))
    return tables


def silent_on(ids: pl.Series) -> Students:
    """A table that names these students and says nothing of them."""
    nothing = Numbers.absent(len(ids))
    return Students(ids, nothing, blank_column(len(ids)), nothing, silent_on_scores=True)


def choices_of(
    lists: Mapping[str, Sequence[str]], quotas: Mapping[str, Sequence[str | None]] | None = None
) -> Choices:
    """`quotas` run beside the lists of those students who name any."""
    ids = sorted(lists)
    ordered = [lists[student] for student in ids]
    programs, program = _encode(list(chain.from_iterable(ordered)))
    lengths = np.fromiter(map(len, ordered), np.int64, len(ids))
    choices = Choices(text_column(ids), programs, starts(lengths), program)
    if not quotas or not (names := sorted(set(filter(None, chain(*quotas.values()))))):
        return choices
    code = {name: at for at, name in enumerate([None, *names], MISSING)}
    named = (quotas.get(student) or [None] * len(lists[student]) for student in ids)
    quota = np.fromiter(map(code.__getitem__, chain.from_iterable(named)), np.int8, len(program))
    return replace(choices, quotas=tuple(names), quota=quota)


def priorities_of(lists: Mapping[str, Sequence[str]], values: Numbers, order: str) -> Priorities:
    """`values` runs beside the students of all `lists`, taken one list after the other."""
    programs, listing = _encode(list(lists))
    ids, student = _encode(list(chain.from_iterable(lists.values())))
    program = np.repeat(listing, [len(listed) for listed in lists.values()])
    by_student = np.argsort(student.astype(np.min_scalar_type(len(ids))), kind="stable")
    return Priorities(
        ids,
        programs,
        text_column([order] * len(programs)),
        starts(np.bincount(student, minlength=len(ids))),
        program[by_student],
        values.take(by_student),
    )


def _encode(names: list[str]) -> tuple[pl.Series, Ints]:
    distinct = sorted(set(names))
    code = {name: at for at, name in enumerate(distinct)}
    return text_column(distinct), np.fromiter(map(code.__getitem__, names), np.int32, len(names))
