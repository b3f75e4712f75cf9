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


def read_round(
    folder: Path, rule: Rule | None, scope: Scope, problems: Problems, progress: Progress = SILENT
) -> Inputs:
    """Raises `ProblemsError` with every problem that the files have."""
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Give the folder that holds the tables.")

    def table(name: str, required: list[str], optional: list[str]) -> Table:
        path = folder / f"{name}.csv"
        if not path.exists():
            raise TableError(
                path.name, "missing table", f"there is no such file in {folder}. Add it."
            )
        grids = delimited.readings(path.name, partial(lines_of, path, path.name, progress))
        return open_table(grids, required, optional, problems)

    ranked = (folder / "priorities.csv").exists()
    region = ["region"] if scope is Scope.REGIONAL else []
    score = ["score"] if (rule and rule.has_cutoff) or not ranked else []
    programs = students = choices = priorities = None
    with problems.noting():
        source = table("programs", ["program", "capacity", *region], ["region", "name"])
        programs = read_programs(source, scope)
        if not problems.count and not programs["capacity"].sum():
            raise TableError(
                source.label, "no seats", "there are no seats at all. Give a program one."
            )
    with problems.noting():
        source = table("students", ["student", *score, *region], ["score", "region", "lottery"])
        students = read_students(source, scope)
    if programs is not None and students is not None:
        known = (
            Roster("student", students.ids, "students.csv"),
            Roster("program", program_ids(programs), "programs.csv"),
        )
        with problems.noting():
            choices = read_choices(table("preferences", ["student", "rank", "program"], []), *known)
        with problems.noting():
            if ranked:
                source = table("priorities", ["program", "student"], ["rank", "score"])
                if len(source.columns) != 3:
                    raise TableError(
                        source.label, "missing column", "give one column, rank or score.", 1
                    )
                priorities = read_priorities(source, *known)
    problems.require_none()
    assert programs is not None and students is not None and choices is not None
    return Inputs(programs, students, choices, priorities)
