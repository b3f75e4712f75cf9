"""A look at a zipped workbook's XML, for what its reader would hide or choke on."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from seatledger import limits
from seatledger.tables.problems import over_limit

_BLOCK = 2**22
_FILLED = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR = re.compile(rb'<(?:\w+:)?c\s[^>]*\bt="e"[^>]*>.*?v>(#[^<]*)<', re.DOTALL)
_UNCOMPUTED = re.compile(
    rb'<(?:\w+:)?c\s(?![^>]*\bt="str")[^>]*><(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)'
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></[^>]*>)?</(?:\w+:)?c>"
)
_ODS_ROW = re.compile(
    rb"<table:table-row\b([^>]*)>(.*?)</table:table-row>|<table:table\s", re.DOTALL
)
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b([^>]*)>")
_REPEATED = re.compile(rb'-repeated="(\d+)"')


class Package:
    def __init__(self, name: str, content: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in self._zip.infolist()) > limits.WORKBOOK_BYTES:
            raise over_limit(name, "it unpacks to", limits.WORKBOOK_BYTES, "bytes")
        if "content.xml" in self._zip.namelist():  # an ods file, whose sheets are all read at once
            self._measure_ods(name)

    def faulty_cells(self, sheet: str, label: str) -> dict[tuple[int, int], str]:
        """An xlsx sheet's error cells, by row and column from 0.

        Also refuses a sheet with a stray cell so far out that the grid up to it would fill memory.
        """
        faults, rows, columns = {}, 0, 0
        for block in (
            self._blocks(self._part(sheet), b"row>")
            if "xl/workbook.xml" in self._zip.namelist()
            else ()
        ):
            if places := _FILLED.findall(block):
                rows = max(rows, *map(int, {row for _, row in places}))
                columns = max(columns, *map(_column, {letters for letters, _ in places}))
                _require_size(label, rows, columns)
            found = (
                [(each, each[1].decode()) for each in _ERROR.finditer(block)]
                if b't="e"' in block
                else []
            )
            if b"f>" in block or b"<f " in block:
                found += [
                    (each, "=(a formula without a result)") for each in _UNCOMPUTED.finditer(block)
                ]
            for cell, fault in found:
                if place := _FILLED.match(cell[0]):
                    faults[int(place[2]) - 1, _column(place[1]) - 1] = fault
        return faults

    def _part(self, sheet: str) -> str:
        sheets = ElementTree.fromstring(self._zip.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        entry = next(each for each in sheets if each.get("name") == sheet)
        link = next(value for name, value in entry.items() if name.endswith("}id"))
        links = ElementTree.fromstring(self._zip.read("xl/_rels/workbook.xml.rels"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        return target[1:] if target.startswith("/") else f"xl/{target}"

    def _measure_ods(self, name: str) -> None:
        rows = columns = 0
        for block in self._blocks("content.xml", b"</table:table-row>"):
            for row in _ODS_ROW.finditer(block):
                if row[1] is None:  # another sheet begins
                    rows = columns = 0
                    continue
                rows, column = rows + _times(row[1]), 0
                for attributes in _ODS_CELL.findall(row[2]):
                    column += _times(attributes)
                    if b"value-type" in attributes:
                        _require_size(name, rows, columns := max(columns, column))

    def _blocks(self, part: str, end: bytes) -> Iterator[bytes]:
        """Each ends with a row."""
        rest = b""
        with self._zip.open(part) as file:
            while block := file.read(_BLOCK):
                rows, mark, rest = (rest + block).rpartition(end)
                if len(rest) > 4 * limits.ROW_BYTES:
                    raise ValueError("a row is too long")
                yield rows + mark


def _column(letters: bytes) -> int:
    return sum(
        (letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))
    )


def _times(attributes: bytes) -> int:
    repeated = _REPEATED.search(attributes)
    return int(repeated[1]) if repeated else 1


def _require_size(label: str, rows: int, columns: int) -> None:
    if rows * columns > limits.WORKBOOK_CELLS:
        raise over_limit(label, "up to its last filled cell it has", limits.WORKBOOK_CELLS, "cells")
