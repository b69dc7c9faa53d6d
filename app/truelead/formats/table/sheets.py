"""Excel and OpenDocument workbooks. Each sheet is turned into lines of text, and read as any table is."""

import re
import zipfile
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from truelead.ecg.errors import NotAnEcgError, ReadError
from truelead.ecg.recording import Recording
from truelead.formats.common import fields, limits
from truelead.formats.common.options import ReadOptions, one_of
from truelead.formats.table.cells import Dialect, Line, decimal_mark, is_data, split
from truelead.formats.table.reader import from_lines, names_leads

_OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"  # Excel 97, and any workbook with a password
_MOST_CELLS = 30_000_000
_LEAST_NUMBERS = 400


def recognise(head: bytes) -> bool:
    return head.startswith(_OLE)


def read(path: Path, options: ReadOptions) -> Recording:
    sheets = _sheets(path)
    tables = [rows for rows in sheets if _count_numbers(rows) >= _LEAST_NUMBERS]
    with_leads = [rows for rows in tables if names_leads(_lines(rows[:500]))] or tables
    if not with_leads:
        raise NotAnEcgError("it is a workbook, but no sheet holds a table of samples")
    # A cover sheet speaks for a single ECG only.
    cover = [text for rows in sheets if rows not in tables for _, text in _lines(rows)] * (
        len(with_leads) == 1
    )

    def recording(rows: list[list[Any]]) -> Recording:
        lines = _lines(rows)
        typed = _lines([[cell if isinstance(cell, str) else "" for cell in row] for row in rows])
        if not any(is_data(split(text, "\t")) for _, text in lines[:: 1 + len(lines) // 60]):
            lines = [(number, text.rstrip("\t")) for number, text in lines]  # a CSV file, all in column A
            return from_lines(path, lines, Dialect.of(lines), options, cover)
        return from_lines(path, lines, Dialect("\t", len(rows[0]), decimal_mark(typed, "\t")), options, cover)

    return one_of(with_leads, options, recording)


def _sheets(path: Path) -> list[list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    if zipfile.is_zipfile(path):
        _check_size(path)
    try:
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        return [_trimmed(workbook.get_sheet_by_name(name).to_python(False)) for name in workbook.sheet_names]
    except CalamineError as error:
        is_ole = path.read_bytes().startswith(_OLE)
        if isinstance(error, PasswordError) or "EncryptedPackage".encode("utf-16-le") in path.read_bytes():
            raise ReadError("it is protected by a password; save a copy without one") from error
        if is_ole and not path.suffix.lower().startswith(".xls"):
            raise NotAnEcgError("it is in no ECG format that TrueLead knows") from error
        raise


def _check_size(path: Path) -> None:
    """The library holds every cell between the corners of a sheet, however few are filled."""
    with zipfile.ZipFile(path) as workbook:
        limits.check_unpacked(sum(member.file_size for member in workbook.infolist()))
        for name in (name for name in workbook.namelist() if re.fullmatch(r"xl/worksheets/.*\.xml", name)):
            content = workbook.read(name)
            columns = set(re.findall(rb'c r="([A-Z]+)', content))
            letters = max(columns, key=lambda each: (len(each), each), default=b"")
            width = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
            if width * max(map(int, re.findall(rb'row r="(\d+)', content)), default=0) > _MOST_CELLS:
                raise ReadError(f"one of its sheets spans more than the limit of {_MOST_CELLS:,} cells")


def _trimmed(rows: list[list[Any]]) -> list[list[Any]]:
    """Without the margin to the right of the samples, where people jot remarks."""
    middle = rows[len(rows) // 2 :][:50]
    filled = [column for row in middle for column, cell in enumerate(row) if cell != ""]
    if len(rows) < 100 or not filled:
        return rows
    last = max(*filled, 1)
    return [row[: last + 1] for row in rows]


def _count_numbers(rows: list[list[Any]]) -> int:
    return sum(len(re.findall(r"\d[\d.]*", text)) for _, text in _lines(rows[:500]))


def _lines(rows: list[list[Any]]) -> list[Line]:
    lines = ((number, "\t".join(map(_text, row))) for number, row in enumerate(rows, 1))
    return [line for line in lines if line[1].strip()]


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, float):  # with a fourth decimal, 1.234 cannot be taken for a thousand
        return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{cell:.15g}")
    return fields.text(str(cell))
