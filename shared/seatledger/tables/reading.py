"""A folder of tables, read into a round's inputs."""

from functools import partial
from pathlib import Path

from seatledger.errors import InputError
from seatledger.inputs.model import Inputs, program_ids
from seatledger.progress import SILENT, Progress
from seatledger.tables import delimited
from seatledger.tables.ids import Roster
from seatledger.tables.pairs import read_choices, read_priorities
from seatledger.tables.problems import Problems, TableError
from seatledger.tables.rosters import read_programs, read_students
from seatledger.tables.streams import lines_of
from seatledger.tables.table import Table, open_table
from seatledger.terms import Rule, Scope

COLUMNS = {
    "programs": (["program", "capacity"], ["region", "name"]),
    "students": (["student"], ["score", "region", "lottery"]),
    "preferences": (["student", "rank", "program"], []),
    "priorities": (["program", "student"], ["rank", "score"]),
    "assignments": (["student", "program"], ["status"]),
}


class Reader:
    """The tables of a folder, or with `only` the one table that a file holds."""

    def __init__(self, path: Path, progress: Progress = SILENT, only: str | None = None) -> None:
        if not path.exists():
            raise InputError(f"There is no {path}. Give the folder that holds the tables.")
        self.problems, self._path, self._progress = Problems(), path, progress
        files = sorted(path.glob("*.csv")) if path.is_dir() else [path]
        self._files = {only or file.stem: file for file in files}

    def has(self, name: str) -> bool:
        return name in self._files

    def table(self, name: str, *needed: str) -> Table:
        if not self.has(name):
            raise TableError(f"{name}.csv", "missing table", f"it is not in {self._path}. Add it.")
        path, (required, optional) = self._files[name], COLUMNS[name]
        grids = delimited.readings(path.name, partial(lines_of, path, path.name, self._progress))
        table = open_table(grids, [*required, *needed], optional, self.problems)
        if name == "priorities" and len(table.columns) != 3:
            raise TableError(table.label, "missing column", "give one column, rank or score.", 1)
        return table

    def round(self, rule: Rule | None, scope: Scope) -> Inputs:
        """Raises `ProblemsError` with every problem that the tables have."""
        problems = self.problems
        region = ["region"] if scope is Scope.REGIONAL else []
        score = ["score"] if (rule and rule.has_cutoff) or not self.has("priorities") else []
        programs = students = choices = priorities = None
        with problems.noting():
            table = self.table("programs", *region)
            programs = read_programs(table, scope)
            if not problems.count and not programs["capacity"].sum():
                raise TableError(
                    table.label, "no seats", "there are no seats at all. Give a program one."
                )
        with problems.noting():
            students = read_students(self.table("students", *score, *region), scope)
        if programs is not None and students is not None:
            known = (
                Roster("student", students.ids, "students.csv"),
                Roster("program", program_ids(programs), "programs.csv"),
            )
            with problems.noting():
                choices = read_choices(self.table("preferences"), *known)
            with problems.noting():
                if self.has("priorities"):
                    priorities = read_priorities(self.table("priorities"), *known)
        problems.require_none()
        assert programs is not None and students is not None and choices is not None
        return Inputs(programs, students, choices, priorities)
