"""Formats whose columns have names of their own: JSON Lines and Parquet."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import polars as pl

from seatledger import limits
from seatledger.importers.formats.grid import BATCH_ROWS, HEAD_ROWS, Grid, TextGrid, cells_of, tidy
from seatledger.importers.formats.streams import TextFile
from seatledger.importers.problems import TableError, over_limit, reading

# Numbers stay as they are written.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


class _Named(Grid):
    first_row = 0

    def opening(self, header: int) -> list[list[str]]:
        columns = range(len(self.head[0]))
        first = next(self.body(header, [at for at in columns if self.is_text(at)] or [0]), None)
        rows = [] if first is None else first.head(HEAD_ROWS).to_dicts()
        return [[row.get(str(at)) or "" for at in columns] for row in rows]


class JsonLines(_Named, TextGrid):
    def __init__(self, file: TextFile) -> None:
        self.label, self._file = file.label, file
        names: dict[str, object] = {}
        for record in self._records():  # all of them, as a key may first appear on any line
            names |= record
            if len(names) > limits.COLUMNS:
                raise over_limit(self.label, "it has", limits.COLUMNS, "columns")
        self.head = [list(names)]

    def body(self, header: int, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        names, records = [self.head[0][at] for at in columns], self._records()
        while batch := list(islice(records, BATCH_ROWS)):
            rows = [[_text(record.get(name)) for name in names] for record in batch]
            yield tidy(cells_of(rows, columns))

    def _records(self) -> Iterator[dict[str, object]]:
        lines = (line for piece in self._file.lines() for line in piece.decode().split("\n")[:-1])
        for row, line in enumerate(lines, 1):
            try:
                record = _DECODER.decode(line) if line.strip() else {}
                if re.search(r"(?i)\\u(d[89a-f]|0000)", line):  # half a pair, or a NUL, is no text
                    record = (
                        None
                        if b"\\u0000" in json.dumps(record, ensure_ascii=False).encode()
                        else record
                    )
            except (ValueError, RecursionError):
                record = None
            if not isinstance(record, dict):
                sentence = "this is not a JSON object. Write one object on each line."
                raise TableError(self.label, "damaged row", sentence, row)
            yield record


def _text(value: object) -> str | None:
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return "|".join(value)  # as groups, or a ranking
    return value if value is None or isinstance(value, str) else json.dumps(value)


class Parquet(_Named):
    def __init__(self, path: Path) -> None:
        self.label = path.name
        with reading(self.label):
            self._scan = pl.scan_parquet(path, glob=False)
            self._schema = self._scan.collect_schema()
            self._rows: int = self._scan.select(pl.len()).collect().item()
        self.head = [self._schema.names()]

    def has_more_rows_than(self, limit: int) -> bool:
        return self._rows > limit

    def is_text(self, column: int) -> bool:
        kind = self._schema.dtypes()[column]
        inner = kind.inner if isinstance(kind, pl.List) else kind
        return not inner.is_nested() and inner not in (pl.Binary, pl.Duration, pl.Object)

    def body(self, header: int, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        def text(at: int) -> pl.Expr:
            cell, kind = pl.nth(at).alias(str(at)), self._schema.dtypes()[at]
            if isinstance(kind, pl.List):
                return cell.cast(pl.List(pl.String)).list.join("|")  # as groups, or a ranking
            cell = cell.cast(pl.String)
            return cell.str.strip_suffix(".0") if kind.is_float() else cell

        with reading(self.label):
            for batch in self._scan.select(map(text, columns)).collect_batches():
                if batch.select(
                    pl.any_horizontal(pl.all().str.contains("\0", literal=True)).any()
                ).item():
                    raise ValueError("a cell is not text")
                yield tidy(batch)
