"""Totals and notes below a table, which must never become a student or a program."""

import re
from typing import Any

import polars as pl

from seatledger.importers.options import FILE_NAME
from seatledger.importers.problems import Problems, TableError, shown
from seatledger.importers.reading import remedy
from seatledger.model.phases import Answer

IDS = ("student", "program")
NUMBERS = ("capacity", "score", "rank")
_TOTAL_WORDS = (
    "totals?|totale|sum|average|mean|median|count|overall|celkem|součet|spolu|razem|suma|összesen"
    "|gesamt|summe|toplam|итого|всего|合计|总计|小计|合計|小計|総計|합계|소계|totaal"
)
LIKE_A_TOTAL = rf"(?i)\b(sub)?({_TOTAL_WORDS})\b|^(all |gesamt|m(ax|in)(imum)?( score)?$)"
_TOTAL = re.compile(
    rf"(grand |sub ?)?({_TOTAL_WORDS})"
    r"( (of )?(all|seats|places|capacity|students|applicants|candidates|programs|rows|records))*"
    r"[\s:=(]*((?<=[\s:=(])[\d\s.,]+\w*\)?)?",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"[*†‡©#]+\s*\w+:?\s|[†‡©]|[-=_*`~.#]{3,}$|-{3}|\(?\d+ (rows?|records?)\b|end of\b"
    r"|(notes?|n\.?b\.?|sources?|remarks?|generated|exported|printed|updated|page"
    r"|poznámka|zdroj|nota|fuente|kaynak|примечание|источник)(:| .* | \d)|[注备].?[:：]",
    re.IGNORECASE,
)
_MOST_NAMELESS = 3
_REMEDY = f"Delete the row, or set last_row in {FILE_NAME} to the table's last row."


def without_footer(tail: pl.DataFrame, label: str, table: str, problems: Problems) -> pl.DataFrame:
    """`tail` is the last rows that are not empty. What is left out is noted."""
    ids = [column for column in tail.columns if column in IDS]
    end = len(tail)
    while end and _is_footer(tail.row(end - 1, named=True), tail[: end - 1].select(ids)):
        if any((noun, tail[noun][end - 1]) in problems.real for noun in ids):
            break
        end -= 1
    nameless = tail[end:].filter(pl.col(ids[0]).is_null()) if ids else tail.clear()
    if len(nameless) > _MOST_NAMELESS or (len(nameless) and not end):
        cause = f"from row {nameless['row'][0]} on, rows without a {ids[0]} were left out as notes."
        ended = remedy("if they are notes", table, last_row=tail["row"][end] - 1)
        problems.doubt(label, table, "rows without ids", f"{cause} Fill in their ids.", ended)
    if (noun := table.removesuffix("s")) in ids:
        problems.left_out[noun].update(tail[noun][end:].drop_nulls())
    for row in tail[end:].head(3).iter_rows(named=True):
        text = " ".join(cell for name, cell in row.items() if name != "row" and cell)
        problems.note(f"{label}, row {row['row']}: left out as a total or a note: {shown(text)}")
    if end > 2 and len(ids) == 1 and (ids[0], tail[ids[0]][end - 1]) not in problems.real:
        _refuse_doubtful(tail[:end], ids[0], label)
    return tail[:end]


def suspect_totals(rows: pl.DataFrame, noun: str, label: str, problems: Problems) -> None:
    """Rows anywhere in a roster that may be totals. They are real if another table names them."""
    suspect = rows[noun].str.contains(f"{LIKE_A_TOTAL}|^({_NOTE.pattern})")
    if "capacity" in rows.columns and len(rows) > 2:
        seats = rows["capacity"].cast(pl.Int64, strict=False).fill_null(0)
        apart = ~(rows["row"] - 1).is_in(rows["row"].implode()) & (rows["row"] == rows["row"].max())
        suspect |= apart & (seats * 2 == seats.sum())
    for row, name in rows.filter(suspect).select("row", noun).head(1000).rows():
        sentence = f"{shown(name)} may be a total or a note, and no {noun}. {_REMEDY}"
        problems.suspects[noun, name] = TableError(label, "unclear row", sentence, row)


def _is_footer(row: dict[str, Any], ids_above: pl.DataFrame) -> bool:
    ids = [row[column] for column in ids_above.columns]
    first, *rest = (cell for name, cell in row.items() if name != "row" and cell)
    chooses = any(cell for name, cell in row.items() if name.startswith("choice"))
    if (row.get("answer") or "").lower() in list(Answer):
        return False
    if (len(ids) == 2 and len(rest) >= 2) or (chooses and not _NOTE.match(first)):
        return False  # it places somebody, so if it is a footer after all, that must be an error
    if (
        not any(ids)
        or (not ids[0] and not rest)
        or any(_TOTAL.fullmatch(each or "") for each in ids)
    ):
        return True
    if _NOTE.match(first):  # a comma in a note spills it into further cells
        return not rest or bool(re.search(r"^\W.* |: |\d$", first))
    # The median, as the rows just above may be part of the footer too.
    spaces = ids_above.select(pl.max_horizontal(pl.all().str.count_matches(" ")).median()).item()
    return not rest and spaces is not None and first.count(" ") >= (spaces + 4 if spaces else 2)


def _refuse_doubtful(rows: pl.DataFrame, noun: str, label: str) -> None:
    """A last id that is shaped like no other, and is wordy, stands apart or carries a sum."""
    above, last = rows[:-1], rows.row(-1, named=True)
    if last[noun] is None:
        return
    shapes = (rows[noun].str.contains(shape) for shape in (r"\d", r"^\P{Ll}*$", r"^\S*$"))
    if not any(fits[:-1].all() and not fits[-1] for fits in shapes):
        return
    alone = sum(cell is not None for cell in last.values()) == 2
    apart = last["row"] > above["row"][-1] + 1
    numbers = (
        rows[name].cast(pl.Float64, strict=False).fill_null(0) for name in NUMBERS if name in last
    )
    sums = any(each[-1] > 0 and abs(2 * each[-1] - each.sum()) < 1e-6 for each in numbers)
    if sums or (apart and alone) or (apart and " " in last[noun]) or last[noun].count(" ") > 2:
        sentence = f"{shown(last[noun])} may be a {noun}, or a total or a note. {_REMEDY}"
        raise TableError(label, "unclear last row", sentence, last["row"])
