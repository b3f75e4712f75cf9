"""Students' single events, folded into tables. The latest wins."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from seatledger.ledger import events
from seatledger.ledger.canonical import COLUMNS
from seatledger.model import building
from seatledger.model.arrays import MISSING, Ints, in_id_order, locate, starts, take
from seatledger.model.inputs import Choices, InputTable, Students
from seatledger.model.numbers import Numbers

_SCORES = {name: COLUMNS[name] for name in ("student", "score", "region")}
_LISTS = {name: COLUMNS[name] for name in ("student", "programs", "quotas")}
_DETAILS = {name: COLUMNS[name] for name in ("student", "groups", "subjects", "marks")}


class SingleEvents:
    """Events that come one by one wait in mappings. A stretch turns those into columns."""

    def __init__(self) -> None:
        self._scores: dict[str, str | None] = {}
        self._regions: dict[str, str | None] = {}
        self._groups: dict[str, list[str]] = {}
        self._subjects: dict[str, dict[str, str | None]] = {}
        self._lists: dict[str, list[str]] = {}
        self._quotas: dict[str, list[str | None]] = {}
        self._score_rows: list[pl.DataFrame] = []
        self._detail_rows: list[pl.DataFrame] = []
        self._list_rows: list[pl.DataFrame] = []

    def add(self, event: events.StudentEvent) -> None:
        student = event.student
        match event:
            case events.PreferencesSubmitted() | events.PreferencesWithdrawn():
                self._lists[student] = event.programs
                if event.quotas or student in self._quotas:
                    self._quotas[student] = event.quotas
            case events.ScorePublished():
                self._scores[student] = event.score
                if event.region is not None:
                    self._regions[student] = event.region
            case events.DetailsPublished():
                if event.groups is not None:
                    self._groups[student] = event.groups
                self._subjects.setdefault(student, {}).update(event.subjects)

    def add_stretch(self, stretch: pl.DataFrame) -> None:
        if (scores := stretch["kind"] == "score_published").any():
            self._scores_to_rows()
            self._score_rows.append(stretch[list(_SCORES)].filter(scores))
        if (details := stretch["subjects"].is_not_null()).any():
            self._details_to_rows()
            self._detail_rows.append(stretch[list(_DETAILS)].filter(details))
        if (lists := stretch["programs"].is_not_null()).any():
            self._lists_to_rows()
            self._list_rows.append(stretch[list(_LISTS)].filter(lists))

    def tables(self) -> Iterator[InputTable]:
        if self._score_rows:
            self._scores_to_rows()
            yield _students(pl.concat(self._score_rows))
        elif self._scores:
            yield building.students_of(self._scores, self._regions)
        if self._detail_rows:
            self._details_to_rows()
            yield from _details(pl.concat(self._detail_rows))
        else:
            yield from building.details_of(self._groups, self._subjects)
        if self._list_rows:
            self._lists_to_rows()
            yield _choices(pl.concat(self._list_rows))
        elif self._lists:
            yield building.choices_of(self._lists, self._quotas)

    def _scores_to_rows(self) -> None:
        if self._scores:
            rows = [(each, score, self._regions.get(each)) for each, score in self._scores.items()]
            self._score_rows.append(pl.DataFrame(rows, _SCORES, orient="row"))
            self._scores, self._regions = {}, {}

    def _details_to_rows(self) -> None:
        if self._subjects:
            rows = [
                (each, self._groups.get(each), list(own), list(own.values()))
                for each, own in self._subjects.items()
            ]
            self._detail_rows.append(pl.DataFrame(rows, _DETAILS, orient="row"))
            self._groups, self._subjects = {}, {}

    def _lists_to_rows(self) -> None:
        if self._lists:
            rows = [
                (each, own, self._quotas.get(each) or None) for each, own in self._lists.items()
            ]
            self._list_rows.append(pl.DataFrame(rows, _LISTS, orient="row"))
            self._lists, self._quotas = {}, {}


def _latest(rows: pl.DataFrame) -> pl.DataFrame:
    """Each student's last row, in id order."""
    rows = rows.rechunk()
    order = in_id_order(rows["student"])
    ordered = rows["student"].gather(order)
    return rows[pl.Series(order).filter(ordered.ne_missing(ordered.shift(-1)))]


def _students(rows: pl.DataFrame) -> Students:
    ids, scores, regions = _latest(rows)
    if 0 < rows["region"].count() < len(rows):  # a score without a region leaves the one before
        placed = _latest(rows.drop_nulls("region"))
        regions = take(placed["region"], locate(placed["student"], ids))
    ids, regions = ids.alias(""), regions.cast(pl.String).alias("")
    return Students(ids, Numbers.of(scores), regions, Numbers.absent(len(ids)))


def _details(rows: pl.DataFrame) -> Iterator[Students]:
    """As `building.details_of`: a table for the groups, and one for each subject."""
    if len(grouped := rows["student", "groups"].drop_nulls()):
        ids, groups = _latest(grouped)
        cells = groups.cast(pl.List(pl.String)).list.unique().list.sort().list.join("|")
        yield replace(building.silent_on(ids.alias("")), groups=cells.replace("", None).alias(""))
    for (name,), own in marks_in(rows, "student").group_by("subjects", maintain_order=True):
        ids, marks = _latest(own["student", "marks"])
        yield replace(building.silent_on(ids.alias("")), subjects={name: Numbers.of(marks)})


def marks_in(rows: pl.DataFrame, beside: str) -> pl.DataFrame:
    """A row for each of the events' `subjects` and `marks`."""
    rows = rows[beside, "subjects", "marks"]
    return rows.explode("subjects", "marks", empty_as_null=False, keep_nulls=False)


def _choices(rows: pl.DataFrame) -> Choices:
    latest = _latest(rows)
    return lists_in(latest["student"].alias(""), latest)


def lists_in(ids: pl.Series, rows: pl.DataFrame) -> Choices:
    """The columns `programs` and `quotas`, row for row. A list of quotas must fit its programs."""
    lengths = rows["programs"].list.len().fill_null(0).to_numpy()
    programs, program = _encoded(rows["programs"])
    choices = Choices(ids, programs, starts(lengths), program)
    names, named = _encoded(rows["quotas"])
    if names.is_empty():
        return choices
    quota = np.full(len(program), MISSING, np.int8)
    quota[np.repeat(rows["quotas"].is_not_null().to_numpy(), lengths)] = named
    return replace(choices, quotas=tuple(names), quota=quota)


def _encoded(lists: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct names in order, and each cell's position among them or `MISSING`."""
    cells = lists.explode(empty_as_null=False, keep_nulls=False)
    distinct = cells.unique().drop_nulls().sort()
    physical = distinct.to_physical().to_numpy()
    null = int(physical.max(initial=0)) + 1
    position = np.full(null + 1, MISSING, np.int32)
    position[physical] = np.arange(len(distinct))
    codes = cells.to_physical().fill_null(null).to_numpy()
    return distinct.cast(pl.String).alias(""), position[codes]
