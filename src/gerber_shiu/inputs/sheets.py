"""The ways in which a file may be read as rows of cells: its sheets, or its encodings and delimiters."""

import codecs
import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

MOST_ROWS = 20_000_000
MOST_BYTES = 2_000_000_000
# Digits are the same in all of these, so a wrong guess can only fail to find a column or to read a currency sign.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850", "cp932", "gbk"]
_SAMPLE_BYTES = 200_000

Row = tuple[int, list[Any]]  # its line number, and its cells: text, or a spreadsheet's numbers


class Sheet(NamedTuple):
    rows: Callable[[], Iterator[Row]]
    name: str = ""  # of a workbook's sheet
    delimiter: str | None = None  # None if each line is one cell


def sheets(path: Path) -> list[Sheet]:
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"the file has {path.stat().st_size:,} bytes; the limit is {MOST_BYTES:,}")
    raw = path.read_bytes()
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or encrypted Excel file; save it as xlsx or CSV, with no password")
    if raw.startswith(b"PK\x03\x04"):
        return _workbook(raw)
    if max(raw.count(b"\n"), raw.count(b"\r")) > MOST_ROWS:
        raise ValueError(f"the file has more than {MOST_ROWS:,} rows, which is the limit")
    return [
        Sheet(partial(_text_rows, raw, encoding, delimiter), delimiter=delimiter)
        for encoding in _encodings(raw)
        for delimiter in ("\t", ";", ",", "|", None)
    ]


def _encodings(raw: bytes) -> list[str]:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        candidates = ["utf-32"]
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        candidates = ["utf-16"]
    elif (start := raw[:_SAMPLE_BYTES]).count(0) > len(start) / 5:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    elif _decodes(raw, "utf-8-sig"):
        return ["utf-8-sig"]
    else:
        candidates = _CODE_PAGES if 0 not in raw else []
    if not (found := [encoding for encoding in candidates if _decodes(raw, encoding)]):
        raise ValueError("the file is neither text nor an xlsx workbook, or it was cut short")
    return found


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeError:
        return False
    return True


def _text_rows(raw: bytes, encoding: str, delimiter: str | None) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(raw), encoding, newline="")
    # Strict, or a stray quotation mark would swallow the rows after it. No file holds the delimiter \x1f.
    reader = csv.reader(lines, delimiter=delimiter or "\x1f", skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, [cell.strip(" \t\r\n\xa0\ufeff\x1a\u200b") for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: the quotation marks do not match ({error})") from None


def _workbook(raw: bytes) -> list[Sheet]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MOST_BYTES:
            raise ValueError(f"it unpacks to more than {MOST_BYTES:,} bytes")
        with warnings.catch_warnings(action="ignore"):  # about styles
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=cached) for cached in (True, False)
            )
    except (ValueError, KeyError, OSError, SyntaxError, zipfile.BadZipFile) as error:
        raise ValueError(f"the file is not a readable xlsx workbook: {error}") from None
    return [Sheet(partial(_sheet_rows, sheet, formulas[sheet.title]), sheet.title) for sheet in values.worksheets]


def _sheet_rows(values: Any, formulas: Any) -> Iterator[Row]:
    from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula

    def cell(value: Any, written: Any) -> str | float:
        # A formula that was never calculated is shown as it is, so that it is an error and not an empty cell.
        value = written if value is None else value
        return float(value) if type(value) in (int, float) else "" if value is None else str(value).strip()

    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state too few rows
    written_rows = formulas.iter_rows(values_only=True)
    for line, row in enumerate(written_rows, start=1):
        if any(isinstance(item, ArrayFormula | DataTableFormula) or str(item).startswith("=") for item in row):
            break
        yield line, [cell(item, None) for item in row]
    else:
        return
    # There are formulas, so from here on the values that were saved with them are read alongside.
    pairs = zip(values.iter_rows(line, values_only=True), formulas.iter_rows(line, values_only=True), strict=True)
    for number, (row, written) in enumerate(pairs, start=line):
        yield number, [cell(*pair) for pair in zip(row, written, strict=True)]
