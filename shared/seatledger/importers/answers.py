"""Students' answers to their offers, read from a table."""

import polars as pl

from seatledger.errors import counted
from seatledger.importers.ids import Roster, declared
from seatledger.importers.problems import shown
from seatledger.importers.table import Table
from seatledger.model.arrays import MISSING, take
from seatledger.model.phases import Answer


def read_answers(table: Table, students: Roster) -> pl.DataFrame:
    """The usable rows, in the order of their ids: `row`, `student` and `answer`."""
    rows = table.whole()
    # The table may have begun as a result file, which guards ids.
    if not table.header.grid.typed and rows["student"].str.starts_with("'").any():
        unguarded = rows["student"].str.replace(r"^'([=+\-@'])", "$1")
        rows = rows.with_columns(
            rows["student"].zip_with(students.holds(rows["student"]), unguarded)
        )
    rows = declared(table, rows, ["student"])
    found = students.find(table, rows)
    rows = rows.with_columns(student=take(students.ids, found)).filter(found != MISSING)
    rows = declared(table, rows, ["student"])  # `12` and `12.0` are one student
    if blank := rows["answer"].null_count():
        table.problems.note(f"{table.label} has {counted(blank, 'row')} without an answer.")
        rows = rows.drop_nulls("answer")
    answer = rows["answer"].str.to_lowercase()
    known = answer.is_in(list(Answer))
    table.problems.add_rows(
        table.label,
        "unknown answer",
        rows.filter(~known),
        lambda row: f"the answer is {shown(row['answer'])}. Write keep, wait or decline.",
    )
    return rows.with_columns(answer).filter(known).select("row", "student", "answer")
